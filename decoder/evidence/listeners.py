"""Listeners turn the EEG of one person, or of a joint group, into evidence about a selection's symbols."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from decoder.base import Decoder, Epochs
from decoder.model import FittedPipeline
from decoder.p300.overlap import FlashEvidence, RecoveryTracker
from decoder.p300.unsupervised import UnsupervisedP300
from decoder.papers.rules import FlashPaperDecoder, FlashSum, follows_paper
from decoder.recording import Signal, Stimulus
from decoder.signal.epochs import epoch_length
from decoder.signal.repair import ChannelRepair
from decoder.signal.stream import FilteredStream
from decoder.stimulation import check_flicker


class Listener(ABC):
    """``evidence`` holds each symbol's log-likelihood ratio so far; ``heard`` says if it rests on any EEG.

    Under a paper's rule the symbol is chosen by ``outputs``, and the evidence only says how sure that is.
    """

    def __init__(self, reader: FittedPipeline, signals: dict[int, Signal], *, learns: bool) -> None:
        """``signals`` holds the reader's people, in its order, under their position in the speller."""
        self.reader = reader
        self.decoder: Decoder = copy.deepcopy(reader.decoder) if learns else reader.decoder
        self.learns = learns
        self.follows_paper = follows_paper(self.decoder)
        # No paper stops a selection early, or abstains.
        self.threshold = 1.0 if self.follows_paper else self.decoder.threshold
        self.detects_idle = self.decoder.detects_idle and not self.follows_paper
        self.people = tuple(signal.subject for signal in signals.values())
        self.streams = {
            person: FilteredStream(signal, reader.channels, self.decoder.preprocessing, reader.rate)
            for person, signal in signals.items()
        }
        self.begin(())

    def begin(self, symbols: tuple[str, ...]) -> None:
        self.symbols = symbols
        self.evidence = np.zeros(len(symbols))
        self.outputs = np.zeros(len(symbols))
        self.heard = False

    @abstractmethod
    def learn(self, posterior: np.ndarray) -> None:
        """Adapt to the selection just decided. The posterior's shortfall from 1 is the chance of idleness."""

    def has_samples(self, stimuli: Sequence[Stimulus], window: float = 0.0) -> bool:
        length = self._length(window)
        return all(
            stream.count >= stream.end(stimuli[p].sample, length) for p, stream in self.streams.items()
        )

    def _length(self, window: float) -> int:
        return epoch_length(self.decoder.preprocessing, self.reader.rate, window)

    def _epoch(self, stimuli: Sequence[Stimulus], window: float = 0.0) -> tuple[np.ndarray, float]:
        """Everyone's mended channels, stacked, and the trust in the worst of them."""
        cleaned = []
        for position, (person, stream) in enumerate(self.streams.items()):
            epoch = stream.epoch(stimuli[person].sample, self._length(window))
            guard = self.reader.guards[position] if self.reader.guards else ChannelRepair.uniform(epoch)
            cleaned.append(guard.clean(epoch, keep_nan=self.decoder.accepts_nan, repair=self.decoder.repair))
        return np.concatenate([epoch for epoch, _ in cleaned]), min(trust for _, trust in cleaned)


class FlashListener(Listener):
    """Hears flashes through a calibrated decoder."""

    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._recovery = RecoveryTracker(len(symbols))
        self._evidence = FlashEvidence(self.reader.scores, len(symbols))
        self._sum = FlashSum(len(symbols))
        self._kept: list[tuple[np.ndarray, np.ndarray]] = []

    def hear(self, stimuli: Sequence[Stimulus], lit: np.ndarray | None) -> float | None:
        """The flash's score, or None without EEG. It counts for the symbols that are ``lit``, if given."""
        person, stream = next(iter(self.streams.items()))
        strengths = None if lit is None else self._recovery.flash(stimuli[person].sample / stream.rate, lit)
        epoch, trust = self._epoch(stimuli)
        score = self._score(epoch) if trust else np.nan
        if not np.isfinite(score):
            return None
        if strengths is not None:
            self.evidence, self.heard = self._count(epoch, score * trust, strengths), True
        if not (self.follows_paper and isinstance(self.decoder, FlashPaperDecoder)):
            return score * trust
        if lit is not None:
            self.outputs = self._sum.add(float(self.decoder.outputs(np.array(score))), lit)
        return float(self.decoder.raw_scores(np.array(score)))

    def _score(self, epoch: np.ndarray) -> float:
        return float(self.decoder.decision_function(epoch[None])[0])

    def _count(self, epoch: np.ndarray, score: float, strengths: np.ndarray) -> np.ndarray:
        if self.learns:
            self._kept.append((epoch, strengths / self.reader.scores.recovery))
        return self._evidence.add(score, strengths)

    def learn(self, posterior: np.ndarray) -> None:
        epochs, strengths = map(np.array, zip(*self._kept, strict=True))
        self.decoder.learn(epochs, strengths @ posterior)


class SelfTaughtListener(FlashListener):
    """Hears flashes with no calibration."""

    def __init__(self, reader: FittedPipeline, signals: dict[int, Signal], pool: Sequence[Epochs]) -> None:
        self._learner = UnsupervisedP300(reader.channels, pool)
        super().__init__(reader, signals, learns=True)
        self.threshold = 0.99  # a wrong symbol also teaches the wrong thing

    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._learner.begin()

    def _score(self, epoch: np.ndarray) -> float:
        return self._learner.score(epoch)

    def _count(self, epoch: np.ndarray, score: float, strengths: np.ndarray) -> np.ndarray:
        return self._learner.add(epoch, strengths)

    def learn(self, posterior: np.ndarray) -> None:
        self._learner.learn(np.log(np.maximum(posterior, 1e-300)) - self.evidence)


class FlickerListener(Listener):
    def __init__(
        self,
        reader: FittedPipeline,
        signals: dict[int, Signal],
        frequencies: tuple[float, ...],
        *,
        learns: bool,
    ) -> None:
        super().__init__(reader, signals, learns=learns)
        self.frequencies = frequencies

    def hear(self, stimuli: Sequence[Stimulus], window: float) -> None:
        """Replace the evidence by that of this window."""
        shown = stimuli[0].frequencies, stimuli[0].phases
        classes = check_flicker(shown, (self.frequencies, self.decoder.phases))
        epoch, trust = self._epoch(stimuli, window)
        evidence = self.decoder.decision_function(epoch[None])[0, classes] if trust else np.array(np.nan)
        self.heard = bool(np.isfinite(evidence).all())
        if self.heard:
            self.evidence, self._latest = evidence, (epoch, classes)
            self.outputs = evidence  # a temperature leaves the network's largest output the largest

    def learn(self, posterior: np.ndarray) -> None:
        epoch, classes = self._latest
        if (attended := posterior.sum()) > 0.5:
            self.decoder.learn(epoch, np.bincount(classes, posterior / attended, len(self.frequencies)))
