"""The default SSVEP decoder, for epochs that were cut elsewhere."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from scipy.stats import rankdata

from decoder.base import EpochInfo
from decoder.signal.stream import NYQUIST_SHARE
from decoder.ssvep.default import DefaultSSVEP
from decoder.ssvep.stimulus import Frequencies
from evospell.decoders.base import InputError
from evospell.decoders.trials import (
    COUNTED,
    TrialClassifier,
    by_label,
    cells,
    check_sorting,
    is_rest,
    metadata_rows,
)
from evospell.errors import warn_of

ByClass = Sequence[float | None] | Mapping[Any, float | None]

_LOWEST_NAMED = 4.0  # Hz; labels that go lower count symbols, and name no frequency
_OWN_RESPONSE, _OTHERS_RESPONSE = 1.0, 3.0  # standard errors, under and over which a class seems misplaced


class SSVEP(TrialClassifier):
    """Tells which frequency was attended, by the likelihood of phase-locked and free-running responses.

    It reads all of an epoch from the onset of the flicker on, and takes the classes to be equally likely.

    Parameters
    ----------
    sfreq : float
        Samples a second. Needed for arrays; ``mne.Epochs`` bring this and the next two.
    tmin : float, optional
        Seconds from the onset of the flicker to the first sample. Without it, an array starts at 0.
    ch_names : list of str, optional
        Of more than 12 channels, 10-20 names tell it which lie over the visual cortex.
    frequencies : dict from label to Hz, or list in the order of the sorted labels
        None marks a class of rest. It may be left out where the labels are text such as ``"12.5"`` and
        ``"rest"``, as in MOABB, or the targets of ``evospell.read_epochs``, whose metadata gives them.
    phases : dict or list like ``frequencies``, optional
        At the onset, in multiples of π. They let the classes share one response, which helps with few trials.
    band : (float, float), optional
        Hz, of its causal filter. Default: 3 to 90.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
    frequencies_ : list
        Hz of each of ``classes_``, and None for rest.
    bad_channels_ : dict
        The channels that were left out, and why.
    """

    kind = "ssvep"
    _decoder_type = DefaultSSVEP
    _shortest = 0.2

    def __init__(
        self,
        sfreq: float | None = None,
        tmin: float | None = None,
        ch_names: Sequence[str] | None = None,
        frequencies: ByClass | None = None,
        phases: ByClass | None = None,
        band: tuple[float, float] | None = None,
    ) -> None:
        self.sfreq, self.tmin, self.ch_names, self.band = sfreq, tmin, ch_names, band
        self.frequencies, self.phases = frequencies, phases

    def fit(self, X: Any, y: Any) -> Self:
        """As ``EpochClassifier.fit``. It warns where the EEG shows the frequencies in another order."""
        super().fit(X, y)
        data, labels = self._unpack(X)[0][:, self.rows_], np.searchsorted(self.classes_, np.asarray(y))
        if misplaced := self._misplaced(data, labels):
            warn_of(
                [f"The frequencies seem to be in another order than the classes: {'; '.join(misplaced)}."]
            )
        return self

    def _misplaced(self, data: np.ndarray, y: np.ndarray) -> list[str]:
        """The classes that raise the power at another's frequency and not at their own, if there are two."""
        hertz = np.array([self.frequencies_[index] for index in self._attended])
        slopes = np.nan_to_num(np.diff(data))
        waves = np.exp(2j * np.pi * np.outer(np.arange(slopes.shape[2]) / self.sfreq_, hertz))
        power = np.sum(np.abs(slopes @ waves) ** 2, axis=1)
        ranks = rankdata(power, axis=0)  # which no artefact can sway
        standard = (ranks - ranks.mean(axis=0)) / np.maximum(ranks.std(axis=0), 1e-9)
        found = []
        for own, index in enumerate(self._attended):
            excess = standard[y == index].sum(axis=0) / np.sqrt(np.sum(y == index))
            if excess[own] < _OWN_RESPONSE and excess.max() > _OTHERS_RESPONSE:
                label = self.classes_.tolist()[index]
                found.append(f"{label!r} responds at {hertz[excess.argmax()]:g} Hz, not {hertz[own]:g}")
        return found if len(found) >= max(2, len(hertz) // 4) else []

    def _labels(self, y: np.ndarray, X: Any) -> tuple[np.ndarray, EpochInfo]:
        if len(self.classes_) < 2:
            raise InputError("y has one class. Give trials of two or more.")
        frequencies, phases = self.frequencies, self.phases
        if frequencies is None:
            frequencies, stated = _from_metadata(X, self.classes_) or (self._named_frequencies(), None)
            phases = stated if phases is None else phases
        self.frequencies_ = self._in_order("frequencies", frequencies)
        self._attended = [index for index, hertz in enumerate(self.frequencies_) if hertz is not None]
        hertz = [value for value in self.frequencies_ if value is not None]
        if not hertz or min(hertz) <= 0 or max(hertz) >= NYQUIST_SHARE * self.sfreq_:
            raise InputError(
                f"The frequencies are {self.frequencies_}. At {self.sfreq_:g} samples a second they must lie "
                f"above 0 and under {NYQUIST_SHARE * self.sfreq_:g} Hz."
            )
        angles = [] if phases is None else self._in_order("phases", phases)
        classes = Frequencies(tuple(hertz), tuple(angles[index] or 0.0 for index in self._attended if angles))
        return self._decoder_labels(y), EpochInfo(self.sfreq_, (), np.arange(len(y)), classes=classes)

    def _named_frequencies(self) -> ByClass:
        """Whole numbers are not read as Hz: tools such as MOABB count classes with them."""
        try:
            named = [None if is_rest(label) else float(label) for label in self.classes_]
        except ValueError:
            named = [0.0]
        if self.classes_.dtype.kind in "iub" or any(
            hertz is not None and hertz < _LOWEST_NAMED for hertz in named
        ):
            raise InputError(
                f"The labels {self.classes_.tolist()} name no frequencies. Give them, as in "
                f"SSVEP(frequencies={{label: hertz, ...}}), with None for rest. {COUNTED}"
            )
        return dict(zip(self.classes_.tolist(), named, strict=True))

    def _in_order(self, name: str, given: ByClass) -> list[float | None]:
        labels = self.classes_.tolist()
        if isinstance(given, Mapping):
            given = by_label(name, given, labels)
        else:
            check_sorting(name, labels)
            if name == "frequencies" and _permutes(labels, given):
                raise InputError(
                    f"{name} is {list(given)}, and the sorted labels are {labels}. Give a dict by label."
                )
        try:
            values = [None if value is None else float(value) for value in given]
        except (TypeError, ValueError):
            values = []
        if len(values) != len(labels) or not all(value is None or math.isfinite(value) for value in values):
            raise InputError(
                f"{name} is {given!r:.80}, and y has the {len(labels)} classes {labels}. "
                "Give a number for each, and None for rest; best as a dict from label to value."
            )
        return values


def _permutes(labels: list[Any], given: Any) -> bool:
    """Whether the labels name these very values, in another order."""
    try:
        named = [None if is_rest(label) else float(label) for label in labels]
        return list(given) != named and set(given) == set(named)
    except (TypeError, ValueError):
        return False


def _from_metadata(X: Any, labels: np.ndarray) -> tuple[ByClass, ByClass | None] | None:
    """The frequency and phase of each symbol, from the columns of events.tsv, if the labels are symbols."""
    if not (rows := metadata_rows(X, "symbols", "frequencies")):
        return None
    symbols, frequencies, phases = (cells(rows[0].get(name)) for name in ("symbols", "frequencies", "phases"))
    if not all(label in symbols or is_rest(label) for label in labels):
        return None
    by_symbol = (dict(zip(symbols, map(float, values), strict=False)) for values in (frequencies, phases))
    return next(by_symbol), next(by_symbol) or None
