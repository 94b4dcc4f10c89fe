"""Whether a calibration of flashes has enough, judged by its held-out scores.

A linear filter that is estimated from n effective epochs reaches a separation (d'²) of S / (1 + p / (n S)),
where S is that of the true filter, and p the number of free parameters (Raudys's learning curve of the
nearest-mean classifier). The held-out separation thus gives S, and with it what more epochs would add.
A flat stretch of the curve as measured would not do: it is flattest where nothing is learnt at all.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from decoder.auc import area_under_curve
from decoder.cross_validation import POOR_AUC

FREE_PARAMETERS = 85.0  # of the default decoder, in effect; benchmarks/calibration.py fits it
LITTLE_GAIN = 0.1


@dataclass(frozen=True)
class Sufficiency:
    auc: float
    gain: float  # the share that twice the calibration would add to the separation, from 0 to 1
    enough: bool


def assess_calibration(
    scores: np.ndarray, y: np.ndarray, *, parameters: float = FREE_PARAMETERS, little: float = LITTLE_GAIN
) -> Sufficiency:
    """From held-out scores in any unit, and labels that are 1 for a target. Both have shape (flashes,)."""
    targets, others = int(np.sum(y == 1)), int(np.sum(y != 1))
    if not (targets and others and np.isfinite(scores).all()):
        return Sufficiency(0.5, 1.0, False)
    auc = area_under_curve(scores, y == 1)
    # As if one more target had scored by chance, so that a few flawless ones are no proof
    separation = separation_at((auc * targets + 0.5) / (targets + 1))
    noise = parameters * (1 / targets + 1 / others)
    best = (separation + np.sqrt(separation**2 + 4 * separation * noise)) / 2
    gain = float(noise / (2 * best + noise))
    return Sufficiency(auc, gain, gain <= little and auc >= POOR_AUC)


def separation_at(auc: float) -> float:
    """The d'² of two normal distributions with this AUC, and 0 below chance."""
    return float(2 * ndtri(max(auc, 0.5)) ** 2)
