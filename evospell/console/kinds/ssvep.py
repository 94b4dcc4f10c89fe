"""SSVEP: the spectrum of the flicker that is on, against the mean of those with the same cue."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from decoder.ssvep.stimulus import Flicker
from evospell.console.history import SignalHistory
from evospell.console.kinds import Curve, LiveResponse, ResponseChart
from evospell.console.kinds.trials import TrialResponseBuilder

HIGHEST_HERTZ = 65.0
LOWEST_HERTZ = 4.0  # drawn, unless something flickers more slowly

_EMPTY = ResponseChart("Spectrum", "Hz", (LOWEST_HERTZ, 35), (0, 5))


@dataclass(frozen=True)
class FlickerSpectra(LiveResponse):
    hertz: np.ndarray
    latest: np.ndarray  # (channels, hertz): amplitude in µV, of the latest flicker so far
    mean: np.ndarray | None  # the same, over the finished flickers with the same cued frequency
    count: int  # of those
    frequencies: tuple[float, ...]  # that flicker
    cued: float | None

    def chart(self, channel: int) -> ResponseChart:
        highest = min(2 * max(self.frequencies) + 4, HIGHEST_HERTZ)
        lowest = min(LOWEST_HERTZ, min(self.frequencies) - 1)
        within = (self.hertz >= lowest) & (self.hertz <= highest)
        latest = self.latest[channel, within]
        mean = np.nan * latest if self.mean is None else self.mean[channel, within]
        top = 1.1 * max(1.0, float(np.nanmax([latest, mean])))
        return replace(
            _EMPTY,
            across=(lowest, highest),
            up=(0, top),
            blue=(self.hertz[within], latest),
            grey=(self.hertz[within], mean),
            guides=_uprights(self.frequencies, top),
            cued=_uprights((self.cued, 2 * self.cued) if self.cued else (), top),
            blue_key="━ this flicker",
            grey_key=f"━ mean of {self.count} at {self.cued:g} Hz" if self.count else "",
        )


def _uprights(hertz: Sequence[float], top: float) -> Curve:
    return np.repeat(hertz, 3), np.tile([0, top, np.nan], len(hertz))


class SpectrumAnalyser(TrialResponseBuilder[Flicker, FlickerSpectra]):
    stimulus_type = Flicker
    empty_chart = _EMPTY

    def __init__(self, history: SignalHistory) -> None:
        super().__init__(history)
        hertz = np.fft.rfftfreq(self._longest, 1 / history.rate)
        self._hertz = hertz[hertz <= HIGHEST_HERTZ]
        self._totals: dict[float, tuple[np.ndarray, int, int]] = {}  # by cued frequency: sum, weight, count

    def analyse(self, trial: Flicker, data: np.ndarray, *, finished: bool) -> FlickerSpectra:
        cued = dict(zip(trial.symbols, trial.frequencies, strict=False)).get(trial.target or "")
        latest = self._amplitudes(data)
        total, weight, count = self._totals.get(cued or 0, (np.zeros_like(latest), 0, 0))
        if finished and cued:
            own = data.shape[1] ** 2  # a flicker that stopped early would blur the peak of the calibration's
            total, weight, count = self._totals[cued] = total + own * latest, weight + own, count + 1
        return FlickerSpectra(
            self._hertz, latest, total / weight if count else None, count, trial.frequencies, cued
        )

    def _amplitudes(self, data: np.ndarray) -> np.ndarray:
        """Scaled so that a sine reads as its amplitude. Lost samples count as the channel's mean."""
        arrived = np.isfinite(data)
        counts = arrived.sum(axis=1, keepdims=True).clip(1)
        mean = np.nansum(data, axis=1, keepdims=True, dtype=float) / counts
        window = signal.get_window("hann", data.shape[1])
        tapered = window * signal.detrend(np.where(arrived, data - mean, 0))
        return 2 * np.abs(np.fft.rfft(tapered, self._longest)[:, : len(self._hertz)]) / window.sum()


KIND = SpectrumAnalyser
