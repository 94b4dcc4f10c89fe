"""Accuracy and rates of a set of selections, each with its 95% confidence interval."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, stdtrit

from decoder.itr import bits_per_minute, practical_bits_per_minute

WITH_INTERVALS = ("symbol_accuracy", "itr", "practical_rate")
_TAIL = 0.025


class Estimate(NamedTuple):
    value: float | None = None
    low: float | None = None
    high: float | None = None


def spelling_estimates(
    symbols: int, right: Sequence[bool], seconds: Sequence[float], reuse: int = 1
) -> dict[str, float | None]:
    """Each of ``WITH_INTERVALS``, with its limits under ``NAME_low`` and ``NAME_high``.

    ``seconds`` is each selection's time, pause included. Where the same EEG counts in up to ``reuse``
    selections, as in overlapping groups, the variance is at most that many times larger (Hoeffding's bound
    for U-statistics), so the selections count as that many times fewer.
    """
    estimates = [Estimate()] * len(WITH_INTERVALS)
    if len(right):
        count, accuracy, time = len(right) / reuse, float(np.mean(right)), float(np.mean(seconds))
        accuracies, times = _clopper_pearson(accuracy, count), _mean_limits(seconds, count)
        correlation = 0.0
        if 0 < accuracy < 1 and np.ptp(seconds) > 1e-9:
            correlation = float(np.corrcoef(np.logical_not(right), seconds)[0, 1])
        estimates = [Estimate(accuracy, *accuracies)] + [
            _rate(partial(formula, symbols), accuracy, accuracies, time, times, correlation)
            for formula in (bits_per_minute, practical_bits_per_minute)
        ]
    return {
        name + suffix: figure
        for name, estimate in zip(WITH_INTERVALS, estimates, strict=True)
        for suffix, figure in zip(("", "_low", "_high"), estimate, strict=True)
    }


def _clopper_pearson(accuracy: float, count: float) -> tuple[float, float]:
    """Exact binomial limits. A bootstrap would give no width when every selection is right."""
    right, wrong = accuracy * count, (1 - accuracy) * count
    low = betaincinv(right, wrong + 1, _TAIL) if right else 0.0
    high = betaincinv(right + 1, wrong, 1 - _TAIL) if wrong else 1.0
    return float(low), float(high)


def _mean_limits(seconds: Sequence[float], count: float) -> tuple[float, float] | None:
    """Student's limits for the logarithm of the mean, which keeps them above zero."""
    mean = float(np.mean(seconds))
    if count < 2 or mean <= 0:
        return None
    factor = math.exp(stdtrit(count - 1, 1 - _TAIL) * np.std(seconds, ddof=1) / math.sqrt(count) / mean)
    return mean / factor, mean * factor


def _rate(
    rate: Callable[[float, float], float],
    accuracy: float,
    accuracies: tuple[float, float],
    time: float,
    times: tuple[float, float] | None,
    correlation: float,
) -> Estimate:
    """The method of variance estimates recovery (MOVER), on the logarithm of the rate.

    How far the limits of accuracy and of time each move it is added like two correlated standard errors.
    ``correlation`` is between being wrong and taking long, which both lower the rate.
    """
    value = rate(accuracy, time)
    if times is None:
        return Estimate(value)

    def limit(other_accuracy: float, other_time: float, sign: int) -> float:
        moved = rate(other_accuracy, time)
        if not (value and moved):  # at chance there is no logarithm, so both limits are taken at once
            return rate(other_accuracy, other_time)
        first, second = abs(math.log(moved / value)), abs(math.log(other_time / time))
        distance = math.sqrt(max(first**2 + second**2 + 2 * correlation * first * second, 0))
        return value * math.exp(sign * distance)

    return Estimate(value, limit(accuracies[0], times[1], -1), limit(accuracies[1], times[0], 1))
