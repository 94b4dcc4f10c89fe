"""Whiten the background EEG in space and time, with a vector autoregression.

What is left of each sample after predicting it from the latest ones is white, so log-likelihoods become
plain sums over samples, and a window can end anywhere. Equations: docs/methods.md, "Whitening".
"""

from typing import NamedTuple, TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from decoder.trials.spatial import loaded

# Set in development; no derivation or tuning is on record.
_MEMORY_SECONDS = 0.06  # no response comes earlier than this, so the first samples serve as history only
_PRIOR_SECONDS = 4.0  # the weight of the separable covariance, in which all sources share one spectrum
_LOADING = 3e-3  # of the lagged covariance
_LOUD = 3.0  # times the median power: louder samples are scaled down to it before fitting
_BURST_SECONDS = 0.1  # the time constant of the running power
_PRIOR_POWER_WEIGHT = 0.25  # of the usual power, beside a weight of 1 for the running one

_SEPARABLE_LOADING = 1e-6  # only keeps an inverse finite


class Whitener(TypedDict):
    """A vector autoregression, kept as its whitening filter. Models store the keys."""

    taps: np.ndarray  # (lags, signals, signals), oldest first
    power: float  # of its usual output: below 1 where part of the spectrum was filtered out


class Whitened(NamedTuple):
    """Whitened epochs, and the weight of each sample in a likelihood."""

    samples: np.ndarray  # (epochs, times, signals), whose background has a spectral density of 1
    weights: np.ndarray  # (epochs, times): about 1; 0 where lost, and low in a burst of noise


def fit_whitener(background: np.ndarray, rate: float) -> Whitener:
    """Fit the autoregression to a covariance that is shrunk toward a separable one.

    Parameters
    ----------
    background : ndarray, shape (epochs, signals, times)
        EEG with the response taken out, in any unit, with NaN for what was lost.
    rate : float
        Hz.
    """
    lags, signals = round(_MEMORY_SECONDS * rate) + 1, background.shape[1]
    covariance, count = _lagged_covariance(background, lags)
    trust = count / (count + _PRIOR_SECONDS * rate)
    covariance = loaded(trust * covariance + (1 - trust) * _separable(covariance, signals), _LOADING)
    past, cross = covariance[:-signals, :-signals], covariance[:-signals, -signals:]
    predictor = np.linalg.solve(past, cross)
    root = np.linalg.cholesky(covariance[-signals:, -signals:] - cross.T @ predictor)
    taps = (np.vstack([-predictor, np.eye(signals)]) @ np.linalg.inv(root).T).reshape(lags, signals, signals)
    samples, held = innovations(taps, background)
    power = np.mean(samples**2, axis=2)[held]
    if not power.any():
        return Whitener(taps=np.zeros_like(taps), power=1.0)
    # The median of a mean of squares lies below its mean, the more so the fewer the signals.
    return Whitener(taps=taps, power=float(np.median(power[power > 0])) * (1 + 1 / signals))


def whiten(whitener: Whitener, X: np.ndarray, rate: float) -> Whitened:
    """Filter epochs, and weigh each sample by the inverse of the running power. Both are causal.

    Parameters
    ----------
    whitener : Whitener
    X : ndarray, shape (epochs, signals, times)
        In the unit that ``whitener`` was fitted on, with NaN for what was lost.
    rate : float
        Hz.
    """
    samples, held = innovations(whitener["taps"], X)
    decay = np.exp(-1 / (_BURST_SECONDS * rate))
    count, power = lfilter([1 - decay], [1, -decay], [held, np.mean(samples**2, axis=2)])
    weights = held * (count + _PRIOR_POWER_WEIGHT) / (power / whitener["power"] + _PRIOR_POWER_WEIGHT)
    return Whitened(samples.astype(np.float32), weights.astype(np.float32))


def join_epochs(*batches: np.ndarray) -> np.ndarray:
    """Epochs of unequal length in one array, padded with NaN."""
    length = max(batch.shape[2] for batch in batches)
    padding = [((0, 0), (0, 0), (0, length - batch.shape[2])) for batch in batches]
    return np.concatenate(
        [np.pad(b, p, constant_values=np.nan) for b, p in zip(batches, padding, strict=True)]
    )


def innovations(taps: np.ndarray, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The filtered samples, shape (epochs, times, signals), and which of them had all their history."""
    padded = np.pad(X.mT, ((0, 0), (len(taps) - 1, 0), (0, 0)), constant_values=np.nan)
    samples = np.zeros(X.mT.shape)
    for epoch, out in zip(padded, samples, strict=True):
        for lag, tap in enumerate(taps):
            out += epoch[lag : lag + len(out)] @ tap
    held = np.asarray(np.isfinite(samples).all(axis=2))
    return np.where(held[..., None], samples, 0), held


def _lagged_covariance(X: np.ndarray, lags: int) -> tuple[np.ndarray, int]:
    """Shape (lags × signals, lags × signals), oldest first, and the number of samples that it rests on."""
    size = lags * X.shape[1]
    total, count = np.zeros((size, size)), 0
    if X.shape[2] < lags:
        return total, count
    power = sliding_window_view(np.sum(X**2, axis=1), lags, axis=1).mean(axis=2)
    held = power > 0
    limit = _LOUD * np.median(power[held]) if held.any() else 0.0
    for epoch, loudness, rows in zip(X, power, held, strict=True):
        moments = sliding_window_view(epoch, lags, axis=1).transpose(1, 2, 0)[rows].reshape(-1, size)
        moments = moments * np.sqrt(np.minimum(limit / loudness[rows], 1))[:, None]
        total, count = total + moments.T @ moments, count + len(moments)
    return total / max(count, 1), count


def _separable(covariance: np.ndarray, signals: int) -> np.ndarray:
    """A Kronecker product of one temporal and one spatial covariance, of the same shape as this one."""
    blocks = covariance.reshape(-1, signals, len(covariance) // signals, signals)
    spatial = np.einsum("iaib->ab", blocks) / len(blocks)
    temporal = np.einsum("iajb,ab->ij", blocks, np.linalg.inv(loaded(spatial, _SEPARABLE_LOADING)))
    return np.kron(temporal / max(temporal.diagonal().mean(), 1e-30), spatial)
