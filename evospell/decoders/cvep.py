"""The default c-VEP decoder, for epochs that were cut elsewhere."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from decoder.base import EpochInfo
from decoder.cvep.base import CodeDecoder
from decoder.cvep.default import DefaultCVEP
from decoder.cvep.stimulus import Codes, CodeSet
from evospell.decoders.base import InputError
from evospell.decoders.trials import (
    TrialClassifier,
    by_label,
    cells,
    check_sorting,
    is_rest,
    metadata_rows,
)
from evospell.errors import warn_of

GivenCodes = str | Sequence[Any] | np.ndarray | Mapping[Any, Any]

_BIT_RATES = 1.0, 1000.0  # bits a second; beyond these, another unit was meant
_FEWEST_JUDGED = 8  # held-out epochs, below which a poor result may be bad luck
_POOR_RANK = 0.7  # the share of rivals that an epoch's own code outscores; chance gives a half


class CVEP(TrialClassifier):
    """Tells which binary code was attended, by predicting each code's EEG from one learnt response.

    Every code is a class, whether or not ``y`` holds it, and ``set_codes`` gives a fitted one others. It
    reads all of an epoch from the onset on, and scores epochs of any length.

    Parameters
    ----------
    sfreq : float
        Samples a second. Needed for arrays; ``mne.Epochs`` bring this and the next two.
    tmin : float, optional
        Seconds from the onset of the codes to the first sample. Without it, an array starts at 0.
    ch_names : list of str, optional
    codes : dict from label to code, or list of codes
        A code is one cycle, as text of 0 and 1 or as a row of them; 1 is bright, and None marks rest. An
        array of codes × bits, or a cell of ``events.tsv``, counts as a list. With a list, ``y`` holds places
        in it, from 0; other labels must name every code, in their sorted order. It may be left out for the
        targets of ``evospell.read_epochs``, whose metadata gives each epoch's own codes.
    bit_rate : float
        Bits a second. That metadata gives this too.
    band : (float, float), optional
        Hz, of its causal filter. Default: that of the default decoder.

    Attributes
    ----------
    classes_ : array of shape (n_classes,)
    codes_ : list
        The code of each of ``classes_`` as text, and None for rest. From metadata, those of the first epoch.
    bit_rate_ : float
    bad_channels_ : dict
        The channels that were left out, and why.
    """

    kind = "cvep"
    _decoder_type = DefaultCVEP
    _shortest = 0.1
    _any_length = True
    decoder_: CodeDecoder
    bit_rate_: float

    def __init__(
        self,
        sfreq: float | None = None,
        tmin: float | None = None,
        ch_names: Sequence[str] | None = None,
        codes: GivenCodes | None = None,
        bit_rate: float | None = None,
        band: tuple[float, float] | None = None,
    ) -> None:
        self.sfreq, self.tmin, self.ch_names, self.band = sfreq, tmin, ch_names, band
        self.codes, self.bit_rate = codes, bit_rate

    def fit(self, X: Any, y: Any) -> Self:
        """As ``EpochClassifier.fit``. It warns where held-out epochs do not follow their codes."""
        super().fit(X, y)
        index, scores = (np.asarray(self.decoder_.held_out_[key]) for key in ("index", "scores"))
        ranks = [
            np.sum(row[np.isfinite(row)] < row[label]) / (np.isfinite(row).sum() - 1)
            for row, label in zip(scores, self._fitted_labels[index.astype(int)], strict=True)
            if label >= 0 and np.isfinite(row).sum() > 1
        ]
        if len(ranks) >= _FEWEST_JUDGED and np.mean(ranks) < _POOR_RANK:
            check = "Check the order of the codes, and bit_rate, sfreq and tmin."
            warn_of([f"Held-out epochs hardly follow the codes of their labels. {check}"])
        return self

    def set_codes(self, codes: GivenCodes, bit_rate: float | None = None) -> Self:
        """Score other codes from now on, with the response that was fitted.

        The keys of a dict, or the places in a list, become ``classes_``. The bit rate stays unless given.
        """
        check_is_fitted(self)
        rate = _checked_rate(self.bit_rate_ if bit_rate is None else bit_rate)
        self._name_classes(_labelled(codes, []), [])
        self.codes, self.bit_rate, self.bit_rate_, self._dealt_anew = codes, rate, rate, False
        return self

    def _labels(self, y: np.ndarray, X: Any) -> tuple[np.ndarray, EpochInfo]:
        labels = self.classes_.tolist()
        if self.codes is not None:
            self._name_classes(_labelled(self.codes, labels), labels)
            rates = [row["bit_rate"] for row in metadata_rows(X, "bit_rate")] or [None]
            self.bit_rate_ = _checked_rate(rates[0] if self.bit_rate is None else self.bit_rate)
            shown = [self._shown] * len(y)
        else:
            self._name_classes(_first_codes(X, labels), labels)
            shown = self._stated(X)
            self.bit_rate_ = shown[0].bit_rate
        self._dealt_anew = len({each.codes for each in shown}) > 1
        places = self._decoder_labels(np.searchsorted(self.classes_, labels)[y])
        classes = Codes.gather(shown)
        targets = [
            classes.of_codes(each)[place] if place >= 0 else -1
            for each, place in zip(shown, places, strict=True)
        ]
        return np.array(targets), EpochInfo(self.sfreq_, (), np.arange(len(y)), classes=classes)

    def _name_classes(self, codes: Mapping[Any, Any], labels: list[Any]) -> None:
        """The classes are the labels of the codes, and those of ``labels`` that mean rest."""
        by_label("codes", codes, labels)
        if len({isinstance(label, str) for label in (*codes, *labels)}) > 1:
            raise InputError("The labels of the codes mix text and numbers. Give one or the other.")
        classes = np.unique([*codes, *(label for label in labels if label not in codes)])
        self.codes_ = _checked_codes(by_label("codes", codes, classes.tolist()))
        self.classes_, self._attended = classes, [index for index, code in enumerate(self.codes_) if code]

    @property
    def _shown(self) -> CodeSet:
        return CodeSet(tuple(filter(None, self.codes_)), self.bit_rate_)

    def _stated(self, X: Any) -> list[CodeSet]:
        """Each epoch's own codes by its metadata, in the order of the classes. Empty if it has none."""
        symbols, shown = self.classes_[self._attended].tolist(), []
        for row in metadata_rows(X, "symbols", "codes"):
            codes = _codes_by_symbol(row)
            if odd := set(codes) ^ set(symbols):
                raise InputError(
                    f"Only some epochs show the symbol {min(odd)!r}. Fit on epochs of one layout, and give "
                    "another layout to set_codes."
                )
            rate = _checked_rate(row.get("bit_rate") if self.bit_rate is None else self.bit_rate)
            shown.append(CodeSet(tuple(filter(None, _checked_codes([codes[s] for s in symbols]))), rate))
        return shown

    def _check_counts(self, y: np.ndarray) -> None:
        super()._check_counts(y)
        self._fitted_labels = y

    def _evidence(self, epochs: np.ndarray, X: Any) -> np.ndarray:
        shown = self._stated(X) if self.codes is None else []
        if self._dealt_anew and not shown:
            raise InputError(
                "The symbols changed their codes from epoch to epoch in training, and these epochs do not "
                "tell theirs. Give mne.Epochs with their metadata, or call set_codes."
            )
        pairs = zip(epochs, shown or [self._shown] * len(epochs), strict=True)
        return np.array([self.decoder_.evidence(epoch, codes) for epoch, codes in pairs])


