"""A plug-in as a decoder of flashes."""

from typing import Any, Self

import numpy as np

from decoder.auc import area_under_curve
from decoder.base import EpochInfo, Preprocessing
from decoder.calibration import apply_llr, cross_validate, fit_llr
from decoder.plugins.adapter import PluginDecoder
from decoder.plugins.classifier import Classifier

_REVERSED_AUC = 0.3  # which chance does not reach, even with a few dozen targets


class FlashPlugin(PluginDecoder):
    """Labels are 1 for a target and 0 for the rest. Held-out selections scale the score (Platt 1999)."""

    kind = "p300"
    usual = Preprocessing(band=(1.0, 20.0), notch=True, start=0.0, stop=0.8, rate=100.0)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        facts = self._facts(info, X.shape[2])

        def held_out(train: np.ndarray, test: np.ndarray) -> np.ndarray:
            return _contrast(self._classifier(facts).fit(X[train], y[train]), X[test])

        spacing = np.inf if info.onsets is None else float(np.median(np.abs(np.diff(info.onsets))))
        self._fit_all(X, y, info, [X.shape[2]], spacing)
        index, scores = cross_validate(held_out, y, info.groups)
        self._check_independent()
        if len(np.unique(y[index])) > 1 and area_under_curve(scores, y[index] == 1) < _REVERSED_AUC:
            self._warnings.append(
                f"The plug-in {self.plugin.name} scores targets lower than the rest: check its sign."
            )
        self.scaling_ = fit_llr(scores, y[index])
        self.held_out_ = {"index": index, "scores": apply_llr(self.scaling_, scores)}
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return apply_llr(self.scaling_, _contrast(self._classifiers[0], X))

    def _own_facts(self, info: EpochInfo) -> dict[str, Any]:
        return {}


def _contrast(classifier: Classifier, X: np.ndarray) -> np.ndarray:
    scores = classifier.scores(X)
    return scores[:, 1] - scores[:, 0]


ADAPTER = FlashPlugin
