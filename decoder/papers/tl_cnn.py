"""Li et al. (2022), Front Neurosci 16, 971039: an SSVEP network pretrained on others, for one or a group."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from scipy.special import log_softmax
from torch import nn

from decoder.base import VISUAL_LATENCY, EpochInfo, Preprocessing
from decoder.calibration import Fold, fit_temperature
from decoder.errors import DecoderError
from decoder.papers import loop, tl_layers
from decoder.papers.features import end_to_end
from decoder.papers.network import NetworkDecoder, as_tensor
from decoder.papers.parameters import require_choice, require_whole
from decoder.papers.spectra import BAND, LONGEST_WINDOW, random_spectra, spectra
from decoder.ssvep.stimulus import Frequencies

SHORTEST_WINDOW = 1.6  # seconds, of the paper's; training draws lengths from here to the longest
SCALED_WINDOWS = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0)  # each has a temperature of its own
FINE_TUNING_SLOWDOWN = 2
FEWEST_STRETCHES = 96  # in an epoch: each trial of a short calibration is cut several times

Draw = Callable[[], loop.Examples]


@dataclass(kw_only=True, repr=False, eq=False)
class TlCnn(NetworkDecoder):
    """Pretrains on ``info.pool``, freezes the first convolution, and fine-tunes the rest for ``epochs``.

    With ``transfer=False`` or no pool, the whole network trains on the calibration for both stages' epochs.
    """

    kind = "ssvep"
    detects_idle = False
    preprocessing = Preprocessing(band=(5, 40), start=VISUAL_LATENCY, stop=None, rate=256)

    epochs: int = 40
    batch_size: int = 16
    patience: int = 20
    pretrain_epochs: int = 80
    transfer: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("pretrain_epochs", self.pretrain_epochs)
        require_choice("transfer", self.transfer, (True, False))

    def layers(self, rows: int, columns: int) -> nn.Sequential:
        return tl_layers.single_or_serial(rows, columns, self.targets_)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        frequencies = Frequencies.of(info.classes).frequencies
        _check_frequencies(frequencies)
        self.rate_, self.channels_, self.people_ = info.rate, len(info.channels), info.group_size
        self.targets_ = len(frequencies)
        self.pretrained_ = bool(self.transfer and info.pool)
        rng = np.random.default_rng(self.seed)
        fitted, held = _hold_out(y)
        self.longest_ = min(LONGEST_WINDOW, X.shape[-1] / info.rate)

        def draw(index: np.ndarray, seconds: float | None = None) -> loop.Examples:
            index = _repeated(index)
            return self._examples([[X[i] for i in index]], y[index], rng, seconds)

        held_out = draw(held)
        with loop.seeded(self.seed):
            network = self.layers(*held_out[0].shape[1:])
            if self.pretrained_:
                self._pretrain(network, info, rng)
                self.losses_ = self._fine_tune(network, lambda: draw(fitted), held_out, info)
            else:
                phase = replace(self._phase("Training", info), epochs=self.pretrain_epochs + self.epochs)
                self.losses_ = loop.train(
                    network, lambda: draw(fitted), held_out, nn.CrossEntropyLoss(), phase
                )
        self._keep(network, held_out[0])
        self.windows_ = [window for window in SCALED_WINDOWS if window < self.longest_] + [self.longest_]
        self.temperatures_ = [_temperature(network, draw(held, window)) for window in self.windows_]
        self.held_out_ = {"index": held, "scores": self.decision_function(X[held])}
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Each target's log-likelihood, relative to their mean: the network knows no idle state."""
        evidence = np.zeros((len(X), self.targets_))
        temperature = np.interp(X.shape[-1] / self.rate_, [0, *self.windows_], [0, *self.temperatures_])
        for row, trial in zip(evidence, X, strict=True):
            inputs = self._fuse(spectra(trial[None], self.rate_))
            if inputs.any():
                row[:] = log_softmax(temperature * self._logits(inputs)[0]) + np.log(self.targets_)
        return evidence

    def _fuse(self, stacked: np.ndarray) -> np.ndarray:
        """The network's inputs from spectra of shape (trials, subjects × channels, bins)."""
        return stacked

    def _examples(
        self,
        blocks: list[list[np.ndarray]],
        y: np.ndarray,
        rng: np.random.Generator,
        seconds: float | None = None,
    ) -> loop.Examples:
        """A random stretch of each trial. ``blocks[b][i]`` is the b-th block of channels of trial i."""
        shortest = self.longest_ * SHORTEST_WINDOW / LONGEST_WINDOW
        lengths = np.full(len(y), seconds) if seconds else rng.uniform(shortest, self.longest_, len(y))
        stacked = np.concatenate(
            [random_spectra(block, self.rate_, lengths, rng) for block in blocks], axis=1
        )
        return as_tensor(self._fuse(stacked)), torch.tensor(y, dtype=torch.int64)

    def _pretrain(self, network: nn.Sequential, info: EpochInfo, rng: np.random.Generator) -> None:
        """Groups are made up afresh in each epoch, from any of the pool's trials of one target."""
        trials = [trial for subject in info.pool for trial in subject.X]
        y = np.concatenate([subject.y for subject in info.pool])
        fitted, held = _hold_out(y)

        def draw(index: np.ndarray) -> loop.Examples:
            index = _repeated(index)
            # Each subject's trials are in the order of their classes, and shuffled within a class.
            members = [index[np.argsort(y[index] + rng.random(len(index)))] for _ in range(self.people_)]
            return self._examples([[trials[i] for i in member] for member in members], y[members[0]], rng)

        phase = replace(self._phase("Pretraining on the pool", info), epochs=self.pretrain_epochs)
        loop.train(network, lambda: draw(fitted), draw(held), nn.CrossEntropyLoss(), phase)

    def _fine_tune(
        self, network: nn.Sequential, draw: Draw, held_out: loop.Examples, info: EpochInfo
    ) -> list[float]:
        shallow, deep = network

        def frozen(examples: loop.Examples) -> loop.Examples:
            return loop.apply(shallow, examples[0]), examples[1]

        phase = replace(
            self._phase("Fine-tuning", info), learning_rate=self.learning_rate / FINE_TUNING_SLOWDOWN
        )
        return loop.train(deep, lambda: frozen(draw()), frozen(held_out), nn.CrossEntropyLoss(), phase)