def _codes_by_symbol(row: Mapping[str, Any]) -> dict[str, str]:
    symbols, codes = cells(row["symbols"]), cells(row["codes"])
    if not codes or len(codes) != len(symbols):
        raise InputError(
            f"An epoch's metadata has {len(symbols)} symbols and {len(codes)} codes. Give codes."
        )
    return dict(zip(symbols, codes, strict=True))


def _first_codes(X: Any, labels: list[Any]) -> dict[str, str]:
    """The code of each symbol in the first epoch, from the columns of events.tsv."""
    rows = metadata_rows(X, "symbols", "codes")
    if not rows:
        raise InputError(
            "These epochs do not tell their codes. Give them, as in "
            'CVEP(codes=["0110…", "1011…"], bit_rate=60), with y counting them from 0.'
        )
    codes = _codes_by_symbol(rows[0])
    if odd := [label for label in labels if label not in codes and not is_rest(label)]:
        raise InputError(
            f'The label {odd[0]!r} is none of the symbols shown. Give epochs.metadata["target"] as y, or '
            "give codes."
        )
    return codes


def _labelled(codes: GivenCodes, labels: list[Any]) -> dict[Any, Any]:
    """By label. ``labels`` are the sorted ones of ``y``, which say what a list means."""
    if isinstance(codes, Mapping):
        return dict(codes)
    try:
        listed = cells(codes) if isinstance(codes, str) else list(codes)
    except TypeError:
        raise InputError(f"codes is {codes!r:.60}. Give a list of codes, or a dict by label.") from None
    if all(isinstance(label, Real) and label in range(len(listed)) for label in labels):
        return dict(enumerate(listed))
    named = labels if len(labels) == len(listed) else [label for label in labels if not is_rest(label)]
    # A cell is in the order of the layout, which symbols such as _ and < do not sort into.
    if len(named) != len(listed) or (isinstance(codes, str) and isinstance(labels[0], str)):
        raise InputError(
            f"The labels {labels!r:.80} do not say which of the {len(listed)} codes each means. Count them "
            "from 0, or give codes as a dict from label to code."
        )
    check_sorting("codes", named)
    return dict(zip(named, listed, strict=True))


def _checked_codes(given: Sequence[Any]) -> list[str | None]:
    codes = [None if code is None else _as_text(code) for code in given]
    shown = list(filter(None, codes))
    if not shown or len(codes) < 2:
        raise InputError("There are fewer than two classes. Give all the codes that were shown.")
    if twice := [code for code in shown if shown.count(code) > 1]:
        raise InputError(f"Two classes have the code {twice[0]:.24}…. Give each its own.")
    return codes


def _as_text(code: Any) -> str:
    bits = list(code) if np.iterable(code) else []
    if not bits or not all(np.ndim(bit) == 0 and bit in ("0", "1", 0, 1) for bit in bits):
        raise InputError(
            f'A code is {code!r:.40}. Each must be a cycle of 0 and 1, as in "0110" or [0, 1, 1, 0], and an '
            "array must be codes × bits."
        )
    return "".join(str(int(bit)) for bit in bits)


def _checked_rate(rate: Any) -> float:
    if not isinstance(rate, Real) or not _BIT_RATES[0] <= float(rate) <= _BIT_RATES[1]:
        raise InputError(f"bit_rate is {rate!r}. Give the codes' bits a second, such as 60.")
    return float(rate)
