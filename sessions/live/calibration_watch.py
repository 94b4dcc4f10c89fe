"""Has the assessor judge a calibration after each selection, and tells the presenter when it has enough."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from sessions.logs import log
from sessions.messages.assessor import AssessCalibration
from sessions.messages.facts import EarlyEnd
from sessions.messages.pipes import Alert, Command, Cued, Reply, Report, Role, WorkerEnd
from sessions.messages.presenter import EndCalibration


class CalibrationWatch:
    """It never waits, and has one question open at most, so an assessor that hangs holds nothing up.

    ``least`` and ``most`` count selections through all blocks of the calibration.
    """

    def __init__(
        self, least: int, most: int, send: Callable[[Command], None], tell: Callable[[Alert], None]
    ) -> None:
        self._lengths, self._send, self._tell = range(least, most), send, tell
        self._block: AssessCalibration | None = None  # as far as it has come
        self._before = 0  # selections in the blocks before it
        self._due = self._failed = False
        self._busy = True  # until it has answered its opening
        self._enough: EarlyEnd | None = None

    def begin(self, runs: list[list[Path]], journals: list[Path], before: int) -> None:
        self._block, self._before, self._due = AssessCalibration(runs, journals, 0), before, False

    def end(self) -> None:
        self._block = None

    def may_end_at(self, selections: int) -> bool:
        return selections in self._lengths and not self._failed

    def hear(self, role: Role, report: Report) -> None:
        if isinstance(report, Cued) and self._block:
            self._block, self._due = replace(self._block, done=report.done), True
        elif role != "assessor":
            return
        elif isinstance(report, Reply):
            self._busy, self._enough = False, AssessCalibration.read_reply(report)
        elif isinstance(report, WorkerEnd) and not self._failed:
            self._failed = True
            log.warning("The assessor ended: %s", report)
            self._tell(Alert("The check on the calibration has failed, so it goes on to its full length."))
        self._act()

    def _act(self) -> None:
        """A verdict that comes between two blocks is passed on after the next selection."""
        if not (self._block and self._block.done and self.may_end_at(self._before + self._block.done)):
            return
        if self._enough:
            self._send(EndCalibration(self._enough))
        elif self._due and not self._busy:
            self._due, self._busy = False, True
            self._send(self._block)
