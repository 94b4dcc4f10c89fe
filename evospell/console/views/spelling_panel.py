"""What comes of the visit: the text and its figures, the posterior, and the log with its alerts."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QTextCursor
from PyQt6.QtWidgets import QGridLayout, QWidget

from evospell.console.monitor import Posterior
from evospell.console.views.posterior import PosteriorBars
from evospell.console.views.style import Card, Label, Notes, columns
from evospell.console.visit_state import VisitState

_FIGURES = ("Accuracy", "ITR, bits/min", "Dropped frames", "Calibration AUC")
_UNKNOWN = "–"
_ESTIMATE = "No known target: accuracy and ITR are estimates (≈)"


class SpellingPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.goal, self.text, self.alerts = (
            Label(look="caption"),
            Label(look="spelled"),
            Label(look="caption"),
        )
        self.cross_validation = Label(look="caption", wrap=True)
        self.figures = {name: Label(_UNKNOWN, "figure") for name in _FIGURES}
        self.bars = PosteriorBars()
        self.log = Notes()
        self._state: VisitState | None = None
        self._logged = self._alerts = 0
        self._lay_out()

    def _lay_out(self) -> None:
        spelling, log = Card("Text"), Card("Log", self.alerts)
        posterior = Card("Posterior", Label("the cue is shaded", "caption"))
        for line in (self.goal, self.text):
            line.setMinimumWidth(40)
            spelling.body.addWidget(line)
        spelling.body.addStretch()
        grid = QGridLayout()
        for column, (name, figure) in enumerate(self.figures.items()):
            grid.setColumnStretch(column, max(len(name), 11))
            grid.addWidget(figure, 0, column)
            grid.addWidget(Label(name, "caption"), 1, column)
        spelling.body.addLayout(grid)
        spelling.body.addWidget(self.cross_validation)
        posterior.body.addWidget(self.bars, 1)
        log.body.addWidget(self.log)
        columns(self, spelling, posterior, log)

    def refresh(self, state: VisitState, posterior: Posterior | None) -> None:
        no_goal = _ESTIMATE if state.result and state.result["itr_estimated"] else ""
        _fit(self.goal, f"Goal: {state.goal}" if state.goal else no_goal, Qt.TextElideMode.ElideRight)
        _fit(self.text, state.text, Qt.TextElideMode.ElideLeft)
        self.bars.display(posterior)
        self._show_figures(state)
        self._extend_log(state)

    def _show_figures(self, state: VisitState) -> None:
        accuracy, itr, dropped, auc = self.figures.values()
        result, timing, trained = state.result, state.timing, state.trained
        if result and result["selections"]:
            known = result["accuracy"]
            accuracy.say(f"≈{result['estimated_accuracy']:.0%}" if known is None else f"{known:.0%}")
            itr.say(f"{'≈' if known is None else ''}{result['itr']:.1f}")
        else:
            accuracy.say(_UNKNOWN)
            itr.say(_UNKNOWN)
        late = timing and timing["flagged_stimuli"]
        dropped.say(str(timing["dropped_frames"]) if timing else _UNKNOWN, "alert" if late else "plain")
        warning = trained.warning if trained else None
        expected = trained.expected_accuracy if trained else None
        tone = "alert" if warning else "plain"
        auc.say(f"{trained.auc:.2f}" if trained and trained.auc is not None else _UNKNOWN, tone)
        outlook = "" if expected is None else f"The calibration predicts {expected:.0%} accuracy."
        self.cross_validation.say(warning or outlook, tone)

    def _extend_log(self, state: VisitState) -> None:
        if state is not self._state:
            self._state, self._logged, self._alerts = state, 0, 0
            self.log.clear()
        for tone, line in state.log[self._logged :]:
            self.log.add(line, tone)
            self.log.moveCursor(QTextCursor.MoveOperation.End)
            self._logged += 1
            self._alerts += tone == "alert"
        self.alerts.say(f"{self._alerts} alert{'s' * (self._alerts > 1)}" if self._alerts else "", "alert")


def _fit(label: Label, text: str, mode: Qt.TextElideMode) -> None:
    label.setText(label.fontMetrics().elidedText(text, mode, label.width()))
