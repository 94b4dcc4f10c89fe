"""What every c-VEP decoder promises beyond ``Decoder``: it scores codes that it was never fitted on."""

from abc import abstractmethod

import numpy as np

from decoder.base import Decoder, Preprocessing
from decoder.cvep.edges import RATE
from decoder.cvep.stimulus import Codes, CodeSet

PREPROCESSING = Preprocessing(band=(2.0, 90.0), notch=True, start=0.0, stop=None, rate=RATE, latency=0.0)
CHECKED_WINDOWS = (0.2, 0.3, 0.45, 0.7, 1.0, 1.5, 2.0, 3.0)  # seconds at which evidence is calibrated


def checked_lengths(longest: int) -> list[int]:
    """The samples of those windows that are shorter than a trial, and then the trial's."""
    return [*(round(window * RATE) for window in CHECKED_WINDOWS if window * RATE < longest), longest]


class CodeDecoder(Decoder):
    """``fit`` gets labels that index the ``Codes`` in ``info.classes``, and keeps those in ``codes_``.

    Its ``held_out_`` scores are minus infinity for the codes that a trial did not show.
    """

    kind = "cvep"
    takes_pool = False
    codes_: list[dict]  # as ``Codes.stored`` gives them

    @abstractmethod
    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """Log-likelihoods of shape (codes,), from an epoch of shape (channels, times) in µV."""

    def learn(self, X: np.ndarray, posterior: np.ndarray, shown: CodeSet | None = None) -> None:
        """``posterior`` is over the codes ``shown``, and short of 1 by the chance that none was attended.

        By default they are those of the calibration's first trial.
        """
        raise NotImplementedError

    @property
    def adapts(self) -> bool:
        return type(self).learn is not CodeDecoder.learn

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """The ``evidence`` for the calibration's own codes, shape (epochs, classes)."""
        sets = Codes.restore(self.codes_).sets
        return np.array([np.concatenate([self.evidence(epoch, shown) for shown in sets]) for epoch in X])
