"""What both ways to adapt a plug-in to codes share: held-out trials turn its scores into evidence."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from decoder.base import EpochInfo, Preprocessing
from decoder.calibration import Fold, grouped_folds, stratified_folds
from decoder.cvep.base import CodeDecoder
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.plugins.adapter import PluginDecoder
from decoder.plugins.classifier import Classifier
from decoder.plugins.temperatures import window_temperatures
from decoder.trials.plugin import relative_evidence

_FOLDS = 4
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
        sets = [classes.set_of(label) for label in y]
        if len(y) < 2 or min(len(shown.codes) for shown, _ in sets) < 2:
            raise self.plugin.refusal(
                "needs two trials that show several codes, to calibrate its scores on held-out ones. "
                "Calibrate longer"
            )
        self.codes_ = classes.stored()
        self._fit_final(X, y, info)
        scores = np.full((len(self.lengths_), len(y), len(classes)), -np.inf)
        for train, test in self._folds(y):
            fold = self._fit_fold(X[train], y[train])
            for row in test:
                shown, columns = sets[row]
                scores[:, row, columns] = [self._scores(fold, X[row, :, :n], shown) for n in self.lengths_]
        self._check_independent()
        # Where the trials differ in their number of codes, the commonest number stands for all.
        sizes = np.array([len(shown.codes) for shown, _ in sets])
        rows = np.flatnonzero(sizes == np.bincount(sizes).argmax())
        self.temperatures_ = window_temperatures(
            np.stack([scores[:, row, sets[row][1]] for row in rows], axis=1),
            np.array([y[row] - sets[row][1].start for row in rows]),
            self._spans(),
        )
        for row, (_, columns) in enumerate(sets):
            scores[-1, row, columns] = relative_evidence(self.temperatures_[-1] * scores[-1, row, columns])
        self.held_out_ = {"index": np.arange(len(y)), "scores": scores[-1]}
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
        """Whole codes are held out if enough were attended, since it will score some that it never saw."""
        return grouped_folds(y, _FOLDS) if len(np.unique(y)) >= _FOLDS else stratified_folds(y)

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
