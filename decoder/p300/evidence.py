"""Evidence from flashes: each adds to the symbols that it lit."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from decoder.base import EpochInfo, Epochs
from decoder.evidence.accumulator import Accumulator
from decoder.evidence.selection import EvidenceModel, Score, Selection, SpellerOutput
from decoder.evidence.stopping import ShownTime
from decoder.p300.default import DefaultP300
from decoder.p300.overlap import FlashEvidence, RecoveryTracker
from decoder.p300.unsupervised import UnsupervisedP300
from decoder.papers.rules import FlashPaperDecoder, FlashSum
from decoder.pipeline import FittedPipeline
from decoder.pools import pool_channels, pool_epochs
from decoder.recording import Classes, RunsBySubject, Signal, Stimulus

_UNSUPERVISED_THRESHOLD = 0.99  # set in development: a wrong symbol also teaches the wrong thing
_TIE = 1e-6  # seconds: a flash that is due just as the epoch ends is not shown, whatever the rounding


class FlashAccumulator(Accumulator):
    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._recovery = RecoveryTracker(len(symbols))
        self._evidence = FlashEvidence(self.pipeline.scores, len(symbols))
        self._sum = FlashSum(len(symbols))
        self._kept: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, stimuli: Sequence[Stimulus], window: float, *, counts: bool) -> float | None:
        index, stream = next(iter(self.streams.items()))
        lit = np.array([symbol in stimuli[0].symbols for symbol in self.symbols], bool)
        strengths = self._recovery.flash(stimuli[index].sample / stream.rate, lit) if counts else None
        epoch, trust = self._epoch(stimuli, window)
        score = self._score(epoch) if trust else np.nan
        if not np.isfinite(score):
            return None
        if strengths is not None:
            self.evidence, self.informed = self._count(epoch, score * trust, strengths), True
        if not (self.follows_paper and isinstance(self.decoder, FlashPaperDecoder)):
            return score * trust
        if counts:
            self.outputs = self._sum.add(float(self.decoder.outputs(np.array(score))), lit)
        return float(self.decoder.raw_scores(np.array(score)))

    def _score(self, epoch: np.ndarray) -> float:
        return float(self.decoder.decision_function(epoch[None])[0])

    def _count(self, epoch: np.ndarray, score: float, strengths: np.ndarray) -> np.ndarray:
        if self.learns:
            self._kept.append((epoch, strengths / self.pipeline.scores.recovery))
        return self._evidence.add(score, strengths)

    def learn(self, posterior: np.ndarray) -> None:
        epochs, strengths = map(np.array, zip(*self._kept, strict=True))
        self.decoder.learn(epochs, strengths @ posterior)


class UnsupervisedAccumulator(FlashAccumulator):
    def __init__(self, pipeline: FittedPipeline, signals: dict[int, Signal], pool: Sequence[Epochs]) -> None:
        self._learner = UnsupervisedP300(pipeline.channels, pool)
        super().__init__(pipeline, signals, learns=True)
        self.threshold = _UNSUPERVISED_THRESHOLD

    def begin(self, symbols: tuple[str, ...]) -> None:
        super().begin(symbols)
        self._learner.begin()

    def _score(self, epoch: np.ndarray) -> float:
        return self._learner.score(epoch)

    def _count(self, epoch: np.ndarray, score: float, strengths: np.ndarray) -> np.ndarray:
        return self._learner.add(epoch, strengths)

    def learn(self, posterior: np.ndarray) -> None:
        self._learner.learn(np.log(np.maximum(posterior, 1e-300)) - self.evidence)


@dataclass(frozen=True)
class FlashTimes(ShownTime):
    onsets: Sequence[float]  # seconds, of all the flashes that a selection has, in order
    epoch_end: float  # seconds from a flash until its score can be known

    def shown(self, steps: int, seconds: float) -> float:
        """The flashes that begin before the epoch of flash number ``steps`` has arrived, × their spacing."""
        count = bisect_left(self.onsets, self.onsets[steps - 1] + self.epoch_end - _TIE)
        if count <= steps:
            return seconds
        return max(seconds, count * (self.onsets[count - 1] - self.onsets[0]) / (count - 1))


class FlashSelection(Selection):
    """Every flash is scored, also after the decision and where no symbols are known."""

    def advance(self) -> Iterator[SpellerOutput]:
        while self.waiting:
            stimuli = self.waiting[0]
            flash = stimuli[0]
            first = self._begin(flash, self.symbols)
            if self.rule and not self.rule.admits(flash.repetition):
                yield self.decide(self.rule)
            if not self.fusion.has_samples(stimuli):
                return
            self.waiting.popleft()
            scores = self.fusion.add(stimuli, counts=self.rule is not None)
            voting = self.options.fusion == "vote" and len(stimuli) > 1
            yield Score(self.number, flash.onset, float(np.sum(np.sign(scores) if voting else scores)))
            if self.rule:
                count = len(self.rule.trace.steps) + 1
                spacing = (flash.sample - first.sample) / self.rate / max(count - 1, 1)
                yield from self._weigh(self.rule, count * spacing, flash.repetition)

    def _shown_time(self) -> FlashTimes:
        return FlashTimes([flash.sample / self.rate for flash in self.recorded], self.fusion.epoch_end)


class FlashEvidenceModel(EvidenceModel):
    selection = FlashSelection
    fixed_length = "repetitions"

    def calibrated(
        self, pipeline: FittedPipeline, signals: dict[int, Signal], classes: Classes | None, *, learns: bool
    ) -> Accumulator:
        return FlashAccumulator(pipeline, signals, learns=learns)

    def uncalibrated(self, index: int, signal: Signal, pool: RunsBySubject) -> Accumulator:
        decoder, channels = DefaultP300(), pool_channels(signal.channels, pool)
        pipeline = FittedPipeline(decoder.kind, decoder, channels, decoder.preprocessing.rate or signal.rate)
        others = pool_epochs(pool, decoder, EpochInfo(pipeline.rate, channels, np.empty(0, int)))
        return UnsupervisedAccumulator(pipeline, {index: signal}, others)


EVIDENCE = FlashEvidenceModel()
