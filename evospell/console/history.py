"""One subject's last seconds of EEG, as it came and as it is drawn."""

import numpy as np
from scipy import signal

SECONDS = 12.0
BAND = (0.5, 30.0)  # Hz


class SignalHistory:
    """Arrays are (channels, samples) in µV, NaN where lost. They are replaced, and never written to."""

    def __init__(self, channels: int, rate: float) -> None:
        self.rate = rate
        self.end = 0  # the index after the newest sample
        self.raw = self.filtered = np.empty((channels, 0), np.float32)
        self._longest = round(SECONDS * rate)
        # A steeper high-pass would give the P300 a false trough.
        high_pass = signal.butter(1, BAND[0], "highpass", fs=rate, output="sos")
        low_pass = signal.butter(4, min(BAND[1], 0.4 * rate), fs=rate, output="sos")
        self._sections = np.vstack([high_pass, low_pass])
        self._unit_state = signal.sosfilt_zi(self._sections)[:, None, :]
        self._state = np.full((len(self._sections), channels, 2), np.nan)

    def append(self, first: int, data: np.ndarray) -> None:
        if self.raw.size and first > self.end:
            self._extend(np.full((len(data), min(first - self.end, self._longest)), np.nan, np.float32))
        self._extend(np.where(np.isfinite(data), data, np.nan))
        self.end = first + data.shape[1]

    def cut(self, data: np.ndarray, first: int, stop: int) -> np.ndarray | None:
        """A span of ``raw`` or ``filtered``, or None unless all of it is at hand."""
        oldest = self.end - data.shape[1]
        return data[:, first - oldest : stop - oldest] if oldest <= first < stop <= self.end else None

    def _extend(self, data: np.ndarray) -> None:
        # After NaN a channel starts again as if it had always had its next value, so no offset rings.
        state = np.where(np.isnan(self._state), self._unit_state * data[:, :1], self._state)
        filtered, self._state = signal.sosfilt(self._sections, data, zi=state)
        self.raw = np.hstack([self.raw, data], dtype=np.float32)[:, -self._longest :]
        self.filtered = np.hstack([self.filtered, filtered], dtype=np.float32)[:, -self._longest :]
