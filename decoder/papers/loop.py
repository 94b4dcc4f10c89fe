"""The one training loop of all the networks."""

import copy
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from decoder.base import Progress
from decoder.errors import DecoderError

Examples = tuple[Tensor, Tensor]  # inputs, and the outputs wanted
Loss = Callable[[Tensor, Tensor], Tensor]
DEVICES = ("auto", "cpu", "cuda", "mps")

_generator_in_use = threading.RLock()  # torch has one random generator for all threads


@dataclass(frozen=True)
class TrainingPhase:
    """One stretch of training, such as pretraining or fine-tuning."""

    name: str
    epochs: int
    learning_rate: float
    batch_size: int
    patience: int  # epochs without a better held-out loss before stopping
    device: str = "cpu"
    progress: Progress | None = None
    optimiser: Callable[..., torch.optim.Optimizer] = torch.optim.Adam


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Fix weights, shuffling and dropout, and leave the caller's random state as it was."""
    with _generator_in_use, torch.random.fork_rng(devices=range(torch.cuda.device_count())):
        torch.manual_seed(seed)
        yield


def find_device(name: str) -> torch.device:
    present = {"cpu": True, "cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available()}
    if name == "auto":
        return torch.device("cuda" if present["cuda"] else "cpu")
    if not present[name]:
        raise DecoderError(f"PyTorch finds no {name!r} device here. Set the decoder's device to 'cpu'.")
    return torch.device(name)


def train(
    network: nn.Module, draw: Callable[[], Examples], held_out: Examples, loss: Loss, phase: TrainingPhase
) -> list[float]:
    """Train on ``draw()``, called once an epoch, and return the held-out loss after each epoch.

    The network is left on the CPU, in evaluation mode, with the weights of its best epoch.
    """
    device = find_device(phase.device)
    network.to(device)
    optimiser = phase.optimiser(network.parameters(), lr=phase.learning_rate, fused=device.type == "cpu")
    losses: list[float] = []
    best_loss, best_epoch, best_weights = math.inf, 0, None
    for epoch in range(1, phase.epochs + 1):
        network.train()
        for inputs, wanted in _shuffled_batches(draw(), phase.batch_size):
            optimiser.zero_grad()
            loss(network(inputs.to(device)), wanted.to(device)).backward()
            optimiser.step()
        losses.append(float(loss(apply(network, held_out[0].to(device)), held_out[1].to(device))))
        if losses[-1] < best_loss:
            best_loss, best_epoch, best_weights = losses[-1], epoch, copy.deepcopy(network.state_dict())
        stalled = epoch - best_epoch >= phase.patience
        if phase.progress:
            phase.progress(phase.name, phase.epochs if stalled else epoch, phase.epochs)
        if stalled:
            break
    if best_weights is None:
        raise DecoderError(f"{phase.name} diverged. Lower the decoder's learning_rate.")
    network.load_state_dict(best_weights)
    network.cpu()
    return losses


@torch.no_grad()
def apply(network: nn.Module, inputs: Tensor) -> Tensor:
    """The outputs in evaluation mode, in batches that bound the memory."""
    network.eval()
    return torch.cat([network(batch) for batch in inputs.split(64)])


def _shuffled_batches(examples: Examples, size: int) -> Iterator[Examples]:
    inputs, wanted = examples
    # Batches of even size: a tiny last one would upset batch normalisation.
    for batch in torch.randperm(len(inputs)).tensor_split(math.ceil(len(inputs) / size)):
        yield inputs[batch], wanted[batch]
