"""Carries Unix timestamps over to the LSL clock, which never steps."""

import time
from collections import deque

import numpy as np

from hardware.sources.base import Clock

_READINGS = 100
# Windows ticks only every 16 ms before Python 3.13, so a reading may be that much behind.
_SMALLEST_STEP = time.get_clock_info("time").resolution + 0.002


class WallClock:
    def __init__(self, clock: Clock, wall: Clock) -> None:
        self._clock, self._wall = clock, wall
        self._offsets: deque[float] = deque(maxlen=_READINGS)  # wall less LSL; each errs on the low side
        self._last_read = clock()
        self._read_before = self._last_read

    def before_read(self) -> None:
        self._read_before, self._last_read = self._last_read, self._clock()

    def convert(self, stamps: np.ndarray) -> tuple[np.ndarray, float]:
        """The arrival times of what was just read, and the seconds by which the system clock stepped."""
        before, wall, now = self._clock(), self._wall(), self._clock()
        low, high = wall - now, wall - before
        known = max(self._offsets, default=low)
        stepped = low > known + _SMALLEST_STEP or high < known - _SMALLEST_STEP
        if now - before < 0.001 or not self._offsets:  # otherwise the process was suspended while reading
            if stepped:
                self._offsets.clear()
            self._offsets.append(low)
        if stepped:  # nothing tells on which side of the step each sample fell, and late does no harm
            return np.full(len(stamps), now), max(self._offsets) - known
        if not len(stamps):  # as after most polls
            return stamps, 0.0
        # A sample that the previous read did not find arrived since. This also tames the boards whose
        # stamps are interpolated, or come from a clock of their own.
        return np.clip(np.nan_to_num(stamps - max(self._offsets), nan=now), self._read_before, now), 0.0
