"""The two bars at the top: who is to be run, and the block at hand."""

import time

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import QCheckBox, QFrame, QHBoxLayout, QLineEdit, QProgressBar, QWidget

from evospell.console.views.style import Label, button, row
from evospell.console.visit_state import VisitState
from sessions.messages.orders import Order

DOUBLE_CLICK_SECONDS = 0.8  # a second click must not confirm the next prompt unread
LONGEST_HEADLINE = 400


class SetupBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.open, self.new = button("Open study…"), button("New study…")
        self.subject_labels, self.session = QLineEdit(), QLineEdit()
        self.subject_labels.setFixedWidth(150)
        self.session.setFixedWidth(80)
        self.session.setPlaceholderText("optional")
        self.restart, self.headless = QCheckBox("Start afresh"), QCheckBox("Headless")
        self.restart.setToolTip("Do not go on with this participant's interrupted visit.")
        self.headless.setToolTip("Open no stimulus window. For trying a study out.")
        self.connect = button("Connect", "primary")
        self._who = Label("Participant")
        inputs = self._who, self.subject_labels, Label("Session"), self.session, self.restart, self.headless
        layout = row(self.open, self.new, None, *inputs, self.connect)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        for field in (self.subject_labels, self.session):
            field.returnPressed.connect(self.connect.click)

    def expect(self, count: int) -> None:
        self._who.setText("Participant" if count == 1 else f"{count} participants")
        self.subject_labels.setPlaceholderText("such as " + ", ".join(f"{n + 1:02}" for n in range(count)))

    def subjects(self) -> list[str]:
        return [label for label in self.subject_labels.text().split(",") if label.strip()]

    def flags(self) -> list[str]:
        boxes = {"--restart": self.restart, "--headless": self.headless}
        return [flag for flag, box in boxes.items() if box.isChecked()]


class ControlBar(QFrame):
    ordered = pyqtSignal(Order, arguments=["order"])

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.setMinimumHeight(66)
        self.badge, self.headline = Label("SIMULATION", "badge"), Label(wrap=True)
        self.progress = QProgressBar()
        self.progress.setFixedWidth(130)
        self.progress.setFormat("%v of %m")
        self.report, self.accept = button("Open report"), button("Accept", "primary")
        self.start, self.pause, self.stop = button("Start", "primary"), button("Pause"), button("Stop")
        self._started = -DOUBLE_CLICK_SECONDS
        self._paused = False
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 4, 10, 4)
        layout.addWidget(self.badge, 0, Qt.AlignmentFlag.AlignVCenter)
        layout.addWidget(self.headline, 1)
        layout.addLayout(row(self.progress, self.report, self.accept, self.start, self.pause, self.stop))
        for control in (self.start, self.pause, self.stop):
            control.setMinimumWidth(86)
        self.stop.setShortcut(
            Qt.Key.Key_Escape
        )  # the safety notice promises it, whichever window has the keys
        self.accept.clicked.connect(lambda: self.ordered.emit(Order.ACCEPT))
        self.start.clicked.connect(self._start)
        self.pause.clicked.connect(lambda: self.ordered.emit(Order.RESUME if self._paused else Order.PAUSE))
        self.stop.clicked.connect(lambda: self.ordered.emit(Order.STOP))

    def _start(self) -> None:
        self._started = time.monotonic()
        self.start.setEnabled(False)
        self.ordered.emit(Order.CONFIRM)

    def refresh(self, state: VisitState, *, stopping: bool, problem: str) -> None:
        steerable, self._paused = state.live and not stopping, state.phase == "paused"
        question = state.question if steerable else None
        problem = question or problem
        self.accept.setVisible(bool(question))
        headline = problem or ("Stopping, and saving…" if state.live and stopping else state.headline)
        if len(headline) > LONGEST_HEADLINE:
            headline = f"{headline[:LONGEST_HEADLINE]}…"
        self.headline.say(
            " ".join(headline.split()), "alert" if problem or state.phase == "failed" else "plain"
        )
        self.badge.setVisible(state.simulated)
        self.report.setVisible(bool(state.report))
        self.progress.setVisible(bool(state.progress))
        if state.progress:
            self.progress.setMaximum(state.progress[1])
            self.progress.setValue(state.progress[0])
        settled = time.monotonic() - self._started > DOUBLE_CLICK_SECONDS
        self.start.setEnabled(steerable and state.phase == "waiting" and settled)
        self.pause.setEnabled(
            steerable and state.phase in ("recording", "paused") and state.block_type != "replay"
        )
        self.pause.setText("Resume" if self._paused else "Pause")
        self.stop.setEnabled(steerable)
