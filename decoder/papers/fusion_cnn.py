"""Du et al. (2023), Front Neurosci 17, 1132290: one CNN on the stacked epochs of several subjects."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn

from decoder.base import EpochInfo, Preprocessing
from decoder.papers.features import end_to_end
from decoder.papers.network import FlashNetwork


@dataclass(kw_only=True, repr=False, eq=False)
class FusionCnnParallel(FlashNetwork):
    """Subjects are stacked along the channels (Table 1). One subject gives the paper's single-subject CNN."""

    joint = True
    preprocessing = Preprocessing(band=(0.1, 30), notch=True, stop=1.0, rate=120)

    epochs: int = 75
    batch_size: int = 32

    def layers(self, rows: int, columns: int) -> nn.Sequential:
        network = nn.Sequential(
            nn.Unflatten(1, (1, rows)),
            nn.ZeroPad2d((3, 4, 3, 4)),  # "same" padding for an even kernel
            nn.Conv2d(1, 16, 8),
            nn.ReLU(),
            nn.Dropout(0.5),
            nn.ZeroPad2d((2, 3, 2, 3)),
            nn.Conv2d(16, 32, 6),
            nn.MaxPool2d((min(rows, 2), 2)),  # before the ReLU: the same result for a quarter of its work
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(32 * max(rows // 2, 1) * (columns // 2), 64),
            nn.ReLU(),
            nn.Linear(64, 8),
            nn.ReLU(),
            nn.Linear(8, 2),
        )
        return network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]


class FusionCnnSerial(FusionCnnParallel):
    """Subjects follow one another in time (Table 2)."""

    def _fit_inputs(self, epochs: np.ndarray, info: EpochInfo) -> None:
        self.people_ = info.group_size

    def _inputs(self, epochs: np.ndarray) -> np.ndarray:
        return end_to_end(epochs, self.people_)
