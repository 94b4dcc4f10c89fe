"""Scale any scores of a growing window into log-likelihoods, from few held-out trials."""

import numpy as np
from scipy.special import log_softmax

from decoder.calibration import fit_temperature

_LARGEST_SEPARATION = 100.0  # d'², far beyond the first flawless window of real EEG


def window_temperatures(scores: np.ndarray, y: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The factor for each window, whether the scores are correlations, distances or likelihoods.

    If scores are normal, and the target's lies a margin above its rivals', the factor is that margin over
    their variance. This needs no trial to have gone wrong, so it is steadier than a fit for each window. One
    fit over all windows then corrects it for scores that are not normal. Past the first window at which
    every trial is right, errors can no longer be counted, and the evidence is taken to grow with the EEG.

    Parameters
    ----------
    scores : ndarray, shape (windows, trials, classes)
        Of held-out trials, from the shortest window to the longest.
    y : ndarray, shape (trials,)
    spans : ndarray, shape (windows,)
        How much EEG each window's scores rest on, in any unit.
    """
    classes = scores.shape[2]
    centred = scores - scores.mean(axis=2, keepdims=True)
    pattern = np.eye(classes)[y] - 1 / classes
    margin = np.maximum(np.sum(centred * pattern, axis=(1, 2)) / np.sum(pattern**2), 0)
    variance = (
        np.mean((centred - margin[:, None, None] * pattern) ** 2, axis=(1, 2)) * classes / (classes - 1)
    )
    # A classifier that gives only labels, and is always right, leaves no variance.
    factors = _ratio(margin, np.maximum(variance, margin**2 / _LARGEST_SEPARATION))
    flawless = np.flatnonzero(np.all(scores.argmax(axis=2) == y, axis=1) & (margin > 0))
    last = flawless[0] if len(flawless) else len(scores) - 1
    factors[last:] = _ratio(factors[last] * margin[last] * spans[last:] / spans[last], margin[last:])
    counted = (factors[:, None, None] * centred)[: last + 1]
    return factors * fit_temperature(counted.reshape(-1, classes), np.tile(y, last + 1))


def relative_evidence(scores: np.ndarray) -> np.ndarray:
    """Log-likelihoods relative to their mean, along the last axis."""
    return log_softmax(scores, axis=-1) + np.log(scores.shape[-1])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.divide(above, below, out=np.zeros(len(below)), where=below > 0)
