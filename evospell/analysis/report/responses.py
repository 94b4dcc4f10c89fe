"""Average responses, for the eye only: the filters here are zero-phase, and nothing is decoded with them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import signal as filters
from scipy.stats import trim_mean

from decoder.base import VISUAL_LATENCY
from decoder.recording import Recording
from decoder.signal.channels import canonical

TIMES = np.arange(-20, 81) / 100  # seconds from a flash
FREQUENCIES = np.arange(20, 451) / 10
BAND = (1.0, 20.0)
_SHORTEST_TRIAL = 0.5

Flicker = tuple[float, float | None]  # Hz, and the phase in multiples of π; None where it ran freely


@dataclass
class Average:
    """A weighted mean over runs, channel by channel, since montages may differ."""

    count: int = 0
    _parts: dict[str, list[tuple[np.ndarray, int]]] = field(default_factory=dict)

    def add(self, channel: str, values: np.ndarray, weight: int) -> None:
        self._parts.setdefault(channel, []).append((values, weight))
        self.count = max(self.count, sum(count for _, count in self._parts[channel]))

    def by_channel(self) -> dict[str, np.ndarray]:
        return {
            channel: np.average(
                [values for values, _ in parts], axis=0, weights=[count for _, count in parts]
            )
            for channel, parts in self._parts.items()
        }


@dataclass
class Responses:
    flashes: dict[bool | None, Average] = field(default_factory=dict)  # by whether they were attended
    flicker: dict[Flicker, Average] = field(default_factory=dict)  # spectra by what was attended
    background: Average = field(default_factory=Average)  # the spectrum of whole runs
    left_out: dict[str, None] = field(default_factory=dict)  # channels that were unfit in some run

    def add(self, recording: Recording, unfit: Collection[str] = ()) -> None:
        """A loose electrode would set every figure's scale, so the unfit are left out, unless all are."""
        if recording.data.shape[1] < 2 * recording.signal.rate or recording.signal.rate <= 2 * BAND[1]:
            return
        for channel, trace, lost in _traces(recording):
            self.background.add(channel, _spectrum(trace, recording.signal.rate, seconds=2), 1)
            if channel in unfit and len(unfit) < len(recording.data):
                self.left_out[channel] = None
                continue
            add = self._add_flicker if recording.kind == "ssvep" else self._add_flashes
            add(recording, channel, trace, lost)

    def _add_flashes(self, recording: Recording, channel: str, trace: np.ndarray, lost: np.ndarray) -> None:
        rate = recording.signal.rate
        filtered = filters.sosfiltfilt(filters.butter(2, BAND, "bandpass", output="sos", fs=rate), trace)
        filtered[lost] = np.nan
        for label in {stimulus.attended for stimulus in recording.stimuli}:
            onsets = [stimulus.sample for stimulus in recording.stimuli if stimulus.attended == label]
            epochs = np.interp(
                np.add.outer(onsets, TIMES * rate), range(len(trace)), filtered, np.nan, np.nan
            )
            epochs = epochs[np.isfinite(epochs).all(axis=1)]
            if len(epochs):  # trimmed, so that a few blinks do not shape the mean
                mean = trim_mean(epochs, 0.1)
                self.flashes.setdefault(label, Average()).add(channel, mean, len(epochs))

    def _add_flicker(self, recording: Recording, channel: str, trace: np.ndarray, lost: np.ndarray) -> None:
        rate = recording.signal.rate
        for trial in recording.stimuli:
            first = trial.sample + round(VISUAL_LATENCY * rate)
            span = slice(first, first + round(trial.duration * rate))
            whole = len(trace[span]) >= _SHORTEST_TRIAL * rate and not lost[span].any()
            if whole and trial.target in trial.symbols:
                cell = trial.symbols.index(trial.target)
                phase = trial.phases[cell] if trial.phases else None
                spectrum = _fourier(trace[span], rate)
                # Phase-locked trials are averaged as they are, which cancels noise; others by their power.
                average = self.flicker.setdefault((trial.frequencies[cell], phase), Average())
                # Long trials count for more: a short one blurs the peak.
                average.add(
                    channel, np.abs(spectrum) ** 2 if phase is None else spectrum, len(trace[span]) ** 2
                )


def over_visual_cortex(average: Average) -> np.ndarray:
    """A flicker's amplitude in µV: the RMS over occipital channels, or over all where there are none."""
    channels = average.by_channel()
    occipital = [values for name, values in channels.items() if canonical(name).startswith(("O", "PO"))]
    spectra = np.array(occipital or list(channels.values()))
    return np.sqrt(np.mean(np.abs(spectra) ** 2 if np.iscomplexobj(spectra) else spectra, axis=0))


def _traces(recording: Recording) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each channel that has samples, with its gaps bridged, and where they are."""
    for channel, samples in zip(recording.signal.channels, recording.data, strict=True):
        lost = ~np.isfinite(samples)
        if not lost.all():
            yield channel, np.interp(np.arange(len(samples)), np.flatnonzero(~lost), samples[~lost]), lost


def _fourier(trace: np.ndarray, rate: float) -> np.ndarray:
    """Complex, with phases from the first sample, and scaled so that a sine reads as its amplitude."""
    window = filters.get_window("hann", len(trace))
    span = FREQUENCIES[[0, -1]]
    spectrum = filters.zoom_fft(
        window * filters.detrend(trace), span, len(FREQUENCIES), fs=rate, endpoint=True
    )
    return np.where(rate / 2 >= FREQUENCIES, 2 * spectrum / window.sum(), np.nan)


def _spectrum(trace: np.ndarray, rate: float, seconds: float) -> np.ndarray:
    length = min(len(trace), round(seconds * rate))
    padded = max(length, round(8 * rate))
    found, density = filters.welch(trace, rate, "hann", length, 0, padded, "linear", average="median")
    return np.interp(FREQUENCIES, found, density, right=np.nan)
