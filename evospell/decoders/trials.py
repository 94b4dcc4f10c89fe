"""What the classifiers share whose epoch is a whole trial, and whose classes are the symbols shown."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from decoder.base import Preprocessing
from evospell.decoders.base import EpochClassifier, InputError

COUNTED = (
    "Where a tool replaces the labels by 0, 1, 2…, give a list, in the order of your labels when sorted."
)
_REST = ("rest", "none", "idle")


class TrialClassifier(EpochClassifier):
    _shortest: ClassVar[float]  # seconds of stimulation
    _attended: list[int]  # the place in ``classes_`` of each of the decoder's classes; the others are rest

    @property
    def EPOCH(self) -> tuple[float, float | None]:
        """What it asks for as a step of a plug-in."""
        return self._decoder_type().preprocessing.start if self.tmin is None else self.tmin, None

    def _decoder_labels(self, y: np.ndarray) -> np.ndarray:
        labels = np.full(len(self.classes_), -1)
        labels[self._attended] = range(len(self._attended))
        return labels[y]

    def _check_counts(self, y: np.ndarray) -> None:
        if not np.any(y >= 0):
            raise InputError("No epoch of attended flicker holds EEG.")

    def _filtered(self, data: np.ndarray, preprocessing: Preprocessing) -> np.ndarray:
        last = self.tmin_ + (data.shape[2] - 1) / self.sfreq_
        if last - max(self.tmin_, 0) < self._shortest - 1.5 / self.sfreq_:
            raise InputError(
                f"By sfreq and tmin these epochs run from {self.tmin_:g} to {last:.3g} s, and "
                f"{type(self).__name__} needs {self._shortest:g} s of flicker or more. Check those two, or "
                "cut longer epochs."
            )
        length = math.floor((last - preprocessing.start) * (preprocessing.rate or self.sfreq_))
        return self._cut(data, self.tmin_, preprocessing, length)

    def _by_class(self, evidence: np.ndarray, trust: np.ndarray) -> np.ndarray:
        scores = np.zeros((len(evidence), len(self.classes_)))  # the evidence is against rest
        scores[:, self._attended] = evidence * (trust[:, None] > 0)
        return scores


def is_rest(label: Any) -> bool:
    return str(label).lower() in _REST


def by_label(name: str, given: Mapping[Any, Any], labels: list[Any]) -> list[Any]:
    """The value of each label, and None for rest."""
    known = {label: None for label in labels if is_rest(label)} | dict(given)
    if lacking := [label for label in labels if label not in known]:
        raise InputError(f"{name} has nothing for the label {lacking[0]!r}. It has: {list(given)}. {COUNTED}")
    return [known[label] for label in labels]


def check_sorting(name: str, labels: list[Any]) -> None:
    """Refuse a list for numbers whose order as text, with 10 before 2, is not what it would mean."""
    texts = [label for label in labels if isinstance(label, str)]
    numbers = [float(label) for label in texts if label.replace(".", "", 1).isdecimal()]
    if numbers != sorted(numbers):
        raise InputError(f"As text, the labels sort as {labels}. Give {name} as a dict from label to value.")


def metadata_rows(X: Any, *columns: str) -> list[dict[str, Any]]:
    """Each epoch's row of events.tsv, if these are ``mne.Epochs`` whose metadata has the columns."""
    tables: list[Any] = [getattr(part, "metadata", None) for part in (X if isinstance(X, list) else [X])]
    if any(table is None or not set(columns) <= set(table) for table in tables):
        return []
    return [row for table in tables for row in table.to_dict("records")]


def cells(value: Any) -> list[str]:
    if isinstance(value, list | tuple):
        return list(map(str, value))
    return value.split() if isinstance(value, str) and value != "n/a" else []
