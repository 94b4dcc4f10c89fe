"""Frames in time: measuring the refresh rate, and telling which refresh a flip landed on."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paradigms.errors import ParadigmError
from paradigms.settings import FASTEST_REFRESH, SLOWEST_REFRESH, Pacing

_WARM_UP, _PROMPT, _DELAYED = 10, 30, 60  # flips in each part of a measurement
# The standard error of the rate, as a share. At four of them, a code is 1 ms off after 10 s.
_PRECISION = 2.5e-5
_LONGEST = 5.0  # seconds of measuring, where that is not reached
_DELAY = 0.35  # of a frame
_JITTER = 0.15  # of a frame: four in five flips must be this close to a steady beat
_FOLLOW = 0.05  # how far the beat follows the flips each frame, so that an error in the rate cannot add up
_MODE_TOLERANCE = 0.05  # Windows rounds a mode's rate down: 23.976 Hz is 23, which is 4% less
_REMEDY = (
    "Switch vertical sync on in the graphics driver, set 'fullscreen: true', close other programs, and use "
    "no remote desktop. To try things out without true timing, set 'pacing: software' under 'screen'."
)


class NoVerticalSync(ParadigmError):
    """The screen's flips do not follow a steady refresh."""


def measure_refresh(
    flip: Callable[[], None], clock: Callable[[], float], sleep: Callable[[float], None]
) -> float:
    """The refresh rate in Hz.

    A slow renderer without vertical sync also flips regularly. So the later flips are started late:
    only flips that wait for the screen stay on the same beat. Where their times jitter, more are taken.
    """

    def flip_times(count: int, delay: float) -> list[float]:
        times = []
        for _ in range(count):
            sleep(delay)
            flip()
            times.append(clock())
        return times

    prompt = flip_times(_WARM_UP + _PROMPT, 0)[_WARM_UP:]
    rough = max(float(np.median(np.diff(prompt))), 1e-6)
    if not SLOWEST_REFRESH <= 1 / rough <= FASTEST_REFRESH:
        raise NoVerticalSync(
            f"The refresh rate measures {1 / rough:,.0f} Hz, which is no monitor's: "
            f"the flips do not follow the screen. {_REMEDY}"
        )
    times = prompt + flip_times(_DELAYED, _DELAY * rough)
    period, error = _fit_period(np.array(times), rough)
    while error > _PRECISION * period and times[-1] - times[0] < _LONGEST:
        times += flip_times(_PROMPT, 0)
        period, error = _fit_period(np.array(times), period)
    return 1 / period


def mode_mismatch(rate: float, mode_rate: float | None) -> str | None:
    """The cause and remedy, where flips come at clearly another rate than the display mode's."""
    if mode_rate is None or abs(rate / mode_rate - 1) <= _MODE_TOLERANCE:
        return None
    cause = (
        "refreshes are missed, or the flips follow another monitor. Close other programs, lower the "
        "resolution or take out 'mirrors', and switch off power saving and any frame rate limit"
        if rate < mode_rate
        else "the flips do not follow this monitor. Make it the primary one"
    )
    return (
        f"Frames come at {rate:.1f} Hz, but the screen's display mode has {mode_rate:.1f} Hz: {cause}. "
        "Give all monitors the same fixed refresh rate, and set 'fullscreen: true'."
    )


def _fit_period(times: np.ndarray, rough: float) -> tuple[float, float]:
    """The seconds between refreshes, and their standard error."""
    times = times - times[0]
    frames = np.concatenate([[0], np.cumsum(np.round(np.diff(times) / rough))])
    errors = times - np.polyval(np.polyfit(frames, times, 1), frames)
    on_beat = np.abs(errors - np.median(errors)) < _JITTER * rough
    if on_beat.mean() < 0.8:
        raise NoVerticalSync(f"The refresh rate cannot be measured: the flips keep no steady beat. {_REMEDY}")
    line, covariance = np.polyfit(frames[on_beat], times[on_beat], 1, cov=True)
    return float(line[0]), math.sqrt(covariance[0, 0])


@dataclass
class FrameCounter:
    """Counts refreshes, shown or missed, so that every schedule keeps time over dropped frames."""

    rate: float
    pacing: Pacing
    frame: int = 0  # the refresh that the latest flip landed on
    _beat: float | None = None  # the time of that refresh

    def wait(self, now: float) -> float:
        """Seconds to sleep before the next flip. With vertical sync, the flip itself waits."""
        if self.pacing == "vsync" or self._beat is None:
            return 0.0
        return max(0.0, self._beat + 1 / self.rate - now)

    def count(self, time: float) -> int:
        """Take the time of a flip, and return the number of frames dropped before it."""
        if self._beat is None:
            self._beat = time - 1 / self.rate
        elapsed = (time - self._beat) * self.rate
        if self.pacing == "software":
            advance = max(1, math.floor(elapsed))
        else:
            advance = max(0, round(elapsed))  # 0 takes back a drop that was only a late timestamp
            self._beat += min(1, _FOLLOW * advance) * (elapsed - advance) / self.rate
        self._beat += advance / self.rate
        self.frame += advance
        return max(0, advance - 1)
