"""The edges of codes as regressors, and the EEG that a response to them predicts: reconvolution.

Equations: docs/methods.md, "Edges".
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from decoder.cvep.stimulus import CodeSet

RATE = 240.0  # Hz, on which the edges of the usual bit rates fall
TRAINS = 8  # of each code; the first two tell only where it rises and falls

# Selected on held-out calibration trials, but for the recovery and the onset's length, which were set.
_RESPONSE_SECONDS = 0.4
_ONSET_SECONDS = 0.6  # of the response to the start of a trial, which all codes share
_RECOVERY_SECONDS = 0.02  # from one edge, before the next gets its full response
_HABITUATION_SECONDS = 0.25  # the first edges of a trial get a response of their own, which fades so fast
_PEAK_SECONDS, _LOG_WIDTH = 0.11, 0.5  # of the log-normal envelope of the response's prior
_SMOOTHNESS = 0.035  # the share of a lag over which the prior's values go together: late waves are slow
_FINE_SECONDS = 0.03  # is added to the lag for that
_KEPT_VARIANCE = 0.97  # of the prior, by its leading waveforms

_USUAL_BIT = 1 / 60  # seconds; an edge after a run of this length is the plain one


def edge_trains(shown: CodeSet, length: int) -> np.ndarray:
    """Impulses at the edges, shape (codes, TRAINS, length). One between two samples is split among them.

    The trains come in pairs: with the sign of the edge, and without. They are weighted by 1, by the length
    of the run that the edge ends, by that of the run before, and by how early in the trial it is.
    """
    trains = np.zeros((len(shown.codes), TRAINS, length + 1), np.float32)
    for code, own in zip(shown.codes, trains, strict=True):
        steps = np.diff(bits_of(code, math.ceil(length * shown.bit_rate / RATE - 1e-9)), prepend=0)
        times = np.flatnonzero(steps) / shown.bit_rate
        rested = 1 - np.exp((_USUAL_BIT - np.diff(times, prepend=[-np.inf])) / _RECOVERY_SECONDS)
        weights = [np.ones(len(times)), rested, np.r_[1, rested][:-1], np.exp(-times / _HABITUATION_SECONDS)]
        sizes = [sign * weight for weight in weights for sign in (steps[steps != 0], 1)]
        samples, late = np.divmod(np.round(times * RATE, 6), 1)
        for train, size in zip(own, sizes, strict=True):
            for offset, share in enumerate((1 - late, late)):
                train += np.bincount(samples.astype(int) + offset, share * size, length + 2)[:-1]
    return trains[..., :length]


def bits_of(code: str, count: int) -> np.ndarray:
    """The first so many of a code that repeats."""
    return np.resize(np.frombuffer(code.encode(), np.uint8).astype(int) - ord("0"), count)


@cache
def waveforms(*, onset: bool = False) -> np.ndarray:
    """Shape (lags, waveforms). With standard normal coefficients they draw a response from its prior."""
    times = np.arange(round((_ONSET_SECONDS if onset else _RESPONSE_SECONDS) * RATE)) / RATE
    peak = 2 * _PEAK_SECONDS if onset else _PEAK_SECONDS
    envelope = np.exp(-((np.log((times + 1 / RATE) / peak) / _LOG_WIDTH) ** 2) / 4)
    warped = np.log(times + _FINE_SECONDS)
    smooth = np.exp(-((np.subtract.outer(warped, warped) / (_SMOOTHNESS * (1 + onset))) ** 2) / 2)
    variances, vectors = (each[..., ::-1] for each in np.linalg.eigh(np.outer(envelope, envelope) * smooth))
    count = int(np.searchsorted(np.cumsum(variances), _KEPT_VARIANCE * variances.sum())) + 1
    vectors = vectors * np.sign(np.exp(-times) @ vectors)  # LAPACK's signs may differ between computers
    return (vectors[:, :count] * np.sqrt(variances[:count])).astype(np.float32)


def lagged(trains: np.ndarray, lags: int) -> np.ndarray:
    """A view of shape (…, times, lags): the trains delayed by each lag."""
    padded = np.pad(trains, [*[(0, 0)] * (trains.ndim - 1), (lags - 1, 0)])
    return sliding_window_view(padded, lags, axis=-1)[..., ::-1]


def regressors(trains: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Shape (times, trains × waveforms), from (trains, times) and a basis of (lags, waveforms)."""
    return np.hstack([np.ascontiguousarray(each) @ basis for each in lagged(trains, len(basis))])


def reconvolve(trains: np.ndarray, responses: np.ndarray) -> np.ndarray:
    """Shape (codes, times, components), from (codes, trains, times) and (trains, lags, components)."""
    length = trains.shape[2]
    size = fft.next_fast_len(length + responses.shape[1], real=True)
    spectra = fft.rfft(trains, size).transpose(2, 0, 1) @ fft.rfft(responses, size, axis=1).transpose(1, 0, 2)
    return np.ascontiguousarray(fft.irfft(spectra, size, axis=0)[:length].transpose(1, 0, 2))


def whole_blocks(length: int) -> int:
    """A length at least this long, which a growing window keeps for a while, so that caches serve it."""
    return max(2048, 1 << (length - 1).bit_length())


@lru_cache(maxsize=4)
def cached_trains(shown: CodeSet, length: int) -> np.ndarray:
    trains = edge_trains(shown, length)
    trains.flags.writeable = False
    return trains
