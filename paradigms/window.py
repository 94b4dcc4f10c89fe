"""The frame loop's lower half: open the screen, find its rate, and show one picture after another on time."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from paradigms.errors import ParadigmError
from paradigms.flip_log import FlipLog
from paradigms.layout import Color
from paradigms.pacing import FrameCounter, NoVerticalSync, measure_refresh, mode_mismatch
from paradigms.screen.display import open_windows
from paradigms.screen.headless import Headless
from paradigms.screen.sprites import Picture, Surface
from paradigms.settings import ScreenSettings

if TYPE_CHECKING:
    from paradigms.screen.windows import PsychoPyWindows

_ATTEMPTS = 3  # at measuring: a desktop can stutter while a window opens


class StimulusWindow:
    """The subject's screen with its mirrors, or nothing when headless. Every flip goes to `log`."""

    def __init__(
        self,
        settings: ScreenSettings,
        background: Color,
        log: FlipLog,
        clock: Callable[[], float],
        sleep: Callable[[float], None],
        *,
        headless: bool,
        simulated: bool,
    ) -> None:
        self._log, self._clock, self._sleep = log, clock, sleep
        self.counter = FrameCounter(settings.refresh_rate, "software")
        self.notes: list[str] = []
        self.mode_rate: float | None = None
        self.priority_raised = False
        self.surface: Surface
        if headless:
            self.surface = Headless(settings.size, background)
            return
        self.surface = windows = open_windows(settings, background)
        self.mode_rate, self.priority_raised = windows.mode_rate, windows.priority_raised
        try:
            if settings.pacing == "vsync" and (rate := self._measure(windows, simulated)):
                self.counter = FrameCounter(rate, "vsync")
            else:
                windows.unsync()
        except BaseException:
            windows.close()
            raise

    @property
    def next_frame(self) -> int:
        """The refresh that the next flip is meant for."""
        return self.counter.frame + 1

    def show(self, picture: Picture) -> None:
        self.surface.draw(picture)
        if wait := self.counter.wait(self._clock()):
            self._sleep(wait)
        self.surface.flip()
        time = self._clock()
        self._log.flip(time, self.counter.count(time))

    def _measure(self, windows: "PsychoPyWindows", simulated: bool) -> float | None:
        """The refresh rate. Only a simulation may go on without one, or with one that is not the mode's."""

        def flip() -> None:
            windows.draw(())
            windows.flip()

        for attempt in range(1, _ATTEMPTS + 1):
            try:
                rate = measure_refresh(flip, self._clock, self._sleep)
            except NoVerticalSync:
                if simulated:
                    break
                if attempt == _ATTEMPTS:
                    raise
                continue
            if not (mismatch := mode_mismatch(rate, self.mode_rate)):
                return rate
            if simulated:
                self.notes.append(mismatch)
                return rate
            if attempt == _ATTEMPTS:
                raise ParadigmError(mismatch)
        return None
