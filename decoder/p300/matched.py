"""A matched filter for the target response, which allows for its latency and for changing noise.

Equations: docs/methods.md, "Matched filter" and "Latency".
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from decoder.p300.noise import RATE, RESPONSE, NoiseModel, causal_precision, lag_products, local_precision
from decoder.p300.response import Contrast, PriorMean, ResponsePrior

# Set in development; no derivation or tuning is on record.
COMPONENTS = 32  # that a larger montage is cut to
LATENCIES = np.linspace(-0.05, 0.05, 11)  # seconds by which a response may come early or late
_LOCAL_SHARE = 0.25  # of an epoch's own spatial covariance, in the one that it is judged by
# The more sources there are, the sooner their learnt covariance overfits. So its inertia is
# (sources / _MANY_SOURCES)², and above that number it gets fewer rounds of expectation-maximisation.
_MANY_SOURCES = 16
_ROUNDS, _ROUNDS_FOR_MANY = 12, 5


@dataclass(frozen=True)
class SufficientStatistics:
    """All that the filter needs of a set of labelled epochs. Those of two sets add up.

    Models store the fields.

    Attributes
    ----------
    products : ndarray, shape ((LAGS + 1) × channels, (LAGS + 1) × channels)
        From ``lag_products``.
    weight : float
        The sum of the epochs' weights.
    total : ndarray, shape (channels, times)
        The weighted sum of the epochs, in µV.
    strength : float
        The weighted sum of their target strengths.
    contrast : Contrast
    """

    products: np.ndarray
    weight: float
    total: np.ndarray
    strength: float
    contrast: Contrast

    @classmethod
    def of(cls, X: np.ndarray, strength: np.ndarray, weights: np.ndarray) -> Self:
        """From epochs in µV, shape (epochs, channels, times), and their strengths and weights, (epochs,)."""
        total, contrast = np.tensordot(weights, X, 1), Contrast.of(X, strength, weights)
        return cls(lag_products(X, weights), float(weights.sum()), total, float(weights @ strength), contrast)

    def __add__(self, other: Self) -> Self:
        return type(self)(*(vars(self)[name] + vars(other)[name] for name in vars(self)))


@cache
def _delays() -> np.ndarray:
    """Sinc interpolation that delays a time course by each latency: (latencies, RESPONSE, RESPONSE)."""
    samples = np.arange(RESPONSE)
    return np.sinc(samples - samples[:, None] - RATE * LATENCIES[:, None, None])


@dataclass(frozen=True)
class MatchedFilter:
    """The Gaussian likelihood ratio of a target against a non-target, on whitened epochs.

    Attributes
    ----------
    noise : NoiseModel
    baseline : ndarray, shape (components, RESPONSE)
        The whitened mean of non-target flashes.
    response : ndarray, shape (components, RESPONSE)
        What a target of strength 1 adds to it.
    """

    noise: NoiseModel
    baseline: np.ndarray
    response: np.ndarray

    @classmethod
    def fit(cls, statistics: SufficientStatistics, prior_mean: PriorMean) -> Self:
        """Fit the noise model, and then the response under its prior."""
        noise = NoiseModel.fit(statistics.products, statistics.weight, COMPONENTS)
        sources = noise.sources.shape[1]
        rounds = _ROUNDS if sources <= _MANY_SOURCES else _ROUNDS_FOR_MANY
        inertia = (sources / _MANY_SOURCES) ** 2
        response, _ = ResponsePrior(noise, prior_mean).fit(statistics.contrast, rounds, inertia)
        mean = noise.whiten(statistics.total)[:, -RESPONSE:] / statistics.weight
        return cls(noise, mean - response * statistics.strength / statistics.weight, response)

    def score(self, X: np.ndarray) -> np.ndarray:
        """Score flashes at each of ``LATENCIES``.

        Parameters
        ----------
        X : ndarray, shape (epochs, channels, times)
            Epochs in µV.

        Returns
        -------
        scores : ndarray, shape (epochs, latencies)
            Log-likelihood ratios, not yet calibrated.
        """
        white = self.noise.whiten(X)
        weights = local_precision(white)
        local = (white * weights) @ white.transpose(0, 2, 1) / white.shape[2]
        inverse = np.linalg.inv((1 - _LOCAL_SHARE) * np.eye(white.shape[1]) + _LOCAL_SHARE * local)
        residual, weights = white[..., -RESPONSE:] - self.baseline, weights[..., -RESPONSE:]
        responses = self._responses
        linear = np.einsum("eks,lks->el", inverse @ (weights * residual), responses)
        squares = [np.sum((inverse @ response) * weights * response, axis=(1, 2)) for response in responses]
        return linear - np.stack(squares, axis=1) / 2

    def growing(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As ``score``, but sample by sample, and with each judged only by the noise before it.

        Parameters
        ----------
        X : ndarray, shape (epochs, channels, times)
            Epochs in µV, with NaN for what was lost or is still to come.

        Returns
        -------
        scores : ndarray, shape (epochs, latencies, RESPONSE)
            Summed up to each sample.
        shares : ndarray, shape (epochs, RESPONSE)
            Of the response's energy that they rest on.
        """
        white = self.noise.whiten(X)
        held = np.isfinite(white).all(axis=1, keepdims=True)
        white = np.where(held, white, 0)
        weights, responses = causal_precision(white, held)[..., -RESPONSE:], self._responses
        linear = np.einsum("eks,lks->els", white[..., -RESPONSE:] - self.baseline, responses)
        scores = np.cumsum(weights * (linear - np.sum(responses**2, axis=1) / 2), axis=2)
        energy = np.sum(self.response**2, axis=0)
        return scores, np.cumsum(held[:, 0, -RESPONSE:] * energy, axis=1) / (energy.sum() + 1e-30)

    @property
    def _responses(self) -> np.ndarray:
        """At each latency, shape (latencies, components, RESPONSE)."""
        return self.response @ _delays()


def over_latencies(scores: np.ndarray, jitter: float) -> np.ndarray:
    """Integrate the latency out, under a normal prior.

    Parameters
    ----------
    scores : ndarray, shape (epochs, latencies, ...)
        From ``MatchedFilter.score`` or ``growing``.
    jitter : float
        The latency's standard deviation, in seconds.

    Returns
    -------
    scores : ndarray, shape (epochs, ...)
    """
    log_prior = -0.5 * (LATENCIES / jitter) ** 2
    return np.logaddexp.reduce(np.moveaxis(scores, 1, -1) + log_prior, axis=-1) - np.logaddexp.reduce(
        log_prior
    )
