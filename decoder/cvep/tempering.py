"""Turn the match of each code into calibrated evidence, with a trial's gain and latency integrated out.

Equations: docs/methods.md, "Evidence for codes".
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from decoder.calibration import log_sum
from decoder.cvep.response import SHIFTS, Match


class Tempering(NamedTuple):
    """What held-out trials fit. Models store the values in this order."""

    scale: float  # no model is exact, so its evidence is tempered
    gain: float  # of a new trial's response, against the fitted one
    gain_deviation: float  # from trial to trial
    jitter: float  # the deviation of the latency, in samples


# Set; no tuning. Held-out trials of five people gave values around the usual ones.
USUAL = Tempering(0.85, 0.9, 0.25, 0.7)
_PRIOR_DEVIATIONS = np.array(Tempering(0.25, 0.3, 0.5, 0.5))  # of their logarithms
_TRIAL_WEIGHT = 3.0  # a trial's windows overlap: together they count as this many


def temper(tempering: Tempering, match: Match) -> np.ndarray:
    """Log-likelihood ratios against nothing being attended, shape (…, codes)."""
    scale, gain, deviation, jitter = tempering
    product, energy = scale * match.product, scale * match.energy
    spread = 1 + deviation**2 * energy
    each = gain * product - gain**2 * energy / 2 + (deviation * (product - gain * energy)) ** 2 / (2 * spread)
    latencies = -((SHIFTS / jitter) ** 2) / 2
    return log_sum(each - np.log(spread) / 2 + (latencies - log_sum(latencies, 0))[:, None], -2)


def fit_tempering(matches: Sequence[Match], targets: Sequence[int]) -> Tempering:
    """By the cross-entropy of held-out trials, under a log-normal prior around the usual values.

    Each trial's match has shape (windows, SHIFTS, codes), and its target is one of those codes.
    """
    by_size: dict[int, list[int]] = {}
    for trial, each in enumerate(matches):
        by_size.setdefault(each.product.shape[-1], []).append(trial)
    batches = [
        (
            Match(*map(np.concatenate, zip(*(matches[trial] for trial in trials), strict=True))),
            np.concatenate([np.full(len(matches[trial].product), targets[trial]) for trial in trials]),
        )
        for trials in by_size.values()
    ]
    weight = _TRIAL_WEIGHT / max(len(each.product) for each in matches)

    def adjusted(steps: np.ndarray) -> Tempering:
        return Tempering(*(USUAL * np.exp(steps * _PRIOR_DEVIATIONS)).tolist())

    def loss(steps: np.ndarray) -> float:
        total = 0.0
        for batch, y in batches:
            evidence = temper(adjusted(steps), batch)
            total += np.sum(log_sum(evidence, 1) - evidence[np.arange(len(y)), y])
        return float(weight * total + steps @ steps / 2)

    bounds = [(-12, 4)] * len(USUAL)
    return adjusted(minimize(loss, np.zeros(len(USUAL)), bounds=bounds, options={"ftol": 1e-5}).x)
