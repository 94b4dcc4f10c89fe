"""The console's window: joins the views to a study file, a run and its streams."""

from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from PyQt6.QtCore import QEvent, Qt, QTimer, QUrl
from PyQt6.QtGui import QCloseEvent, QDesktopServices
from PyQt6.QtWidgets import QFileDialog, QSplitter, QTabWidget, QVBoxLayout, QWidget

from evospell.console.monitor import StreamMonitor
from evospell.console.run_process import RunProcess
from evospell.console.study_file import StudyFile
from evospell.console.views.controls import ControlBar, SetupBar
from evospell.console.views.editor import StudyEditor
from evospell.console.views.signal_panel import SignalPanel
from evospell.console.views.spelling_panel import SpellingPanel
from evospell.console.views.style import apply_style
from evospell.console.visit_state import VisitState
from sessions.errors import SessionError
from sessions.messages.news import Failed
from sessions.messages.orders import Order

REFRESH_MILLISECONDS = 125  # drawing shares the processor with the stimuli
_STALLED = "No EEG is arriving. Check the amplifier: the run waits for it."
_STUDY_FILES = "Study files (*.yaml *.yml);;All files (*)"


class ConsoleWindow(QWidget):
    def __init__(self, study_file: StudyFile | None = None) -> None:
        super().__init__()
        apply_style(self)
        self.setup, self.controls, self.tabs = SetupBar(), ControlBar(), QTabWidget()
        self.signal, self.spelling, self.editor = SignalPanel(), SpellingPanel(), StudyEditor()
        self.state = VisitState(headline="Open a study, or make a new one.")
        self.run: RunProcess | None = None
        self.monitor: StreamMonitor | None = None
        self._stopping = False
        self._problem = ""  # why the last click came to nothing
        self._timer = QTimer(self)
        self._lay_out()
        self._wire()
        if study_file:
            self._open(study_file)
        elif going := [run for run in RunProcess.find() if run.alive]:
            self._attempt(lambda: self._open(StudyFile(going[0].study_path)))
        self._timer.start(REFRESH_MILLISECONDS)
        self._refresh()

    def _lay_out(self) -> None:
        self.setWindowTitle("evospell console")
        self.resize(1260, 720)
        panels = QSplitter(Qt.Orientation.Vertical)  # a layout would jump whenever a label wraps
        panels.setChildrenCollapsible(False)
        for panel in (self.signal, self.spelling):
            panel.setMinimumHeight(180)
            panels.addWidget(panel)
        panels.setSizes([360, 200])
        self.tabs.addTab(panels, "Monitor")
        self.tabs.addTab(self.editor, "Study")
        layout = QVBoxLayout(self)
        layout.addWidget(self.setup)
        layout.addWidget(self.controls)
        layout.addWidget(self.tabs, 1)

    def _wire(self) -> None:
        self.setup.open.clicked.connect(lambda: self._attempt(self._choose_study))
        self.setup.new.clicked.connect(lambda: self._attempt(self._make_study))
        self.setup.connect.clicked.connect(lambda: self._attempt(self._connect))
        self.controls.ordered.connect(self._order)
        self.controls.report.clicked.connect(
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(self.state.report))
        )
        self.editor.checked.connect(self._on_checked)
        self._timer.timeout.connect(self._refresh)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
            self._problem = ""
        except (SessionError, OSError) as error:
            self._problem = str(error)
        self._refresh()

    def _choose_study(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a study", "", _STUDY_FILES)[0]:
            self._open(StudyFile(Path(path)))

    def _make_study(self) -> None:
        no_question = QFileDialog.Option.DontConfirmOverwrite
        if name := QFileDialog.getSaveFileName(
            self, "New study", "study.yaml", _STUDY_FILES, "", no_question
        )[0]:
            if (path := Path(name)).exists():
                raise SessionError(f"{path} exists, and is left as it is. Open it, or give another name.")
            path.write_bytes((files("assets") / "studies" / "simulated.yaml").read_bytes())
            self._open(StudyFile(path))
            self.tabs.setCurrentWidget(self.editor)

    def _open(self, study_file: StudyFile) -> None:
        self._watch(None)
        self.editor.open(study_file)
        self.setWindowTitle(f"{study_file.path.name} – evospell console")
        self.setup.subject_labels.setFocus()
        if runs := RunProcess.find(study_file.path):
            self._watch(runs[0])
        elif study_file.modified or not self.editor.study:
            self.tabs.setCurrentWidget(self.editor)

    def _on_checked(self) -> None:
        file, study = self.editor.file, self.editor.study
        self.tabs.setTabText(1, "Study (unsaved)" if file and file.modified else "Study")
        if study:
            self.setup.expect(len(study.source))
        if study and not self.run:
            self.signal.show_subjects([], [], study.paradigm.kind)

    def _connect(self) -> None:
        editor, setup = self.editor, self.setup
        assert editor.file
        editor.follow_file()
        editor.check()
        if not (study := editor.study):
            self.tabs.setCurrentWidget(editor)
            raise SessionError("The study has a fault. Mend it, and connect again.")
        editor.save()
        self._let_go()  # a run that has told its end may take a moment more to exit
        session = setup.session.text().strip()
        self._watch(RunProcess.start(editor.file.path, study, setup.subjects(), session, setup.flags()))
        setup.restart.setChecked(False)  # or the next Connect would discard this visit's place too

    def _watch(self, run: RunProcess | None) -> None:
        self._let_go()
        self.run, self.monitor, self._stopping = run, None, False
        self.state = VisitState("connecting", "Connecting, and checking the signal…") if run else VisitState()
        self.signal.show_subjects([], [], run.kind if run else None)
        if run:
            self.setup.subject_labels.setText(", ".join(run.subjects))
            self.setup.session.setText(run.session or "")
            self.tabs.setCurrentIndex(0)

    def _let_go(self, *, wait: bool = False) -> None:
        if self.monitor:
            self.monitor.close(wait=wait)
        if self.run and not self.state.running:
            self.run.forget()

    def _order(self, order: Order) -> None:
        assert self.run
        self.run.order(order)
        self._stopping |= order is Order.STOP

    def _refresh(self) -> None:
        if self.run and self.state.running:
            self._follow(self.run)
        state = self.state
        self.setup.setEnabled(not state.running)
        self.setup.connect.setEnabled(bool(self.editor.file))
        stalled = (
            state.phase == "paused"
            and self.monitor
            and all(subject.silent for subject in self.monitor.subjects)
        )
        self.controls.refresh(state, stopping=self._stopping, problem=_STALLED if stalled else self._problem)
        self.signal.refresh(live=state.live)
        self.spelling.refresh(state, self.monitor.posterior if self.monitor else None)

    def _follow(self, run: RunProcess) -> None:
        alive, state = run.alive, self.state  # asked first, so that a run's last words are never missed
        for news in run.news():
            state.take(news)
        if state.running and not alive:
            message = "The run ended unexpectedly. What was recorded is kept, and Connect goes on from there."
            state.take(Failed(f"{message}\n{run.last_output()}".strip()))
        if state.live and state.connected and not self.monitor:
            self.monitor = StreamMonitor(state.connected, run.mains, decoding=run.decoding)
            self.signal.show_subjects(run.subjects, self.monitor.subjects, run.kind)
        elif self.monitor and not state.live:
            self.monitor.close()

    def changeEvent(self, event: QEvent | None) -> None:
        if event and event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.editor.follow_file()
        super().changeEvent(event)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        """There is nothing to ask: the run goes on, and edits are in their draft."""
        self._timer.stop()
        self.hide()
        self._let_go(wait=True)
