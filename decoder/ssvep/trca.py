"""Ensemble task-related component analysis (Nakanishi et al. 2018)."""

import numpy as np

from decoder.ssvep.correlation import CorrelationDecoder, Learnt, inner, references
from decoder.ssvep.flicker import Sinusoids
from decoder.trials.spatial import discriminant_filters, scatter

# Set in development; no derivation or tuning is on record.
_SLOPE = 45  # evidence for a unit of score at a window of 1 s; it grows with the window's root


class EnsembleTRCA(CorrelationDecoder):
    """Correlation with each target's mean, through the filters that make every target's trials most alike."""

    def _learn(self, bands: np.ndarray, y: np.ndarray, flicker: Sinusoids) -> Learnt:
        waves = references(flicker, bands.shape[3])
        filters = np.array(
            [[_filter(band[y == k], own) for k, own in enumerate(waves)] for band in bands.swapaxes(0, 1)]
        )
        means = np.stack([bands[y == k].mean(axis=0) for k in range(len(waves))], axis=1)
        # All the filters together act only through their Gram matrix, whose root is never the larger.
        filters = np.asarray(np.linalg.qr(filters, mode="r"))
        return {"filters": filters, "templates": (filters[:, None] @ means).astype(np.float32)}

    def _correlate(self, learnt: Learnt, bands: np.ndarray, flicker: Sinusoids) -> np.ndarray:
        length = min(bands.shape[2], learnt["templates"].shape[3])
        trial = (learnt["filters"] @ bands[..., :length])[:, None].astype(np.float32)
        templates = learnt["templates"][..., :length]
        power = inner(trial, trial) * inner(templates, templates)
        return inner(trial, templates) / np.sqrt(np.maximum(power, 1e-30))

    def _prior_slope(self, seconds: np.ndarray) -> np.ndarray:
        return _SLOPE * np.sqrt(seconds)


def _filter(trials: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """The filter, shape (signals,), under which these (trials, signals, times) are most alike.

    A lone trial has none to resemble, and is made most like its sinusoids, ``waves``.
    """
    repeatable = trials.mean(axis=0) if len(trials) > 1 else trials[0] @ waves.T
    return discriminant_filters(repeatable @ repeatable.T, scatter(trials) / len(trials), 1)[0]
