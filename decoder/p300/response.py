"""What a target flash adds to the EEG, estimated under a prior that it is smooth and has few sources.

A plain average of a hundred targets holds about as much noise as signal. The prior is a Gaussian process
whose spatial covariance is learnt by expectation-maximisation, which finds the few patterns that matter.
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

_USUAL_SEPARATION = 2.0  # the squared d' of one flash that is expected before any data
_SIZES = np.array([0.6, 0.3, 0.0])  # the d' expected of the N200, the P300 and a pool's response
_SIZES_WITH_POOL = np.array([0.45, 0.2, 0.4])
_POOL_TARGETS = 30  # a pool's response is smoothed as much as a mean of this many targets would be
_SPREAD = 0.6  # the prior's variance about the expected response, as a share of the usual separation
_TYPICAL_SHARE = 0.3  # of that again, for each of the typical scalp patterns


@dataclass(frozen=True)
class Contrast:
    """A regression of epochs on how strongly each was a target. Contrasts add up."""

    total: np.ndarray  # (channels, LAGS + RESPONSE): the response, times the weight
    weight: float  # about the number of targets

    @classmethod
    def of(cls, X: np.ndarray, strength: np.ndarray, weights: np.ndarray) -> Self:
        centred = strength - np.average(strength, weights=weights)
        return cls(
            np.tensordot(weights * centred, X[..., -LAGS - RESPONSE :], 1), float(weights @ centred**2)
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(self.total + other.total, self.weight + other.weight)


@dataclass(frozen=True)
class PriorMean:
    """What is expected of a person's response before any of their data. Only its shape counts."""

    patterns: np.ndarray  # (2, channels): the montage's scalp_patterns
    others: np.ndarray  # (channels, LAGS + RESPONSE): the pool's mean response, or zero

    @classmethod
    def of(cls, channels: Sequence[str], pool: Sequence[Epochs], components: int) -> Self:
        others = np.zeros((len(channels), LAGS + RESPONSE))
        for subject in pool:
            total = Contrast.of(subject.X, subject.y, epoch_weights(subject.X, components)).total
            others += total / (np.linalg.norm(np.diff(total)) + 1e-30)  # so that amplifiers may differ
        return cls(scalp_patterns(channels), others)


@cache
def _waveforms() -> np.ndarray:
    """A basis of plausible time courses, shape (RESPONSE, waveforms), scaled by their prior deviation."""
    times = np.arange(RESPONSE) / RATE
    envelope = (np.exp(-(((times - 0.26) / 0.17) ** 2)) + 0.3) * np.clip(times / 0.12, 0, 1)
    lags = times[:, None] - times
    kernel = np.exp(-0.5 * (lags / 0.07) ** 2) + 0.35 * np.exp(-0.5 * (lags / 0.025) ** 2)
    values, vectors = linalg.eigh(kernel * np.outer(envelope, envelope))
    kept = values > 3e-3 * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


class ResponsePrior:
    """The whitened responses that the prior allows, as a linear map from coefficients."""

    def __init__(self, noise: NoiseModel, prior_mean: PriorMean) -> None:
        self._noise = noise
        self._sources, self._waveforms = noise.sources.shape[1], _waveforms().shape[1]
        delayed = np.array([np.eye(RESPONSE, k=-lag) @ _waveforms() for lag in range(LAGS + 1)])
        design = np.tensordot(noise.taps @ noise.sources, delayed, (0, 0)).transpose(0, 2, 1, 3)
        design = design.reshape(self._sources * RESPONSE, -1)
        self.design = design * np.sqrt(_USUAL_SEPARATION / (np.sum(design**2) + 1e-30))
        self.gram = self.design.T @ self.design
        directions = _unit(prior_mean.patterns @ linalg.pinv(noise.sources).T)
        favoured = _TYPICAL_SHARE * self._sources * directions.T @ directions
        self._usual_spatial = _SPREAD * (np.eye(self._sources) + favoured)
        self.usual = self._usual_coefficients(directions, prior_mean.others)

    def _usual_coefficients(self, directions: np.ndarray, others: np.ndarray) -> np.ndarray:
        courses = time_courses(np.arange(RESPONSE) / RATE) @ linalg.pinv(_waveforms()).T
        typical = np.einsum("ks,kw->ksw", directions, courses).reshape(len(courses), -1)
        smoothed = linalg.solve(self.gram + np.eye(len(self.gram)) / _POOL_TARGETS, self.project(others))
        waves = np.vstack([typical, smoothed])
        sizes = _SIZES_WITH_POOL if others.any() else _SIZES
        return sizes / (np.linalg.norm(waves @ self.design.T, axis=1) + 1e-30) @ waves

    def project(self, totals: np.ndarray) -> np.ndarray:
        """From contrast totals, shape (..., channels, times), to shape (..., coefficients)."""
        white = self._noise.whiten(totals)
        return white.reshape(*white.shape[:-2], -1) @ self.design

    def fit(self, contrast: Contrast, rounds: int, inertia: float) -> tuple[np.ndarray, np.ndarray]:
        """The whitened response, shape (components, RESPONSE), and the coefficients' prior precision."""
        projection, size = self.project(contrast.total), (self._sources, self._waveforms)
        projection -= contrast.weight * self.gram @ self.usual
        spatial = self._usual_spatial
        for _ in range(rounds + 1):
            prior = np.kron(linalg.inv(spatial), np.eye(self._waveforms))
            covariance = linalg.inv(contrast.weight * self.gram + prior)
            mean = (covariance @ projection).reshape(size)
            scatter = mean @ mean.T + np.einsum("atbt->ab", covariance.reshape(*size, *size))
            spatial = (scatter + inertia * self._usual_spatial) / (self._waveforms + inertia)
        return (self.design @ (self.usual + mean.ravel())).reshape(self._sources, RESPONSE), prior


def _unit(rows: np.ndarray) -> np.ndarray:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-30)
