"""Task-discriminant component analysis (Liu et al. 2021)."""

import numpy as np

from decoder.ssvep.correlation import CorrelationDecoder, Learnt, inner, references
from decoder.ssvep.flicker import Sinusoids
from decoder.trials.spatial import discriminant_filters, scatter

# Set in development; no derivation or tuning is on record.
_DELAYS = 5  # copies of the EEG, each one sample later
_COMPONENTS = 8  # discriminant filters
_SLOPE = 45  # evidence for a unit of score at a window of 1 s; it grows with the window's root


class TDCA(CorrelationDecoder):
    """Correlation with each target's mean, through discriminant filters over channels and delays.

    Each trial is joined to its projection on a target's sinusoids. Where no target has a second trial, the
    filters separate that projection from the rest.
    """

    def _learn(self, bands: np.ndarray, y: np.ndarray, flicker: Sinusoids) -> Learnt:
        waves = references(flicker, bands.shape[3])
        filters, templates = zip(*(_fit_band(band, y, waves) for band in bands.swapaxes(0, 1)), strict=True)
        return {"filters": np.array(filters), "templates": np.array(templates, np.float32)}

    def _correlate(self, learnt: Learnt, bands: np.ndarray, flicker: Sinusoids) -> np.ndarray:
        length = min(bands.shape[2], learnt["templates"].shape[3])
        trial = (learnt["filters"] @ _delayed(bands[..., :length])).astype(np.float32)
        templates, waves = (
            learnt["templates"][..., :length],
            references(flicker, length).astype(np.float32).mT,
        )
        trial_steady, templates_steady = trial[:, None] @ waves, templates @ waves
        match = inner(trial[:, None], templates) + inner(trial_steady, templates_steady)
        trial_power = inner(trial, trial)[:, None] + inner(trial_steady, trial_steady)
        templates_power = inner(templates, templates) + inner(templates_steady, templates_steady)
        return match / np.sqrt(np.maximum(trial_power * templates_power, 1e-30))

    def _prior_slope(self, seconds: np.ndarray) -> np.ndarray:
        return _SLOPE * np.sqrt(seconds)


def _delayed(X: np.ndarray) -> np.ndarray:
    """Shape (…, delays × signals, times). Nothing after the window is read."""
    padded = np.pad(X, [*[(0, 0)] * (X.ndim - 1), (0, _DELAYS - 1)])
    return np.concatenate([padded[..., delay : delay + X.shape[-1]] for delay in range(_DELAYS)], axis=-2)


def _fit_band(X: np.ndarray, y: np.ndarray, waves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The filters, shape (components, delays × signals), and templates, (classes, components, times)."""
    trials = _delayed(X)
    means = np.array([trials[y == k].mean(axis=0) for k in range(len(waves))])
    steady = means @ waves.mT @ waves
    if len(trials) > len(means):
        deviations = trials - means[y]
        within = scatter(deviations) + scatter(deviations @ waves[y].mT)
        between = scatter(means - means.mean(axis=0)) + scatter(steady - steady.mean(axis=0))
    else:
        within, between = scatter(means - steady), scatter(steady)
    filters = discriminant_filters(between, within / len(trials), _COMPONENTS)
    return filters, filters @ means
