"""The causal filter, and the recent filtered samples that epochs are cut from."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
from scipy import signal as filters

from decoder.base import Preprocessing
from decoder.errors import DecoderError
from decoder.recording import Signal
from decoder.signal.channels import channel_rows

MAINS = (50.0, 60.0)  # both are notched where the recording does not say
NYQUIST_SHARE = 0.45  # of a rate: the highest edge that leaves a filter room to fall off
_NOTCH_QUALITY = 12.0  # about 4 Hz wide; set in development
_RIPPLE_DB = 0.5  # of a Chebyshev filter
_LARGEST_SAMPLE = 1e12  # µV; beyond this a value is garbage, and its square would overflow


def design_filter(preprocessing: Preprocessing, signal: Signal, epoch_rate: float) -> np.ndarray:
    """Second-order sections. The band ends below the Nyquist frequency of the signal and of the epochs."""
    low, high = (
        preprocessing.band[0],
        min(preprocessing.band[1], NYQUIST_SHARE * min(signal.rate, epoch_rate)),
    )
    if high <= low:
        raise DecoderError(
            f"A rate of {signal.rate:g} Hz is too low for this decoder. Record at 125 Hz or more."
        )
    design = partial(
        filters.iirfilter, rp=_RIPPLE_DB, ftype=preprocessing.design, output="sos", fs=signal.rate
    )
    order = max(preprocessing.order // 2, 1)
    if preprocessing.high_pass_order:
        edges = [
            design(preprocessing.high_pass_order, low, btype="highpass"),
            design(order, high, btype="lowpass"),
        ]
    else:
        edges = [design(order, (low, high))]
    hum = ((signal.mains,) if signal.mains else MAINS) if preprocessing.notch else ()
    notches = [
        np.concatenate(filters.iirnotch(frequency, _NOTCH_QUALITY, fs=signal.rate))
        for frequency in hum
        if frequency < 0.49 * signal.rate
    ]
    return np.vstack([*edges, *notches])


class FilteredStream:
    """One subject's samples, filtered as they come. The result never depends on how they were chunked.

    The filter runs on the differences between samples and sums them up again. That way a DC offset, or the
    jump across a gap, leaves no transient.
    """

    def __init__(
        self, signal: Signal, channels: Sequence[str], preprocessing: Preprocessing, rate: float
    ) -> None:
        self._rows = channel_rows(channels, signal)
        self._sections = np.vstack([[1, 0, 0, 1, -1, 0], design_filter(preprocessing, signal, rate)])
        self._state = np.zeros((len(self._sections), len(channels), 2))
        self._previous = np.full((len(channels), 1), np.nan)
        self._stride = signal.rate / rate
        self._offset = preprocessing.start * signal.rate
        self._buffer = np.empty((len(channels), 0), np.float32)
        self._first = 0  # the sample that the buffer starts with
        self._keep_from = 0
        self.rate = signal.rate
        self.count = 0

    def push(self, data: np.ndarray) -> None:
        """Append samples of shape (all the signal's channels, n). NaN marks what was lost."""
        if not data.shape[1]:
            return
        samples = data[self._rows].astype(float)
        lost = ~(np.abs(samples) < _LARGEST_SAMPLE)
        samples[lost] = np.nan
        changes = np.diff(samples, axis=1, prepend=self._previous)
        changes[np.isnan(changes)] = 0
        self._previous = samples[:, -1:]
        filtered, self._state = filters.sosfilt(self._sections, changes, zi=self._state)
        filtered[lost] = np.nan
        self._append(filtered)

    def _append(self, filtered: np.ndarray) -> None:
        new = filtered.shape[1]
        if self.count + new - self._first > self._buffer.shape[1]:
            kept = self._buffer[:, self._keep_from - self._first : self.count - self._first]
            self._buffer = np.empty((len(kept), 2 * kept.shape[1] + new), np.float32)
            self._buffer[:, : kept.shape[1]] = kept
            self._first = self._keep_from
        self._buffer[:, self.count - self._first : self.count - self._first + new] = filtered
        self.count += new

    def filter_epoch(self, data: np.ndarray, length: int) -> np.ndarray:
        """Start afresh on (channels, n) samples, and return the epoch of a stimulus at the first of them."""
        self._state[:], self._previous = 0, np.full_like(self._previous, np.nan)
        self.count = self._first = self._keep_from = 0
        self.push(data)
        return self.epoch(0, length)

    def release(self, stimulus_sample: int) -> None:
        """No epoch will be asked for whose stimulus is earlier than this."""
        earliest = stimulus_sample + math.floor(self._offset) - 3
        self._keep_from = min(max(self._keep_from, earliest), self.count)

    def end(self, stimulus_sample: int, length: int) -> int:
        """How many samples must have come for this epoch to be whole."""
        return stimulus_sample + math.ceil(self._offset + (length - 1) * self._stride) + 1

    def arrived(self, stimulus_sample: int) -> int:
        """The longest epoch of this stimulus that is whole by now, or one sample less."""
        return math.floor((self.count - 1 - stimulus_sample - self._offset) / self._stride + 1 - 1e-6)

    def epoch(self, stimulus_sample: int, length: int) -> np.ndarray:
        """Shape (channels, length) at the epochs' rate, by cubic interpolation. NaN outside the recording."""
        steps, weights = _interpolation(self._offset, self._stride, length)
        samples = stimulus_sample + steps
        held = (samples >= self._keep_from) & (samples < self.count)
        values = np.full((len(self._rows), *samples.shape), np.nan)
        values[:, held] = self._buffer[:, samples[held] - self._first]
        return np.sum(values * weights, axis=1)


@lru_cache(maxsize=128)
def _interpolation(offset: float, stride: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """The samples from a stimulus on which each of an epoch's rests, and their weights: (nodes, length)."""
    positions = offset + np.arange(length) * stride
    last = np.ceil(positions).astype(int)
    if np.array_equal(last, positions):
        return last[None], np.ones((1, length))
    nodes = np.arange(-3, 1)[:, None]  # none lies beyond the first sample at or after the position
    others = [np.delete(nodes, row, axis=0) for row in range(len(nodes))]
    factors = [(positions - last - rest) / (node - rest) for node, rest in zip(nodes, others, strict=True)]
    return last + nodes, np.prod(factors, axis=1)
