"""Reconvolution CCA (Thielen et al. 2015, 2021): the baseline of c-VEP."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
from scipy.linalg import eigh

from decoder.base import EpochInfo
from decoder.cvep.base import PREPROCESSING, CodeDecoder, checked_lengths
from decoder.cvep.edges import RATE, cached_trains, edge_trains, lagged, reconvolve, whole_blocks
from decoder.cvep.scaling import TOO_FEW, can_scale, code_folds, fit_scaling
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.errors import DecoderError
from decoder.trials.spatial import loaded
from decoder.trials.temperatures import relative_evidence

_LAGS = round(0.3 * RATE)  # of each response, as in the papers
_LOADING = 1e-3  # one short code cannot tell all the lags apart, nor a common reference all the channels


class ReconvolutionCCA(CodeDecoder):
    """One spatial filter, and one response to each of a rising edge, a falling edge and the onset.

    CCA fits them together. A code's score is the correlation of the filtered EEG with the sum of the
    responses to its events. It takes the background for white, so the band matters.

    Attributes
    ----------
    filter_ : ndarray, shape (channels,)
    responses_ : ndarray, shape (3, lags)
        To an edge with its sign and without, which span those to the two edges; and to the onset.
    lengths_, temperatures_ : list of int, ndarray
        The samples of the windows at which held-out trials scaled the scores, and the factors.
    """

    detects_idle = False
    preprocessing = replace(PREPROCESSING, band=(4.0, 40.0))  # selected on held-out calibration trials

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        classes = Codes.of(info.classes)
        if not can_scale(y, classes):
            raise DecoderError(f"The decoder 'rcca' {TOO_FEW}, or use the default.")
        self.codes_ = classes.stored()
        self.filter_, self.responses_ = _fit(X, y, classes)
        self.lengths_ = checked_lengths(X.shape[2])
        folds = ((partial(_correlations, *_fit(X[a], y[a], classes)), b) for a, b in code_folds(y))
        spans = np.array(self.lengths_)
        self.temperatures_, self.held_out_ = fit_scaling(folds, X, y, classes, self.lengths_, spans)
        return self

    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """Log-likelihoods relative to their mean."""
        temperature = np.interp(epoch.shape[1], self.lengths_, self.temperatures_, left=0)
        return relative_evidence(temperature * _correlations(self.filter_, self.responses_, epoch, shown))


def _events(trains: np.ndarray) -> np.ndarray:
    """Shape (codes, 3, times)."""
    onset = np.zeros_like(trains[:, :1])
    onset[..., 0] = 1
    return np.concatenate([trains[:, :2], onset], axis=1)


def _fit(X: np.ndarray, y: np.ndarray, classes: Codes) -> tuple[np.ndarray, np.ndarray]:
    channels = X.shape[1]
    products = np.zeros((channels + 3 * _LAGS,) * 2)
    for epoch, label in zip(X, y, strict=True):
        events = _events(edge_trains(classes.code(label), epoch.shape[1]))[0]
        both = np.hstack([epoch.T, *lagged(events, _LAGS)])
        both -= both.mean(axis=0)
        products += both.T @ both
    eeg, cross = products[:channels, :channels], products[channels:, :channels]
    regression = np.linalg.solve(loaded(products[channels:, channels:], _LOADING), cross)
    spatial = eigh(cross.T @ regression, loaded(eeg, _LOADING))[1][:, -1]
    return spatial, (regression @ spatial).reshape(3, _LAGS)


def _correlations(
    spatial: np.ndarray, responses: np.ndarray, epoch: np.ndarray, shown: CodeSet
) -> np.ndarray:
    length = epoch.shape[1]
    events = _events(cached_trains(shown, whole_blocks(length))[..., :length])
    templates, signal = reconvolve(events, responses[..., None])[..., 0], spatial @ epoch
    templates, signal = templates - templates.mean(axis=1, keepdims=True), signal - signal.mean()
    return templates @ signal / np.maximum(np.linalg.norm(templates, axis=1) * np.linalg.norm(signal), 1e-30)
