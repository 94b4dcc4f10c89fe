"""Turns the EEG of one subject, or of a joint group, into evidence about a selection's symbols."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from decoder.base import Decoder
from decoder.papers.rules import follows_paper
from decoder.pipeline import FittedPipeline
from decoder.recording import Signal, Stimulus
from decoder.signal.repair import ChannelRepair
from decoder.signal.stream import FilteredStream


class Accumulator(ABC):
    """``stimuli`` is always one stimulus, placed on the samples of each of the speller's subjects.

    Attributes
    ----------
    evidence : shape (symbols,)
        Each symbol's log-likelihood ratio so far, against nothing being attended.
    outputs : shape (symbols,)
        What chooses the symbol under a paper's rule. The evidence then only says how sure that is.
    informed : bool
        Whether the evidence rests on any EEG.
    """

    def __init__(self, pipeline: FittedPipeline, signals: dict[int, Signal], *, learns: bool) -> None:
        """``signals`` holds the pipeline's subjects, in its order, under their index in the speller."""
        self.pipeline = pipeline
        self.decoder: Decoder = copy.deepcopy(pipeline.decoder) if learns else pipeline.decoder
        self.learns = learns
        self.follows_paper = follows_paper(self.decoder)
        # No paper stops a selection early, or abstains.
        self.threshold = 1.0 if self.follows_paper else self.decoder.threshold
        self.detects_idle = self.decoder.detects_idle and not self.follows_paper
        self.subjects = tuple(signal.subject for signal in signals.values())
        self.streams = {
            index: FilteredStream(signal, pipeline.channels, self.decoder.preprocessing, pipeline.rate)
            for index, signal in signals.items()
        }
        self.begin(())

    def begin(self, symbols: tuple[str, ...]) -> None:
        self.symbols = symbols
        self.evidence = np.zeros(len(symbols))
        self.outputs = np.zeros(len(symbols))
        self.informed = False

    @abstractmethod
    def add(self, stimuli: Sequence[Stimulus], window: float, *, counts: bool) -> float | None:
        """Read a stimulus, into the evidence if it ``counts``. Return its score, if it has one."""

    @abstractmethod
    def learn(self, posterior: np.ndarray) -> None:
        """Adapt to the selection just decided. The posterior's shortfall from 1 is the chance of idleness."""

    def has_samples(self, stimuli: Sequence[Stimulus], window: float) -> bool:
        length = self.decoder.preprocessing.length(self.pipeline.rate, window)
        return all(
            stream.count >= stream.end(stimuli[index].sample, length)
            for index, stream in self.streams.items()
        )

    def _epoch(self, stimuli: Sequence[Stimulus], window: float) -> tuple[np.ndarray, float]:
        """Everyone's repaired channels, stacked to (channels, times) in µV, and the trust in the worst."""
        length, repairs = self.decoder.preprocessing.length(self.pipeline.rate, window), self.pipeline.repairs
        cleaned = []
        for position, (index, stream) in enumerate(self.streams.items()):
            epoch = stream.epoch(stimuli[index].sample, length)
            repair = repairs[position] if repairs else ChannelRepair.uniform(epoch)
            cleaned.append(repair.clean(epoch, **self.decoder.cleaning))
        return np.concatenate([epoch for epoch, _ in cleaned]), min(trust for _, trust in cleaned)