class TlCnnParallel(TlCnn):
    """Subjects' spectra are stacked along the channels."""

    joint = True

    def layers(self, rows: int, columns: int) -> nn.Sequential:
        if self.people_ == 1:
            return super().layers(rows, columns)
        return tl_layers.parallel(rows, columns, self.targets_, self.people_)


class TlCnnSerial(TlCnn):
    """Subjects' spectra follow one another along the frequency axis."""

    joint = True

    def layers(self, rows: int, columns: int) -> nn.Sequential:
        return tl_layers.single_or_serial(rows, columns, self.targets_, self.people_)

    def _fuse(self, stacked: np.ndarray) -> np.ndarray:
        return end_to_end(stacked, self.people_)


class TlCnnAverage(TlCnn):
    """The one-subject network on the mean spectrum of whoever is present, however many they are."""

    joint = True

    def _fuse(self, stacked: np.ndarray) -> np.ndarray:
        subjects = stacked.reshape(len(stacked), -1, self.channels_, stacked.shape[-1])
        return subjects.sum(axis=1) / np.maximum(subjects.any(axis=-1, keepdims=True).sum(axis=1), 1)


def _repeated(index: np.ndarray) -> np.ndarray:
    return np.tile(index, math.ceil(FEWEST_STRETCHES / len(index)))


def _temperature(network: nn.Module, examples: loop.Examples) -> float:
    return fit_temperature(loop.apply(network, examples[0]).double().numpy(), examples[1].numpy())


def _hold_out(y: np.ndarray) -> Fold:
    """The last fifth of each target's trials, or its last if it has two to four."""
    by_class = [np.flatnonzero(y == label) for label in np.unique(y)]
    latest = [same[-max(1, len(same) // 5) :] for same in by_class if len(same) > 1]
    if not latest:
        raise DecoderError(
            "This network needs two trials or more of each target, in the calibration and in the pool. "
            "Record another block."
        )
    held = np.sort(np.concatenate(latest))
    return np.setdiff1d(np.arange(len(y)), held), held


def _check_frequencies(frequencies: tuple[float, ...]) -> None:
    outside = [f"{hertz:g}" for hertz in frequencies if not BAND[0] <= hertz < BAND[1]]
    if outside:
        raise DecoderError(
            f"This network sees {BAND[0]} to {BAND[1]} Hz, and targets flicker at {', '.join(outside)} Hz. "
            "Use the default decoder."
        )
