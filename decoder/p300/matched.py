"""A matched filter for the target response, which allows for its latency and for changing noise."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from decoder.p300.noise import RATE, RESPONSE, NoiseModel, lag_products, local_precision
from decoder.p300.response import Contrast, PriorMean, ResponsePrior

COMPONENTS = 32
LATENCIES = np.linspace(-0.05, 0.05, 11)  # seconds by which a response may come early or late

_LOCAL_SHARE = 0.25  # of an epoch's own spatial covariance, in the one that it is judged by


@dataclass(frozen=True)
class SufficientStatistics:
    """All that the filter needs of a set of labelled epochs. Summaries add up."""

    products: np.ndarray  # of lagged samples
    weight: float  # about the number of epochs
    total: np.ndarray  # (channels, times) of all epochs
    strength: float  # the total of how strongly they were targets
    contrast: Contrast

    @classmethod
    def of(cls, X: np.ndarray, strength: np.ndarray, weights: np.ndarray) -> Self:
        total, contrast = np.tensordot(weights, X, 1), Contrast.of(X, strength, weights)
        return cls(lag_products(X, weights), float(weights.sum()), total, float(weights @ strength), contrast)

    def __add__(self, other: Self) -> Self:
        return type(self)(*(vars(self)[name] + vars(other)[name] for name in vars(self)))


@cache
def _delays() -> np.ndarray:
    """Matrices that shift a time course by each latency."""
    samples = np.arange(RESPONSE)
    return np.sinc(samples - samples[:, None] - RATE * LATENCIES[:, None, None])


@dataclass(frozen=True)
class MatchedFilter:
    noise: NoiseModel
    baseline: np.ndarray  # (components, RESPONSE): the whitened mean of other flashes
    response: np.ndarray  # likewise: what a target adds

    @classmethod
    def fit(cls, statistics: SufficientStatistics, prior_mean: PriorMean) -> Self:
        noise = NoiseModel.fit(statistics.products, statistics.weight, COMPONENTS)
        sources = noise.sources.shape[1]  # the more there are, the sooner their learnt prior overfits
        rounds = 12 if sources <= 16 else 5
        response, _ = ResponsePrior(noise, prior_mean).fit(statistics.contrast, rounds, sources**2 / 256)
        mean = noise.whiten(statistics.total)[:, -RESPONSE:] / statistics.weight
        return cls(noise, mean - response * statistics.strength / statistics.weight, response)

    def score(self, X: np.ndarray) -> np.ndarray:
        """Uncalibrated log-likelihood ratios at each latency, shape (epochs, latencies)."""
        white = self.noise.whiten(X)
        weights = local_precision(white)
        local = (white * weights) @ white.transpose(0, 2, 1) / white.shape[2]
        inverse = np.linalg.inv((1 - _LOCAL_SHARE) * np.eye(white.shape[1]) + _LOCAL_SHARE * local)
        residual, weights = white[..., -RESPONSE:] - self.baseline, weights[..., -RESPONSE:]
        scores = [
            np.sum((inverse @ response) * weights * (residual - response / 2), axis=(1, 2))
            for response in self.response @ _delays()
        ]
        return np.stack(scores, axis=1)


def over_latencies(scores: np.ndarray, jitter: float) -> np.ndarray:
    """Average the likelihood over latencies that are normal with this deviation, in seconds."""
    log_prior = -0.5 * (LATENCIES / jitter) ** 2
    return np.logaddexp.reduce(scores + log_prior, axis=1) - np.logaddexp.reduce(log_prior)
