"""A PyTorch network as a decoder: its settings, its weights as plain arrays, and repeatable scoring."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from decoder.base import EpochInfo
from decoder.calibration import Fold, apply_llr, fit_llr, grouped_folds
from decoder.errors import DecoderError
from decoder.papers import loop
from decoder.papers.features import standardise, whitener
from decoder.papers.oversampling import oversample
from decoder.papers.parameters import require_choice, require_fraction, require_whole
from decoder.papers.rules import FlashPaperDecoder, PaperDecoder


def as_tensor(inputs: np.ndarray) -> Tensor:
    return torch.tensor(np.ascontiguousarray(inputs), dtype=torch.float32)


@dataclass(kw_only=True, repr=False, eq=False)
class NetworkDecoder(PaperDecoder):
    """Subclasses give the layers, and override the defaults with their paper's."""

    epochs: int = 100
    learning_rate: float = 0.001
    batch_size: int = 64
    patience: int = 10
    seed: int = 0
    device: str = "auto"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("epochs", "batch_size", "patience"):
            require_whole(name, getattr(self, name))
        require_whole("seed", self.seed, least=0)
        require_fraction("learning_rate", self.learning_rate)
        require_choice("device", self.device, loop.DEVICES)
        self._network: nn.Module | None = None

    @abstractmethod
    def layers(self, rows: int, columns: int) -> nn.Sequential:
        """An untrained network from (batch, rows, columns) to one logit for each class."""

    def set_state(self, state: dict[str, Any]) -> Self:
        self._network = None
        return super().set_state(state)

    def _phase(self, name: str, info: EpochInfo) -> loop.TrainingPhase:
        return loop.TrainingPhase(
            name, self.epochs, self.learning_rate, self.batch_size, self.patience, self.device, info.progress
        )

    def _keep(self, network: nn.Module, inputs: Tensor) -> None:
        self.input_shape_ = list(inputs.shape[1:])
        self.weights_ = {name: value.numpy().copy() for name, value in network.state_dict().items()}
        self._network = None

    def _restored(self) -> nn.Module:
        if self._network is None:
            with loop.seeded(self.seed):
                network = self.layers(*self.input_shape_).eval()
            network.load_state_dict({name: torch.tensor(value) for name, value in self.weights_.items()})
            self._network = network
        return self._network

    @torch.no_grad()
    def _logits(self, inputs: np.ndarray) -> np.ndarray:
        """One input at a time on one CPU thread, so that a live score equals the offline one to the bit."""
        network = self._restored()
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            return np.array([network(as_tensor(one[None]))[0].tolist() for one in inputs])
        finally:
            torch.set_num_threads(threads)


@dataclass(kw_only=True, repr=False, eq=False)
class FlashNetwork(NetworkDecoder, FlashPaperDecoder):
    """A P300 network. A fifth of the selections is held out, to stop training and to scale the evidence."""

    sums = "probabilities"

    whiten: bool = True  # not in the papers

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("whiten", self.whiten, (True, False))

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        y = np.asarray(y, dtype=np.int64)
        fitted, held = _hold_out(y, info.groups)
        epochs = standardise(X)
        self.whitener_ = whitener(epochs[fitted], info.group_size) if self.whiten else np.eye(X.shape[1])
        epochs = self.whitener_ @ epochs
        self._fit_inputs(epochs[fitted], info)
        inputs, labels = oversample(self._inputs(epochs[fitted]), y[fitted], self._oversampler(), self.seed)
        training = as_tensor(inputs), torch.tensor(labels)
        held_out = as_tensor(self._inputs(epochs[held])), torch.tensor(y[held])
        with loop.seeded(self.seed):
            network = self.layers(*inputs.shape[1:])
            self.losses_ = self._train(network, training, held_out, info)
        self._keep(network, training[0])
        scores = self._scores(epochs[held])
        self.scaling_ = fit_llr(scores, y[held])
        self.held_out_ = {"index": held, "scores": apply_llr(self.scaling_, scores)}
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        epochs = self.whitener_ @ standardise(X)
        return np.where(epochs.any(axis=(1, 2)), apply_llr(self.scaling_, self._scores(epochs)), 0.0)

    def _scores(self, epochs: np.ndarray) -> np.ndarray:
        logits = self._logits(self._inputs(epochs)).reshape(-1, 2)
        return logits[:, 1] - logits[:, 0]

    def _fit_inputs(self, epochs: np.ndarray, info: EpochInfo) -> None:
        """Learn whatever ``_inputs`` needs, from the training epochs alone."""

    def _inputs(self, epochs: np.ndarray) -> np.ndarray:
        return epochs

    def _oversampler(self) -> str:
        return "none"

    def _train(
        self, network: nn.Sequential, training: loop.Examples, held_out: loop.Examples, info: EpochInfo
    ) -> list[float]:
        phase = self._phase("Training the network", info)
        return loop.train(network, lambda: training, held_out, _balanced_cross_entropy, phase)


def _balanced_cross_entropy(logits: Tensor, labels: Tensor) -> Tensor:
    """Targets weigh as much as nontargets, however few they are."""
    return nn.functional.cross_entropy(logits, labels, weight=1 / labels.bincount(minlength=2).clamp(min=1))


def sigmoid_output(features: int) -> nn.Sequential:
    """One sigmoid unit, written as the logits (0, x) so that it shares the loss of the softmax networks."""
    return nn.Sequential(nn.Linear(features, 1), nn.ZeroPad1d((1, 0)))


def _hold_out(y: np.ndarray, groups: np.ndarray) -> Fold:
    """The latest fold with both classes on both sides."""
    for fold in reversed(grouped_folds(groups)):
        if all(len(np.unique(y[side])) == 2 for side in fold):
            return fold
    raise DecoderError(
        "A network needs target and nontarget flashes both to train on and to hold out. "
        "Calibrate on more symbols."
    )
