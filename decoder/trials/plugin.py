"""A plug-in as a decoder of trials."""

from dataclasses import replace
from typing import Self

import numpy as np

from decoder.base import EpochInfo, Preprocessing
from decoder.calibration import fit_temperature, stratified_folds
from decoder.plugins.adapter import PluginDecoder
from decoder.plugins.plugin import Plugin
from decoder.trials.temperatures import relative_evidence

WINDOWS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)  # seconds; the whole trial comes last
PACE = 0.1  # seconds between two looks at a trial


class TrialPlugin(PluginDecoder):
    """A classifier takes epochs of one length, so there is one for each of ``WINDOWS``.

    Evidence comes from the longest that the EEG so far fills. A plug-in that fixes its epoch has one
    classifier. Held-out trials give each a temperature. Labels count the symbols in the order of the layout.
    """

    detects_idle = False

    @property
    def preprocessing(self) -> Preprocessing:
        return replace(self._preprocessing, stop=None)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        classes = len(info.classes or ())
        folds = [(train, test) for train, test in stratified_folds(y) if len(np.unique(y[train])) == classes]
        if not folds:
            raise self.plugin.refusal(
                "needs two trials of each target, to calibrate its scores on held-out ones. Calibrate longer"
            )
        self.lengths_ = window_lengths(self.plugin, self._preprocessing, X.shape[2], info.rate)
        self._fit_all(X, y, info, self.lengths_, PACE)
        index, self.temperatures_ = np.concatenate([test for _, test in folds]), []
        for facts, length in zip(self.facts_, self.lengths_, strict=True):
            window = X[..., :length]
            parts = [self._classifier(facts).fit(window[a], y[a]).scores(window[b]) for a, b in folds]
            scores = np.concatenate(parts)
            self.temperatures_.append(fit_temperature(scores, y[index]))
        self._check_independent()
        order = np.argsort(index)
        self.held_out_ = {
            "index": index[order],
            "scores": relative_evidence(self.temperatures_[-1] * scores)[order],
        }
        self.classes_ = classes
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Log-likelihoods relative to their mean, shape (epochs, classes). 0 before the first window."""
        filled = int(np.searchsorted(self.lengths_, X.shape[2], side="right")) - 1
        if filled < 0:
            return np.zeros((len(X), self.classes_))
        scores = self._classifiers[filled].scores(X[..., : self.lengths_[filled]])
        return relative_evidence(self.temperatures_[filled] * scores)


def window_lengths(plugin: Plugin, asked: Preprocessing, longest: int, rate: float) -> list[int]:
    """Samples in each window at which a plug-in is calibrated, for trials of ``longest`` samples."""
    if asked.stop is None:
        return [*(n for n in (asked.length(rate, w) for w in WINDOWS) if 1 < n < longest), longest]
    if asked.length(rate) > longest:
        raise plugin.refusal(
            f"asks for an epoch up to {asked.stop:g} s, and the trials give "
            f"{asked.start + longest / rate:.2f} s. Shorten its EPOCH"
        )
    return [asked.length(rate)]
