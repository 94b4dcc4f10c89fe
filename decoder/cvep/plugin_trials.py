"""A classifier that takes the codes gets whole trials, and scores the codes itself."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from decoder.base import EpochInfo
from decoder.calibration import Fold, stratified_folds
from decoder.cvep.base import PREPROCESSING
from decoder.cvep.plugin_base import SOME_CODES, CodePlugin
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.plugins.classifier import Classifier, alike
from decoder.plugins.plugin import Plugin, PluginError
from decoder.trials.plugin import PACE, window_lengths

SETTER = "set_codes"
_DRIFT = 0.004  # seconds by the end of a trial, up to which two bit rates count as one: a sample at 250 Hz


class WholeTrialPlugin(CodePlugin):
    """Labels index ``codes``, which holds each code of the calibration once, attended or not.

    One classifier, fitted on whole trials, scores every window. If it cannot, there is one for each window,
    as for flicker. For other codes, a copy of it is told them through ``set_codes``.
    """

    usual = PREPROCESSING

    def __init__(self, plugin: Plugin, params: Mapping[str, Any]) -> None:
        super().__init__(plugin, params)
        self._retold: dict[Classifier, tuple[CodeSet, Classifier]] = {}  # the latest copy of each

    @property
    def takes_codes(self) -> bool:
        return "codes" in self._taken

    def _own_facts(self, info: EpochInfo) -> dict[str, Any]:
        sets = Codes.of(info.classes or SOME_CODES).sets
        codes = dict.fromkeys(code for each in sets for code in each.codes)
        return {"codes": list(codes), "bit_rate": median(each.bit_rate for each in sets)}

    def _check_step(self, step: Any) -> None:
        super()._check_step(step)
        for name in {"codes", "bit_rate"} - self._taken:
            if getattr(step, name, None) is not None and (self.takes_codes or hasattr(step, SETTER)):
                raise self.plugin.refusal(
                    f"gives {type(step).__name__} its own {name}, where a run may show others. "
                    "Leave that at None, and it is filled in"
                )

    def _fit_final(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> None:
        self.lengths_ = window_lengths(self.plugin, self._preprocessing, X.shape[2], info.rate)
        self.seconds_ = X.shape[2] / info.rate
        known, classes = CodeSet(**self._own_facts(info)), Codes.of(info.classes)
        if not all(self._keeps_time(each.bit_rate, known.bit_rate) for each in classes.sets):
            rates = " and ".join(f"{rate:g}" for rate in sorted({each.bit_rate for each in classes.sets}))
            raise self.plugin.refusal(
                f"takes one bit rate, and these runs have {rates}. Choose some with --run"
            )
        labels, count = self._labels(y, known), len(known.codes)
        self._fit_all(X, labels, info, self.lengths_[-1:], PACE, classes=count)
        self.scoring_changes_it_ = False
        if len(self.lengths_) > 1 and not self._try_shorter(X[:1]):
            self._warnings.clear()
            self._fit_all(X, labels, info, self.lengths_, PACE, classes=count)
        self._check_setter(X[:3, :, : self.lengths_[-1]], known)

    def _fit_fold(self, X: np.ndarray, y: np.ndarray) -> list[Classifier]:
        labels, count = self._labels(y, self._known), len(self._known.codes)
        return [
            self._classifier(facts).fit(X[..., : facts["n_times"]], labels, classes=count)
            for facts in self.facts_
        ]

    def _folds(self, y: np.ndarray) -> list[Fold]:
        """One that will only ever score codes that it has learnt may need them all in each fold."""
        learnt_all = len(np.unique(self._labels(y, self._known))) == len(self._known.codes)
        if learnt_all and not self._classifiers[-1].offers(SETTER):
            return stratified_folds(y)
        return super()._folds(y)

    def check_codes(self, codes: Sequence[str], bit_rate: float | None = None) -> None:
        known = self._known
        if self._knows(CodeSet(tuple(codes), bit_rate or known.bit_rate)) or self._classifiers[-1].offers(
            SETTER
        ):
            return
        change = "other codes than its calibration"
        if set(codes) <= set(known.codes):
            change = f"{bit_rate:g} bits a second, and its calibration {known.bit_rate:g}"
        raise self.plugin.refusal(
            f"cannot score this run, which shows {change}. Calibrate again, or give its classifier a method "
            f"{SETTER}(codes, bit_rate)"
        )

    def _usable(self, length: int) -> int:
        if len(self._classifiers) < len(self.lengths_):
            return min(length, self.lengths_[-1])
        return max(filled for filled in self.lengths_ if filled <= length)

    def _scores(self, classifiers: list[Classifier], epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        classifier = classifiers[self.lengths_.index(epoch.shape[1]) if len(classifiers) > 1 else 0]
        order = self._known
        if not self._knows(shown):
            # Sorted, so that codes which are dealt anew in each trial are told only once
            order = CodeSet(tuple(sorted(set(shown.codes))), shown.bit_rate)
            if self._retold.get(classifier, (None,))[0] != order:
                self._retold[classifier] = order, _told(classifier, order)
            classifier = self._retold[classifier][1]
        if self.scoring_changes_it_:
            classifier = classifier.copy()
        return classifier.scores(epoch[None])[0, [order.codes.index(code) for code in shown.codes]]

    @property
    def _known(self) -> CodeSet:
        return CodeSet(tuple(self.facts_[0]["codes"]), self.facts_[0]["bit_rate"])

    def _knows(self, shown: CodeSet) -> bool:
        known = self._known
        return set(shown.codes) <= set(known.codes) and self._keeps_time(shown.bit_rate, known.bit_rate)

    def _keeps_time(self, bit_rate: float, known: float) -> bool:
        return abs(bit_rate / known - 1) * self.seconds_ <= _DRIFT

    def _labels(self, y: np.ndarray, known: CodeSet) -> np.ndarray:
        classes = Codes.restore(self.codes_)
        return np.array([known.codes.index(classes.code(label).codes[0]) for label in y])

    def _try_shorter(self, X: np.ndarray) -> bool:
        """Whether the classifier of whole trials also takes their beginnings."""
        if "n_times" in self._taken:
            return False
        try:
            tried = self._classifiers[-1].copy()
            scores = [tried.scores(X[..., :length]) for length in (self.lengths_[-1], *self.lengths_)]
        except PluginError:
            return False
        # pyntbci's rCCA centres its templates in place, so each window would depend on those before it.
        self.scoring_changes_it_ = not np.array_equal(scores[0], scores[-1])
        return True

    def _check_setter(self, X: np.ndarray, known: CodeSet) -> None:
        """One that went on scoring the old codes would spell wrongly without an error."""
        classifier = self._classifiers[-1]
        if classifier.offers(SETTER):
            backwards = _told(classifier, CodeSet(tuple(known.codes[::-1]), known.bit_rate))
            first, second = backwards.scores(X)[:, ::-1], classifier.scores(X)
            if not alike(first - first[:, :1], second - second[:, :1]):
                raise self.plugin.refusal(
                    f"does not follow {SETTER}: given its own codes in reverse, it must give its scores in "
                    "reverse. Mend that method, or remove it"
                )


def _told(classifier: Classifier, shown: CodeSet) -> Classifier:
    return classifier.after(SETTER, list(shown.codes), shown.bit_rate, classes=len(shown.codes))
