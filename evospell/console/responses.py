"""The brain's answer to the stimuli, building up. It is for the eye alone: no decision rests on it."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import signal

from evospell.console.history import SignalHistory

EPOCH_SECONDS = (-0.1, 0.8)
ARTEFACT_MICROVOLTS = 150.0  # a channel beyond this is left out of that epoch
SPECTRUM_SECONDS = (0.5, 8.0)  # the least and the most of a flicker that is analysed
HIGHEST_HERTZ = 65.0


@dataclass(frozen=True)
class Average:
    times: np.ndarray  # seconds from the flash
    means: np.ndarray  # (non-target and target, channels, times) in µV; NaN before the first epoch
    counts: np.ndarray  # (non-target and target, channels)


@dataclass(frozen=True)
class Spectrum:
    hertz: np.ndarray
    latest: np.ndarray  # (channels, hertz): amplitude in µV, of the latest flicker so far
    mean: np.ndarray | None  # the same, over the finished flickers with the same cued frequency
    count: int  # of those
    frequencies: tuple[float, ...]  # that flicker
    cued: float | None


class Averager:
    """Target and non-target averages, over the flashes whose target is known."""

    def __init__(self, history: SignalHistory) -> None:
        self._history = history
        self._span = np.arange(*(round(seconds * history.rate) for seconds in EPOCH_SECONDS))
        self._sums = np.zeros((2, len(history.raw), len(self._span)))
        self._counts = np.zeros((2, len(history.raw)), int)
        self._waiting: deque[tuple[int, int]] = deque(maxlen=1000)

    def hear(self, event: dict[str, Any], index: int) -> None:
        if event["kind"] == "flash" and event["target"] is not None:
            self._waiting.append((index + self._span[0], int(event["target"] in event["symbols"])))

    def update(self) -> Average | None:
        """The averages, if they have changed."""
        history, changed = self._history, False
        while self._waiting and self._waiting[0][0] + len(self._span) <= history.end:
            first, is_target = self._waiting.popleft()
            if (epoch := history.cut(history.filtered, first, first + len(self._span))) is not None:
                epoch = epoch - epoch[:, self._span < 0].mean(axis=1, keepdims=True)
                clean = (np.abs(epoch) < ARTEFACT_MICROVOLTS).all(axis=1)
                self._sums[is_target, clean] += epoch[clean]
                self._counts[is_target] += clean
                changed = True
        if not changed:
            return None
        means = self._sums / np.where(self._counts, self._counts, np.nan)[..., None]
        return Average(self._span / history.rate, means, self._counts.copy())


@dataclass
class _Flicker:
    first: int
    stop: int
    frequencies: tuple[float, ...]
    cued: float | None


class SpectrumAnalyser:
    def __init__(self, history: SignalHistory) -> None:
        self._history = history
        self._longest = round(SPECTRUM_SECONDS[1] * history.rate)
        hertz = np.fft.rfftfreq(self._longest, 1 / history.rate)
        self._hertz = hertz[hertz <= HIGHEST_HERTZ]
        self._totals: dict[float, tuple[np.ndarray, int, int]] = {}  # by cued frequency: sum, weight, count
        self._flickers: deque[_Flicker] = deque(maxlen=10)

    def hear(self, event: dict[str, Any], index: int) -> None:
        if event["kind"] == "flicker":
            cued = dict(zip(event["symbols"], event["frequencies"], strict=False)).get(event["target"])
            length = min(round(event["duration"] * self._history.rate), self._longest)
            self._flickers.append(_Flicker(index, index + length, tuple(event["frequencies"]), cued))
        elif event["kind"] == "offset" and self._flickers:
            self._flickers[-1].stop = min(self._flickers[-1].stop, index)

    def update(self) -> Spectrum | None:
        """The spectra, if a flicker is on or has just ended."""
        spectrum = None
        while self._flickers:
            finished = self._flickers[0].stop <= self._history.end
            spectrum = self._analyse(self._flickers[0], finished) or spectrum
            if not finished:
                break
            self._flickers.popleft()
        return spectrum

    def _analyse(self, flicker: _Flicker, finished: bool) -> Spectrum | None:
        history, cued = self._history, flicker.cued
        data = history.cut(history.raw, flicker.first, min(flicker.stop, history.end))
        if data is None or data.shape[1] < SPECTRUM_SECONDS[0] * history.rate or np.isnan(data).all():
            return None
        latest = self._amplitudes(data)
        total, weight, count = self._totals.get(cued or 0, (np.zeros_like(latest), 0, 0))
        if finished and cued:
            own = data.shape[1] ** 2  # a flicker that stopped early would blur the peak of the calibration's
            total, weight, count = self._totals[cued] = total + own * latest, weight + own, count + 1
        return Spectrum(
            self._hertz, latest, total / weight if count else None, count, flicker.frequencies, cued
        )

    def _amplitudes(self, data: np.ndarray) -> np.ndarray:
        """Scaled so that a sine reads as its amplitude. Lost samples count as the channel's mean."""
        arrived = np.isfinite(data)
        counts = arrived.sum(axis=1, keepdims=True).clip(1)
        mean = np.nansum(data, axis=1, keepdims=True, dtype=float) / counts
        window = signal.get_window("hann", data.shape[1])
        tapered = window * signal.detrend(np.where(arrived, data - mean, 0))
        return 2 * np.abs(np.fft.rfft(tapered, self._longest)[:, : len(self._hertz)]) / window.sum()
