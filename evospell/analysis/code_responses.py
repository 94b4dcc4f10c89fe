"""The response to the bits of attended codes, by regression. It is for the eye: the filter is zero-phase.

Responses to successive edges overlap, so a plain average around the edges would show the code as well.
"""

from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from decoder.cvep.edges import bits_of
from decoder.cvep.stimulus import CodeTrial

RISING, FALLING, BRIGHT = EVENTS = ("rising edge", "falling edge", "bright bit")
BAND = (2.0, 40.0)  # Hz

_RATE = 120  # Hz, of the grid on which trials are fitted
_LAGS = np.arange(-6, 43)
TIMES = _LAGS / _RATE  # seconds from an event

_ONSET = 0.3  # seconds that are left out, for the response to the start of the whole display
_STOPBAND = 48.0  # Hz: hum would pass for a response to bits at the rate of the mains
_MOST_LOST = 0.1  # of a trial's samples
_CLIPPED = 4.0  # times a trial's median amplitude, so that a blink does not shape the fit
_RIDGE = 0.01  # of the events' variance
_CONFOUNDED = 0.9  # a canonical correlation


@dataclass
class CodeRegression:
    """The normal equations of some channels, over the trials so far."""

    count: int = 0
    _gram: np.ndarray = field(default_factory=lambda: np.zeros((len(EVENTS) * len(_LAGS),) * 2))
    _moments: np.ndarray | float = 0.0
    _power: np.ndarray | float = 0.0

    def add(self, trial: CodeTrial, data: np.ndarray, rate: float) -> bool:
        """``data`` is (channels, samples) in µV from the onset, NaN where lost. False if it is of no use."""
        length = int((data.shape[1] - 1) * _RATE / rate) + 1
        usable = np.isfinite(data).mean(axis=1) >= 1 - _MOST_LOST
        if trial.target not in trial.symbols or length < 1.5 * _ONSET * _RATE or not usable.any():
            return False
        code = trial.codes[trial.symbols.index(trial.target)]
        eeg = np.zeros((len(data), length))
        eeg[usable] = [_on_grid(trace, rate, length) for trace in data[usable]]
        design, gram = _design(code, trial.bit_rate, length)
        self._gram = self._gram + gram
        eeg = eeg[:, -len(design) :]
        eeg -= eeg.mean(axis=1, keepdims=True)
        self._moments = self._moments + design.reshape(len(design), -1).T @ eeg.T
        self._power = self._power + (eeg**2).sum(axis=1)
        self.count += 1
        return True

    def responses(self) -> dict[str, np.ndarray]:
        """By event, (channels, TIMES) in µV: the two edges, or a bright bit where they are confounded.

        An m-sequence's changes are a shift of itself, which confounds them if it is shorter than TIMES.
        """
        if not self.count:
            return {}
        edges = 2 * len(_LAGS)
        apart = _confounding(self._gram[:edges, :edges]) < _CONFOUNDED
        names, part = (EVENTS[:2], slice(edges)) if apart else (EVENTS[2:], slice(edges, None))
        fitted = np.linalg.solve(_ridged(self._gram[part, part]), np.asarray(self._moments)[part])
        return dict(zip(names, np.split(fitted.T, len(names), axis=1), strict=True))

    def explained(self) -> np.ndarray:
        """The share of each channel's variance that follows the codes."""
        moments = np.asarray(self._moments)
        fitted = np.linalg.solve(_ridged(self._gram), moments)
        return (fitted * moments).sum(axis=0) / (self._power + 1e-9)


@cache
def _filter(rate: float) -> np.ndarray:
    high_pass = signal.butter(2, BAND[0], "highpass", fs=rate, output="sos")
    if rate <= 2 * _STOPBAND:
        return high_pass
    return np.vstack([high_pass, signal.cheby2(8, 30, _STOPBAND, fs=rate, output="sos")])


def _on_grid(trace: np.ndarray, rate: float, length: int) -> np.ndarray:
    samples, arrived = np.arange(len(trace)), np.isfinite(trace)
    bridged = np.interp(samples, samples[arrived], trace[arrived])
    filtered = signal.sosfiltfilt(_filter(rate), bridged, padtype="even", padlen=len(trace) - 1)
    limit = _CLIPPED * np.median(np.abs(filtered))
    return np.interp(np.arange(length) * rate / _RATE, samples, filtered.clip(-limit, limit))


@lru_cache(maxsize=256)  # the report comes back to a run's trials for each channel
def _design(code: str, bit_rate: float, length: int) -> tuple[np.ndarray, np.ndarray]:
    """A view of shape (times after the onset's response, EVENTS, TIMES), and its Gram matrix."""
    count = int(np.ceil(length * bit_rate / _RATE))
    bits = bits_of(code, count)
    change = np.diff(bits, prepend=bits[0])
    # An event between two points of the grid is shared between them.
    before, share = np.divmod(np.arange(count) * _RATE / bit_rate, 1)
    points = np.concatenate([before, before + 1]).astype(int) + _LAGS[-1]
    trains = [
        np.bincount(points, np.concatenate([events * (1 - share), events * share]), length + len(_LAGS))
        for events in (change > 0, change < 0, bits - 0.5)
    ]
    design = sliding_window_view(np.transpose(trains), len(_LAGS), axis=0)[round(_ONSET * _RATE) : length]
    design = design[..., ::-1]
    centred = (design - design.mean(axis=0)).reshape(len(design), -1)
    return design, centred.T @ centred


def _ridged(gram: np.ndarray) -> np.ndarray:
    return gram + (_RIDGE * np.diag(gram).mean() + 1e-9) * np.eye(len(gram))


def _confounding(gram: np.ndarray) -> float:
    """The first canonical correlation of the edges' sum with their difference."""
    one = np.eye(len(_LAGS))
    total, difference = np.vstack([one, one]), np.vstack([one, -one])
    whitened = [
        linalg.solve_triangular(np.linalg.cholesky(_ridged(part.T @ gram @ part)), part.T, lower=True)
        for part in (total, difference)
    ]
    return float(np.linalg.norm(whitened[0] @ gram @ whitened[1].T, 2))
