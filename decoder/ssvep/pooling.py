"""Pool the default's evidence with ensemble TRCA's, which errs on other trials.

Equations: docs/methods.md, "Pooling with TRCA".
"""

from typing import Any, TypedDict

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from decoder.base import VISUAL_LATENCY, EpochInfo
from decoder.ssvep.flicker import Sinusoids
from decoder.ssvep.mixture import TRIAL_WEIGHT
from decoder.ssvep.trca import EnsembleTRCA

# Selected on held-out calibration runs.
_PRIOR_WEIGHTS = np.array([0.7, 0.4])  # of the likelihood and of TRCA

# In simulation, weights from 8 trials were too bold and slowed it, and those from 24 did little harm.
_FEWEST_TRIALS = 24

# Set in development; no derivation or tuning is on record.
_PRIOR_DEVIATION = 0.25  # of each weight
_LONGEST_SECONDS = 1.5  # of TRCA's window, which bounds its cost; one of CHECKED_WINDOWS


class Pooling(TypedDict):
    """Models store the keys."""

    trca: dict[str, Any]  # its state
    samples: int  # the most of an epoch that it reads
    weights: np.ndarray  # (2,) of the likelihood and of TRCA


def fit_pooling(
    X: np.ndarray, y: np.ndarray, info: EpochInfo, evidence: np.ndarray
) -> tuple[Pooling | None, np.ndarray]:
    """Fit TRCA, and both weights by the cross-entropy of held-out trials, under a normal prior.

    Parameters
    ----------
    X : ndarray, shape (epochs, channels, times)
        In µV, with NaN for what was lost.
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest.
    info : EpochInfo
    evidence : ndarray, shape (epochs, windows, classes)
        The likelihood's, of each trial held out, at ``CHECKED_WINDOWS`` and at its end.

    Returns
    -------
    pooling : Pooling or None
        None unless the flicker is phase-locked, and enough trials lost nothing, with two of each class.
    evidence : ndarray, shape (epochs, windows, classes)
        Pooled, for the trials that TRCA could score.
    """
    flicker = Sinusoids.of(info)
    X = X[..., : flicker.samples(VISUAL_LATENCY + _LONGEST_SECONDS)]
    whole = np.flatnonzero((y >= 0) & np.isfinite(X).all(axis=(1, 2)))
    counts = np.bincount(y[whole], minlength=len(flicker.frequencies))
    if not flicker.phases or counts.sum() < _FEWEST_TRIALS or counts.min() < 2:
        return None, evidence
    trca = EnsembleTRCA()
    index, theirs = trca.fit_and_hold_out(X[whole], y[whole], info)
    trials = whole[index]
    theirs = theirs[:, np.minimum(range(evidence.shape[1]), theirs.shape[1] - 1)]

    def loss(weights: np.ndarray) -> float:
        pooled = log_softmax(weights[0] * evidence[trials] + weights[1] * theirs, axis=2)
        steps = (weights - _PRIOR_WEIGHTS) / _PRIOR_DEVIATION
        cross_entropy = -pooled[np.arange(len(trials)), :, y[trials]]
        return float(TRIAL_WEIGHT * cross_entropy.mean(axis=1).sum() + steps @ steps / 2)

    weights, pooled = minimize(loss, _PRIOR_WEIGHTS, bounds=[(0, None)] * 2).x, evidence.copy()
    pooled[trials] = _pooled(weights, evidence[trials], theirs)
    return Pooling(trca=trca.get_state(), samples=X.shape[2], weights=weights), pooled


def pool(pooling: Pooling | None, epoch: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """The evidence, shape (classes,), of an epoch (channels, times). With a gap, TRCA has no say."""
    if pooling is None:
        return evidence
    held = np.isfinite(epoch[:, : pooling["samples"]]).all(axis=0)
    length = int(held.sum())
    if not (length and held[:length].all()):
        return evidence
    theirs = EnsembleTRCA().set_state(pooling["trca"]).decision_function(epoch[None, :, :length])[0]
    return _pooled(pooling["weights"], evidence, theirs)


def _pooled(weights: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """Classes are on the last axis. Their total against rest stays the likelihood's."""
    total = np.logaddexp.reduce(ours, axis=-1, keepdims=True)
    return log_softmax(weights[0] * ours + weights[1] * theirs, axis=-1) + total
