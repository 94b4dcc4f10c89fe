"""Follow the background of one trial, which may be far from the calibration's.

A muscle tenses, or an electrode works loose. Equations: docs/methods.md, "A trial's own noise".
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from decoder.cvep.edges import RATE
from decoder.trials.noise import Whitener, innovations

# The first was selected on held-out calibration trials. The rest were set.
_PRIOR_SECONDS = 1.0  # the weight of the calibration's covariance
_BURST_SECONDS = 0.15  # over which the power is taken that weighs a sample
_PRIOR_POWER_WEIGHT = 0.5  # of the usual power, beside a weight of 1 for that
_QUIETEST = 0.5  # of the usual variance: a direction with less was filtered out, or has lost its signal too
_ROUNDS = 2


class Weighed(NamedTuple):
    """Whitened EEG, whose sample t has the precision ``weights[t] * precision``."""

    samples: np.ndarray  # (times, signals)
    weights: np.ndarray  # (times,) about 1; 0 where lost, and low in a burst
    precision: np.ndarray  # (signals, signals)

    @property
    def weighted(self) -> np.ndarray:
        """Each sample times its precision."""
        return (self.samples @ self.precision) * self.weights[:, None]

    @property
    def white(self) -> np.ndarray:
        """Each sample times its weight, with the precision's symmetric root, which keeps directions alike."""
        variances, axes = np.linalg.eigh(self.precision)
        return self.samples @ ((axes * np.sqrt(variances)) @ axes.T) * self.weights[:, None]


def whiten_trial(whitener: Whitener, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (signals, times): samples of shape (times, signals), and a mask of those that could be had."""
    samples, held = innovations(whitener["taps"], signals[None])
    return samples[0].astype(np.float32), held[0]


def weigh(samples: np.ndarray, held: np.ndarray, power: float) -> Weighed:
    """Estimate the noise of a stretch of ``whiten_trial``'s output, whose usual power is ``power``."""
    prior, span = _PRIOR_SECONDS * RATE, round(_BURST_SECONDS * RATE)
    weights, count = held.astype(np.float32), uniform_filter1d(held.astype(np.float32), span)
    for _ in range(_ROUNDS):
        own = (samples.T * weights).astype(float) @ samples / power
        variances, axes = np.linalg.eigh((prior * np.eye(len(own)) + own) / (prior + held.sum()))
        precision = ((axes / np.maximum(variances, _QUIETEST)) @ axes.T).astype(np.float32)
        loudness = uniform_filter1d(np.mean((samples @ precision) * samples, axis=1), span) / power
        weights = held * (count + _PRIOR_POWER_WEIGHT) / (np.maximum(loudness, 0) + _PRIOR_POWER_WEIGHT)
    return Weighed(samples, weights.astype(np.float32), precision)
