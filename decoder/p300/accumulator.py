"""Evidence from flashes: each adds to the symbols that it lit."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decoder.base import Epochs
from decoder.evidence.accumulator import Accumulator
from decoder.p300.early import EarlyDecoder, overlap_of
from decoder.p300.likelihood import Expected, FlashEvidence
from decoder.p300.overlap import Overlap, RecoveryTracker
from decoder.p300.unsupervised import UnsupervisedP300
from decoder.papers.rules import FlashPaperDecoder, FlashSum
from decoder.pipeline import FittedPipeline
from decoder.recording import Signal, Stimulus

_UNSUPERVISED_THRESHOLD = 0.99  # set in development: a wrong symbol also teaches the wrong thing


@dataclass
class _UnderWay:
    """A flash that has been shown, and whose epoch is not yet whole."""

    stimuli: Sequence[Stimulus]
    seconds: float  # its onset, on this subject's samples
    lit: np.ndarray  # (symbols,) mask
    expected: Expected
    terms: np.ndarray | None = None  # as FlashEvidence.terms; None while it has no usable EEG
    arrived: int = 0  # the samples from the flash on that the terms rest on


class FlashAccumulator(Accumulator):
    """A flash that counts goes to ``show``, may be looked at, and goes to ``add`` once its epoch is whole."""

    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._overlap = self._own_overlap()
        self._likelihood = FlashEvidence(self.pipeline.scores, self._overlap, len(symbols))
        self._sum = FlashSum(len(symbols))
        self._under_way: deque[_UnderWay] = deque()
        self._whole: np.ndarray | None = None  # the evidence of whole epochs
        self._kept: list[tuple[np.ndarray, np.ndarray]] = []

    def show(self, stimuli: Sequence[Stimulus]) -> None:
        index, stream = next(iter(self.streams.items()))
        seconds, shown = stimuli[index].sample / stream.rate, set(stimuli[0].symbols)
        lit = np.array([symbol in shown for symbol in self.symbols], bool)
        self._under_way.append(_UnderWay(stimuli, seconds, lit, self._likelihood.expect(seconds, lit)))

    def can_look(self, ages: Sequence[float]) -> bool:
        """Whether the flashes under way have their samples up to these seconds from their onsets."""
        pairs = zip(self._under_way, ages, strict=True)
        return not self._early or all(self._has(flash, age) for flash, age in pairs)

    def look(self, ages: Sequence[float]) -> float:
        """Let the evidence hold the flashes under way up to these ages. Returns their worth in flashes."""
        if not self._early:
            return 0.0
        pairs = [(flash, self._samples(age)) for flash, age in zip(self._under_way, ages, strict=True)]
        pairs = [(flash, count) for flash, count in pairs if count]
        if stale := [flash for flash, count in pairs if flash.arrived < count]:
            self._score_early(stale)
        if terms := [flash.terms[count] for flash, count in pairs if flash.terms is not None]:
            self.evidence, self.informed = self._likelihood.evidence(terms), True
        return float(sum(self._overlap.shares[count] for _, count in pairs))

    def add(self, stimuli: Sequence[Stimulus], window: float, *, counts: bool) -> float | None:
        flash = self._under_way.popleft() if counts else None
        epoch, trust = self._epoch(stimuli, window)
        score = self._score(epoch) if trust else np.nan
        if flash:
            whole = self._count(flash, epoch, score * trust)
            self._whole = self._whole if whole is None else whole
            self.informed = self._whole is not None
            self.evidence = np.zeros(len(self.symbols)) if self._whole is None else self._whole
        if not np.isfinite(score):
            return None
        if not (self.follows_paper and isinstance(self.decoder, FlashPaperDecoder)):
            return score * trust
        if flash:
            self.outputs = self._sum.add(float(self.decoder.outputs(np.array(score))), flash.lit)
        return float(self.decoder.raw_scores(np.array(score)))

    def learn(self, posterior: np.ndarray) -> None:
        epochs, lit = map(np.array, zip(*self._kept, strict=True))
        self.decoder.learn(epochs, lit @ posterior)

    @property
    def _early(self) -> bool:
        return len(self._overlap.shares) > 2

    def _own_overlap(self) -> Overlap:
        return overlap_of(self.decoder)

    def _score(self, epoch: np.ndarray) -> float:
        return float(self.decoder.decision_function(epoch[None])[0])

    def _count(self, flash: _UnderWay, epoch: np.ndarray, score: float) -> np.ndarray | None:
        """The evidence of all whole epochs, or None if this one has no score."""
        if not np.isfinite(score):
            return None
        if self.learns:
            self._kept.append((epoch, flash.lit))
        self._likelihood.add(self._likelihood.terms(flash.expected, np.array([score]))[0])
        return self._likelihood.evidence()

    def _samples(self, age: float) -> int:
        """Those of an epoch from its flash on that lie within so many seconds of it."""
        return min(max(int(age * self.pipeline.rate + 1 + 1e-6), 0), len(self._overlap.shares) - 1)

    @cached_property
    def _before(self) -> int:
        """An epoch's samples before its flash."""
        return round(-self.decoder.preprocessing.start * self.pipeline.rate)

    def _has(self, flash: _UnderWay, age: float) -> bool:
        samples = self._samples(age)
        return samples <= flash.arrived or all(
            stream.count >= stream.end(flash.stimuli[index].sample, self._before + samples)
            for index, stream in self.streams.items()
        )

    def _score_early(self, flashes: Sequence[_UnderWay]) -> None:
        """On all that has arrived, which offline is the whole epoch. No term rests on a later sample."""
        assert isinstance(self.decoder, EarlyDecoder)
        ((index, stream),), (repair,) = self.streams.items(), self.pipeline.repairs
        before, length = self._before, self.decoder.preprocessing.length(self.pipeline.rate)
        for flash in flashes:
            sample = flash.stimuli[index].sample
            epoch = repair.clean_ahead(stream.epoch(sample, length), before)
            flash.arrived = min(stream.arrived(sample), length) - before
            if not np.isnan(epoch[:, :before]).all():
                scores = self.decoder.growing_scores(epoch[None])[0]
                flash.terms = self._likelihood.terms(flash.expected, scores)


class UnsupervisedAccumulator(FlashAccumulator):
    def __init__(self, pipeline: FittedPipeline, signals: dict[int, Signal], pool: Sequence[Epochs]) -> None:
        self._learner = UnsupervisedP300(pipeline.channels, pool)
        super().__init__(pipeline, signals, learns=True)
        self.threshold = _UNSUPERVISED_THRESHOLD

    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._recovery = RecoveryTracker(len(symbols))
        self._learner.begin()

    def learn(self, posterior: np.ndarray) -> None:
        self._learner.learn(np.log(np.maximum(posterior, 1e-300)) - self.evidence)

    def _own_overlap(self) -> Overlap:
        return Overlap.unknown()

    def _score(self, epoch: np.ndarray) -> float:
        return self._learner.score(epoch)

    def _count(self, flash: _UnderWay, epoch: np.ndarray, score: float) -> np.ndarray | None:
        strengths = self._recovery.flash(flash.seconds, flash.lit)
        return self._learner.add(epoch, strengths) if np.isfinite(score) else None
