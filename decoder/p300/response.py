"""What a target flash adds to the EEG, estimated under a prior that it is smooth and has few sources.

A plain average of a hundred targets holds about as much noise as signal. The prior is a Gaussian process
whose spatial covariance is learnt by expectation-maximisation, which finds the few patterns that matter.
Equations: docs/methods.md, "Response prior".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy import linalg

from decoder.base import Epochs
from decoder.p300.noise import LAGS, RATE, RESPONSE, NoiseModel, epoch_weights
from decoder.p300.typical import scalp_patterns, time_courses

# Set in development; no derivation or tuning is on record.
_PRIOR_SEPARATION = 2.0  # the expected squared d' of one flash, for coefficients of unit variance
_PRIOR_VARIANCE = 0.6  # of the coefficients about their prior mean
_TYPICAL_VARIANCE = 0.3  # more along each typical scalp pattern, as a share of that in all directions
_MEAN_SIZES = np.array([0.6, 0.3, 0.0])  # d' of the N200, the P300 and a pool's response in the prior mean
_MEAN_SIZES_WITH_POOL = np.array([0.45, 0.2, 0.4])
_POOL_TARGETS = 30  # a pool's response is smoothed as much as a mean of this many targets would be
_SLOW_SECONDS, _FAST_SECONDS = 0.07, 0.025  # the length scales of the two kernels in time
_SMALLEST_EIGENVALUE = 3e-3  # of the largest; time courses of less prior variance are dropped

# Adjusted in development on the benchmark recordings; the criterion is not on record.
_FAST_SHARE = 0.35  # the fast kernel's variance, against the slow one's
_PEAK_SECONDS, _PEAK_WIDTH_SECONDS = 0.26, 0.17  # where the prior's deviation is largest
_ENVELOPE_FLOOR = 0.3  # its size away from there, against the peak's own


@dataclass(frozen=True)
class Contrast:
    """A weighted regression of epochs on how strongly each was a target. Contrasts add up.

    ``total / weight`` is the least-squares response. Models store the fields.

    Attributes
    ----------
    total : ndarray, shape (channels, LAGS + RESPONSE)
        The sum of the epochs in µV, each times its weight and its centred strength.
    weight : float
        The weighted sum of the squared centred strengths: about the number of targets.
    """

    total: np.ndarray
    weight: float

    @classmethod
    def of(cls, X: np.ndarray, strength: np.ndarray, weights: np.ndarray) -> Self:
        """From epochs in µV, shape (epochs, channels, times), and their strengths and weights, (epochs,)."""
        centred = strength - np.average(strength, weights=weights)
        return cls(
            np.tensordot(weights * centred, X[..., -LAGS - RESPONSE :], 1), float(weights @ centred**2)
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(self.total + other.total, self.weight + other.weight)


@dataclass(frozen=True)
class PriorMean:
    """The response that is expected before any of a subject's data. Only its shape counts.

    Models store the fields.

    Attributes
    ----------
    patterns : ndarray, shape (2, channels)
        The N200's and the P300's ``scalp_patterns``.
    others : ndarray, shape (channels, LAGS + RESPONSE)
        The sum of the pool's responses, each normalised so that amplifiers may differ. Zero without a pool.
    """

    patterns: np.ndarray
    others: np.ndarray

    @classmethod
    def of(cls, channels: Sequence[str], pool: Sequence[Epochs], components: int) -> Self:
        """From the channels' names and other subjects' epochs; ``components`` as in ``NoiseModel.fit``."""
        others = np.zeros((len(channels), LAGS + RESPONSE))
        for subject in pool:
            total = Contrast.of(subject.X, subject.y, epoch_weights(subject.X, components)).total
            others += total / (np.linalg.norm(np.diff(total)) + 1e-30)
        return cls(scalp_patterns(channels), others)


@cache
def _waveforms() -> np.ndarray:
    """The temporal kernel's eigenvectors, shape (RESPONSE, waveforms), scaled by their prior deviation."""
    times = np.arange(RESPONSE) / RATE
    peak = np.exp(-(((times - _PEAK_SECONDS) / _PEAK_WIDTH_SECONDS) ** 2))
    envelope = peak + _ENVELOPE_FLOOR
    lags = times[:, None] - times
    slow, fast = (np.exp(-0.5 * (lags / seconds) ** 2) for seconds in (_SLOW_SECONDS, _FAST_SECONDS))
    values, vectors = linalg.eigh((slow + _FAST_SHARE * fast) * np.outer(envelope, envelope))
    kept = values > _SMALLEST_EIGENVALUE * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


