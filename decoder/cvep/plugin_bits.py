"""A classifier that knows nothing of codes tells single bits, as in EEG2Code (Nagel and Spüler 2019)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decoder.base import EpochInfo, Preprocessing
from decoder.cvep.edges import bits_of
from decoder.cvep.plugin_base import SOME_CODES, CodePlugin
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.plugins.classifier import Classifier
from decoder.trials.plugin import window_lengths

# Chosen with linear classifiers on held-out calibration runs, as were the band and the epoch.
_MOST_BITS = 8000  # in one fit; 20,000 gained nothing
_MOST_VALUES = 2**24  # in their epochs, which a model may have to store
_FEWEST_BITS = 3  # below which a correlation tells nothing


class _Scored(NamedTuple):
    classifier: Classifier
    bit_rate: float
    window: np.ndarray
    scores: np.ndarray  # of the bits whose epochs it holds


class BitPlugin(CodePlugin):
    """Each bit has a short epoch from its onset, labelled with the attended code's bit.

    A code's score is its correlation with the classifier's scores of the bits so far, so any code has one.
    """

    usual = Preprocessing(band=(2.0, 50.0), notch=True, start=0.0, stop=0.2, rate=120.0, latency=0.0)
    _latest: _Scored | None = None

    def _own_facts(self, info: EpochInfo) -> dict[str, Any]:
        return {"bit_rate": Codes.of(info.classes or SOME_CODES).sets[0].bit_rate}

    def _fit_final(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> None:
        self.rate_, longest = info.rate, X.shape[2]
        slowest = min(each.bit_rate for each in Codes.of(info.classes).sets)
        lengths = window_lengths(self.plugin, self.preprocessing, longest, info.rate)
        self.lengths_ = [n for n in lengths if len(self._onsets(n, slowest)) >= _FEWEST_BITS]
        if not self.lengths_:
            raise self.plugin.refusal(
                f"asks for an epoch up to {self._preprocessing.stop:g} s after each bit, and the trials give "
                f"{self._preprocessing.start + longest / info.rate:.2f} s. Shorten its EPOCH"
            )
        self._fit_all(*self._examples(X, y), info, [self._width], 1 / slowest, classes=2)

    def _fit_fold(self, X: np.ndarray, y: np.ndarray) -> list[Classifier]:
        return [self._classifier(self.facts_[0]).fit(*self._examples(X, y), classes=2)]

    def _spans(self) -> np.ndarray:
        return np.array(self.lengths_) - self._width + 1

    def _scores(self, classifiers: list[Classifier], epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        scores = self._bit_scores(classifiers[0], epoch, shown.bit_rate)
        bits = np.array([bits_of(code, len(scores)) for code in shown.codes])
        return _standardised(bits) @ _standardised(scores)

    def _bit_scores(self, classifier: Classifier, window: np.ndarray, bit_rate: float) -> np.ndarray:
        """Only new bits are scored, unless channel repair has changed the earlier samples."""
        onsets, scores, latest = self._onsets(window.shape[1], bit_rate), np.empty(0), self._latest
        if latest and latest.classifier is classifier and latest.bit_rate == bit_rate:
            earlier = window[:, : latest.window.shape[1]]
            if earlier.shape == latest.window.shape and np.allclose(earlier, latest.window, 1e-9, 1e-9):
                scores = latest.scores
        if len(new := onsets[len(scores) :]):
            both = classifier.scores(self._epochs(window)[new])
            scores = np.concatenate([scores, both[:, 1] - both[:, 0]])
        self._latest = _Scored(classifier, bit_rate, window.copy(), scores)
        return scores

    def _examples(self, X: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The epochs of the trials' bits, in the order of time, and the bits. Of too many, a seeded draw."""
        classes, random = Codes.restore(self.codes_), np.random.RandomState(0)
        share = max(min(_MOST_BITS, _MOST_VALUES // (X.shape[1] * self._width)) // len(X), 1)
        epochs, bits = [], []
        for trial, attended in zip(X, map(classes.code, y), strict=True):
            onsets = self._onsets(X.shape[2], attended.bit_rate)
            drawn = np.sort(random.permutation(len(onsets))[:share])
            epochs.append(self._epochs(trial)[onsets[drawn]])
            bits.append(bits_of(attended.codes[0], len(onsets))[drawn])
        return np.concatenate(epochs), np.concatenate(bits)

    @property
    def _width(self) -> int:
        """Samples in a bit's epoch."""
        return self._preprocessing.length(self.rate_)

    def _onsets(self, length: int, bit_rate: float) -> np.ndarray:
        """The first sample of each bit's epoch, for those that are whole in a window of this many samples."""
        onsets = np.arange(0, length, self.rate_ / bit_rate).round().astype(int)
        return onsets[onsets + self._width <= length]

    def _epochs(self, window: np.ndarray) -> np.ndarray:
        """One from each sample on, shape (samples, channels, times)."""
        return sliding_window_view(window, self._width, axis=1).transpose(1, 0, 2)


def _standardised(values: np.ndarray) -> np.ndarray:
    """With mean 0 and length 1 along the last axis, or all 0 where they are constant."""
    centred = values - values.sum(axis=-1, keepdims=True) / max(values.shape[-1], 1)
    length = np.linalg.norm(centred, axis=-1, keepdims=True)
    varies = length > 1e-12 * np.linalg.norm(values, axis=-1, keepdims=True)
    return np.divide(centred, length, out=np.zeros_like(centred), where=varies)
