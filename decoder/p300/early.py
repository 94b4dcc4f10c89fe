"""The contract of a decoder that can score a flash before its epoch has ended."""

from abc import abstractmethod

import numpy as np

from decoder.base import Decoder
from decoder.p300.overlap import Overlap


class EarlyDecoder(Decoder):
    @abstractmethod
    def growing_scores(self, X: np.ndarray) -> np.ndarray:
        """Log-likelihood ratios after each number of samples from the flash on, shape (epochs, samples + 1).

        Each rests on no later sample. ``X`` has NaN for what was lost or is still to come.
        """

    @abstractmethod
    def overlap(self) -> Overlap: ...


def overlap_of(decoder: Decoder) -> Overlap:
    return decoder.overlap() if isinstance(decoder, EarlyDecoder) else Overlap.unknown()