class ResponsePrior:
    """A Gaussian prior on the whitened response, with one coefficient for each source and waveform.

    Parameters
    ----------
    noise : NoiseModel
        Gives the sources, and whitens.
    prior_mean : PriorMean

    Attributes
    ----------
    design : ndarray, shape (components × RESPONSE, coefficients)
        From coefficients to the flattened whitened response.
    gram : ndarray, shape (coefficients, coefficients)
        ``design.T @ design``.
    mean : ndarray, shape (coefficients,)
        The prior mean.
    """

    def __init__(self, noise: NoiseModel, prior_mean: PriorMean) -> None:
        self._noise = noise
        self._sources, self._waveforms = noise.sources.shape[1], _waveforms().shape[1]
        delayed = np.array([np.eye(RESPONSE, k=-lag) @ _waveforms() for lag in range(LAGS + 1)])
        design = np.tensordot(noise.taps @ noise.sources, delayed, (0, 0)).transpose(0, 2, 1, 3)
        design = design.reshape(self._sources * RESPONSE, -1)
        self.design = design * np.sqrt(_PRIOR_SEPARATION / (np.sum(design**2) + 1e-30))
        self.gram = self.design.T @ self.design
        directions = _unit(prior_mean.patterns @ linalg.pinv(noise.sources).T)
        favoured = _TYPICAL_VARIANCE * self._sources * directions.T @ directions
        self._initial_spatial = _PRIOR_VARIANCE * (np.eye(self._sources) + favoured)
        self.mean = self._mean_coefficients(directions, prior_mean.others)

    def _mean_coefficients(self, directions: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Shape (coefficients,), from the typical patterns, (2, sources), and the pool's response."""
        courses = time_courses(np.arange(RESPONSE) / RATE) @ linalg.pinv(_waveforms()).T
        typical = np.einsum("ks,kw->ksw", directions, courses).reshape(len(courses), -1)
        smoothed = linalg.solve(self.gram + np.eye(len(self.gram)) / _POOL_TARGETS, self._project(others))
        waves = np.vstack([typical, smoothed])
        sizes = _MEAN_SIZES_WITH_POOL if others.any() else _MEAN_SIZES
        return sizes / (np.linalg.norm(waves @ self.design.T, axis=1) + 1e-30) @ waves

    def _project(self, totals: np.ndarray) -> np.ndarray:
        """From contrast totals, shape (..., channels, LAGS + RESPONSE), to shape (..., coefficients)."""
        white = self._noise.whiten(totals)
        return white.reshape(*white.shape[:-2], -1) @ self.design

    def fit(self, contrast: Contrast, rounds: int, inertia: float) -> tuple[np.ndarray, np.ndarray]:
        """Estimate the response, and learn the prior's spatial covariance on the way.

        Parameters
        ----------
        contrast : Contrast
        rounds : int
            Of expectation-maximisation. With 0, the spatial covariance stays the initial one.
        inertia : float
            The weight of the initial spatial covariance, in waveforms.

        Returns
        -------
        response : ndarray, shape (components, RESPONSE)
            The posterior mean, whitened.
        precision : ndarray, shape (coefficients, coefficients)
            Of the learnt prior.
        """
        projection, size = self._project(contrast.total), (self._sources, self._waveforms)
        projection -= contrast.weight * self.gram @ self.mean
        spatial = self._initial_spatial
        for _ in range(rounds + 1):
            precision = np.kron(linalg.inv(spatial), np.eye(self._waveforms))
            covariance = linalg.inv(contrast.weight * self.gram + precision)
            deviation = (covariance @ projection).reshape(size)
            scatter = deviation @ deviation.T + np.einsum("atbt->ab", covariance.reshape(*size, *size))
            spatial = (scatter + inertia * self._initial_spatial) / (self._waveforms + inertia)
        return (self.design @ (self.mean + deviation.ravel())).reshape(self._sources, RESPONSE), precision


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)
