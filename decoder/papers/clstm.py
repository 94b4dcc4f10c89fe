"""Afrah et al. (2024), J Biomed Phys Eng 14, 579: an epoch as a video whose frames are the channels."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor, nn

from decoder.base import EpochInfo, Preprocessing
from decoder.papers import loop
from decoder.papers.network import FlashNetwork, sigmoid_output
from decoder.papers.oversampling import OVERSAMPLERS
from decoder.papers.parameters import require_choice, require_whole

MAPS = 4
KERNEL = 5
POOL = 4
ADAGRAD_RATE = 0.05  # the paper gives none; AdaGrad's steps shrink, so it starts far above Adam's


class ConvLstm(nn.Module):
    """Equations 1 to 6, from (batch, maps_in, frames, times) to (batch, MAPS, frames, times).

    All four gates convolve the cell state as well as the last output and the frame.
    """

    def __init__(self, maps_in: int) -> None:
        super().__init__()
        self.gates = nn.Conv1d(2 * MAPS + maps_in, 4 * MAPS, KERNEL, padding="same")

    def forward(self, video: Tensor) -> Tensor:
        cell = output = video.new_zeros(len(video), MAPS, video.shape[-1])
        outputs = []
        for frame in video.unbind(dim=2):
            gates, candidate = self.gates(torch.cat([cell, output, frame], dim=1)).split(3 * MAPS, dim=1)
            forget, admit, emit = gates.sigmoid().chunk(3, dim=1)
            cell = forget * cell + admit * candidate.tanh()
            output = emit * cell.tanh()
            outputs.append(output)
        return torch.stack(outputs, dim=2)


def encoder(channels: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Unflatten(1, (1, channels)),
        ConvLstm(1),
        nn.BatchNorm2d(MAPS),
        nn.Conv2d(MAPS, MAPS, (1, KERNEL), padding="same"),
        nn.ReLU(),
        nn.MaxPool2d((1, POOL)),
    )


def reconstructor(channels: int, times: int) -> nn.Sequential:
    """The encoder's mirror. At a stride of one, the paper's deconvolutions are convolutions."""
    return nn.Sequential(
        nn.Upsample(size=(channels, times)),
        nn.Conv2d(MAPS, MAPS, (1, KERNEL), padding="same"),
        nn.ReLU(),
        nn.BatchNorm2d(MAPS),
        ConvLstm(MAPS),
        nn.Conv2d(MAPS, 1, 1),
        nn.Flatten(1, 2),
    )


@dataclass(kw_only=True, repr=False, eq=False)
class CnnLstm(FlashNetwork):
    """The paper's baseline: the encoder and its head, trained together on the labels."""

    preprocessing = Preprocessing(band=(0.1, 20), order=8, design="cheby1", stop=1.0, rate=60)

    epochs: int = 250
    oversampler: str = "adasyn"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("oversampler", self.oversampler, OVERSAMPLERS)

    def layers(self, rows: int, columns: int) -> nn.Sequential:
        head = nn.Sequential(nn.Flatten(), nn.Dropout(0.5), sigmoid_output(MAPS * rows * (columns // POOL)))
        return nn.Sequential(encoder(rows), head)

    def _oversampler(self) -> str:
        return self.oversampler


@dataclass(kw_only=True, repr=False, eq=False)
class ClstmAe(CnnLstm):
    """The encoder learns as half of an autoencoder, without labels; the head learns on its frozen code."""

    pretrain_epochs: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("pretrain_epochs", self.pretrain_epochs)

    def _train(
        self, network: nn.Sequential, training: loop.Examples, held_out: loop.Examples, info: EpochInfo
    ) -> list[float]:
        encode, head = network
        (inputs, labels), (held_inputs, held_labels) = training, held_out
        phase = replace(
            self._phase("Training the autoencoder", info),
            epochs=self.pretrain_epochs,
            learning_rate=ADAGRAD_RATE,
            optimiser=torch.optim.Adagrad,
        )
        autoencoder = nn.Sequential(encode, reconstructor(*inputs.shape[1:]))
        loop.train(autoencoder, lambda: (inputs, inputs), (held_inputs, held_inputs), nn.MSELoss(), phase)
        codes, held_codes = loop.apply(encode, inputs), loop.apply(encode, held_inputs)
        return super()._train(nn.Sequential(head), (codes, labels), (held_codes, held_labels), info)
