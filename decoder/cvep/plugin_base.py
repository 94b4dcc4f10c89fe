"""What both ways to adapt a plug-in to codes share: held-out trials turn its scores into evidence."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from decoder.base import EpochInfo, Preprocessing
from decoder.calibration import Fold
from decoder.cvep.base import CodeDecoder
from decoder.cvep.scaling import TOO_FEW, can_scale, code_folds, fit_scaling
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.plugins.adapter import PluginDecoder
from decoder.plugins.classifier import Classifier
from decoder.trials.temperatures import relative_evidence

# For a build before any run is known: shifts of an m-sequence
_CYCLE = "0000100101100111110001101110101"
SOME_CODES = Codes((CodeSet(tuple(_CYCLE[lag:] + _CYCLE[:lag] for lag in (0, 8, 16, 24)), 60.0),))


class CodePlugin(PluginDecoder, CodeDecoder):
    detects_idle = False
    lengths_: list[int]  # samples, of the windows at which its scores were calibrated

    @property
    def preprocessing(self) -> Preprocessing:
        return replace(self._preprocessing, stop=None)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        classes = Codes.of(info.classes)
        if not can_scale(y, classes):
            raise self.plugin.refusal(TOO_FEW)
        self.codes_ = classes.stored()
        self._fit_final(X, y, info)
        folds = ((partial(self._scores, self._fit_fold(X[a], y[a])), b) for a, b in self._folds(y))
        self.temperatures_, self.held_out_ = fit_scaling(folds, X, y, classes, self.lengths_, self._spans())
        self._check_independent()
        return self

    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """Log-likelihoods relative to their mean. 0 before the first window."""
        self.check_codes(shown.codes, shown.bit_rate)
        if epoch.shape[1] < self.lengths_[0]:
            return np.zeros(len(shown.codes))
        epoch = epoch[:, : self._usable(epoch.shape[1])]
        temperature = np.interp(epoch.shape[1], self.lengths_, self.temperatures_)
        return relative_evidence(temperature * self._scores(self._classifiers, epoch, shown))

    def check_codes(self, codes: Sequence[str], bit_rate: float | None = None) -> None:
        """Refuse codes that it cannot score. Their rate is known only once the screen has been measured."""

    def _folds(self, y: np.ndarray) -> list[Fold]:
        return code_folds(y)

    def _usable(self, length: int) -> int:
        """The samples that are scored, of a window of this many."""
        return length

    def _spans(self) -> np.ndarray:
        """How much EEG the scores of each of ``lengths_`` rest on."""
        return np.array(self.lengths_)

    @abstractmethod
    def _fit_final(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> None:
        """Fit the classifiers that will spell, and set ``lengths_``."""

    @abstractmethod
    def _fit_fold(self, X: np.ndarray, y: np.ndarray) -> list[Classifier]:
        """Classifiers like those, from some of the trials."""

    @abstractmethod
    def _scores(self, classifiers: list[Classifier], epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """On any scale, shape (codes,), from a window of shape (channels, times)."""
