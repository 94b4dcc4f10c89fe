"""The default P300 decoder, for epochs that were cut elsewhere."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from decoder.base import EpochInfo, Preprocessing
from decoder.p300.default import DefaultP300
from decoder.p300.epochs import FEWEST_FLASHES
from decoder.p300.noise import PREPROCESSING
from evospell.decoders.base import EpochClassifier, InputError

_NEEDED = (0.2, 0.4)  # seconds after a flash, in which most of the response lies
_FOLDS = 5
_SETTLING = 0.5  # seconds before the epoch, in which the high-pass forgets its start


class P300(EpochClassifier):
    """Tells target flashes from others, with a Bayesian matched filter on autoregressively whitened EEG.

    It reads -0.4 to 0.8 s around a flash, and makes do with any span that covers 0.2 to 0.4 s. Of the two
    classes, the rarer is taken for the target.

    Parameters
    ----------
    sfreq : float
        Samples a second. Needed for arrays; ``mne.Epochs`` bring this and the next two.
    tmin : float, optional
        Seconds from the flash to the first sample. Without it, an array starts at 0.
    ch_names : list of str, optional
        10-20 names give it a first guess at where the response lies, which helps with little training data.
    band : (float, float), optional
        Hz, of its causal filter. Default: 0.5 to 20. It works at 50 Hz, so nothing above 22.5 Hz passes.

    Attributes
    ----------
    classes_ : array of shape (2,)
    target_ : the one of ``classes_`` that was taken for the target
    bad_channels_ : dict
        The channels that were left out, and why.
    """

    kind = "p300"
    _decoder_type = DefaultP300

    def __init__(
        self,
        sfreq: float | None = None,
        tmin: float | None = None,
        ch_names: Sequence[str] | None = None,
        band: tuple[float, float] | None = None,
    ) -> None:
        self.sfreq, self.tmin, self.ch_names, self.band = sfreq, tmin, ch_names, band

    @property
    def EPOCH(self) -> tuple[float, float | None]:
        """What it asks for as a step of a plug-in."""
        return PREPROCESSING.start if self.tmin is None else self.tmin, PREPROCESSING.stop

    def _labels(self, y: np.ndarray, X: Any) -> tuple[np.ndarray, EpochInfo]:
        if len(self.classes_) != 2:
            raise InputError(
                f"y has {len(self.classes_)} classes. P300 tells two apart: targets and the rest."
            )
        counts = np.bincount(y)
        named = [str(label).lower() == "target" for label in self.classes_]
        self._target = named.index(True) if any(named) else int(counts[1] <= counts[0])
        self.target_, self._log_prior = self.classes_[self._target], np.log(counts / len(y))
        # Stretches of neighbours, which overlap, are held out together. Each needs both classes.
        folds = np.zeros(len(y), int)
        for label, count in enumerate(counts):
            folds[y == label] = np.arange(count) * _FOLDS // count
        return (y == self._target).astype(int), EpochInfo(self.sfreq_, (), folds)

    def _check_counts(self, y: np.ndarray) -> None:
        if (fewest := min(np.bincount(y, minlength=2))) < FEWEST_FLASHES:
            raise InputError(
                f"One class has {fewest} epochs with EEG, and each needs {FEWEST_FLASHES} or more."
            )

    def _filtered(self, data: np.ndarray, preprocessing: Preprocessing) -> np.ndarray:
        rate, first = self.sfreq_, self.tmin_
        last = first + data.shape[2] / rate
        if first > _NEEDED[0] + 1e-6 or last < _NEEDED[1] - 1e-6:
            raise InputError(
                f"By sfreq and tmin these epochs run from {first:g} to {last:.3g} s, and P300 needs at least "
                f"{_NEEDED[0]:g} to {_NEEDED[1]:g} s. Check those two, or cut -0.4 to 0.8 s."
            )
        before = max(math.ceil((first - preprocessing.start + _SETTLING) * rate), 0)
        after = max(math.ceil((preprocessing.end() - last) * rate) + 1, 0)
        # A mirror image continues the background best, of the three paddings tried on calibration runs.
        padded = np.pad(data, ((0, 0), (0, 0), (before, after)), mode="reflect")
        length = preprocessing.length(preprocessing.rate or rate)
        return self._cut(padded, first - before / rate, preprocessing, length)

    def _by_class(self, evidence: np.ndarray, trust: np.ndarray) -> np.ndarray:
        return self._log_prior + np.outer(evidence * trust, np.arange(2) == self._target)
