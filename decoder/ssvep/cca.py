"""Canonical correlation with sinusoids, which needs no calibration."""

import numpy as np

from decoder.ssvep.correlation import CorrelationDecoder, Learnt, references
from decoder.ssvep.flicker import Sinusoids
from decoder.trials.spatial import loaded

# Set in development; no derivation or tuning is on record.
_FILTER_BANK_SLOPE, _ONE_BAND_SLOPE = 12, 9  # evidence for a unit of score, and a second of the window

_LOADING = 1e-6  # only keeps an inverse finite


class FilterBankCCA(CorrelationDecoder):
    """The squared canonical correlation with each target's harmonics, in five bands (Chen et al. 2015)."""

    needs_calibration = False

    def _correlate(self, learnt: Learnt, bands: np.ndarray, flicker: Sinusoids) -> np.ndarray:
        centred = bands - bands.mean(axis=2, keepdims=True)
        roots = np.linalg.cholesky([loaded(covariance, _LOADING) for covariance in centred @ centred.mT])
        waves = references(flicker, bands.shape[2])
        products = (centred @ waves.reshape(-1, bands.shape[2]).T).reshape(*bands.shape[:2], len(waves), -1)
        whitened = np.linalg.inv(roots)[:, None] @ products.transpose(0, 2, 1, 3)
        return np.linalg.eigvalsh(whitened @ whitened.mT)[..., -1]

    def _prior_slope(self, seconds: np.ndarray) -> np.ndarray:
        return _FILTER_BANK_SLOPE * seconds


class CCA(FilterBankCCA):
    """The same in one band (Lin et al. 2007)."""

    bands = 1

    def _prior_slope(self, seconds: np.ndarray) -> np.ndarray:
        return _ONE_BAND_SLOPE * seconds
