"""A selection of flashes: when to look at the evidence, when to stop the flashing, and when to decide.

The flashing stops on the evidence that is in, which includes responses that are still under way. The
decision then waits until those are whole. Flashes that begin after the stop, as live ones do while the
message travels, are scored but do not count, so that a recorded run gives the live decisions.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from decoder.base import EpochInfo
from decoder.evidence.accumulator import Accumulator
from decoder.evidence.selection import Belief, EvidenceModel, Score, Selection, SpellerOutput, Stop
from decoder.evidence.stopping import Preview, ShownTime, StoppingRule, Trace
from decoder.p300.accumulator import FlashAccumulator, UnsupervisedAccumulator
from decoder.p300.default import DefaultP300
from decoder.pipeline import FittedPipeline
from decoder.pools import pool_channels, pool_epochs
from decoder.recording import Classes, RunsBySubject, Signal

# Seconds before the next flash is due. Only that flash is at stake, so the last look matters most; the
# earlier ones hold it back where an amplifier's samples come late.
_LOOKS = (0.09, 0.05, 0.01)
_ROUNDING = 1e-6


@dataclass(frozen=True)
class FlashTimes(ShownTime):
    onsets: Sequence[float]  # seconds, of all the flashes that a selection has, in order

    def shown(self, trace: Trace) -> float:
        """The flashes that begin before the look that stops them, × their spacing."""
        seconds = trace.steps[-1].seconds
        count = bisect_left(self.onsets, trace.previews[-1].time - _ROUNDING) if trace.previews else 0
        if count <= len(trace.steps):
            return seconds
        return max(seconds, count * (self.onsets[count - 1] - self.onsets[0]) / (count - 1))


class FlashSelection(Selection):
    """Every flash is scored, also after the decision and where no symbols are known."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._accumulators = [each for each in self.fusion.accumulators if isinstance(each, FlashAccumulator)]
        self._onsets: list[float] = []  # seconds, of the flashes that count
        self._scored = 0
        self._spacing = np.inf  # the shortest so far
        self._looks: deque[float] = deque()  # seconds, of those still to come before the next flash
        self._repetition = 1
        self._flashing = bool(self.symbols)

    def advance(self) -> Iterator[SpellerOutput]:
        while True:
            if self.waiting:
                self._begin(self.symbols)
            rule = self.rule
            if rule and self._flashing and not self._looks:
                if not (self._has_next() or self.closed):
                    return  # no epoch is scored until it is known to end before the next look
                yield from self._take_next(rule)
            elif rule and not self._flashing and self._scored >= len(self._onsets):
                yield self.decide(rule)
            elif self.waiting and (not self._looks or self._ends_before(self._looks[0])):
                if not self.fusion.has_samples(self.waiting[0]):
                    return
                yield from self._score(rule)
            elif rule and self._looks and all(each.can_look(self._ages()) for each in self._accumulators):
                yield from self._look(rule)
            else:
                return

    @property
    def finished(self) -> bool:
        return super().finished and not self._looks

    def _has_next(self) -> bool:
        return self._scored + len(self.waiting) > len(self._onsets)

    def _take_next(self, rule: StoppingRule) -> Iterator[Stop]:
        if not self._has_next():
            self._flashing = False
            return
        stimuli = self.waiting[len(self._onsets) - self._scored]
        if self._onsets and not rule.admits(stimuli[0].repetition):
            self._flashing = False
            yield Stop(self.number)
            return
        onset, self._repetition = stimuli[0].sample / self.rate, stimuli[0].repetition
        if self._onsets:
            self._spacing = min(self._spacing, onset - self._onsets[-1])
            ages = [min(max(self._spacing - lead, 0), self.fusion.epoch_end) for lead in _LOOKS]
            steps = {math.ceil(age * self.rate - _ROUNDING) for age in ages}
            self._looks.extend(onset + step / self.rate for step in sorted(steps - {0} or steps))
        self._onsets.append(onset)
        for accumulator in self._accumulators:
            accumulator.show(stimuli)

    def _ends_before(self, time: float) -> bool:
        """Whether the epoch of the oldest flash that has no score does."""
        counts = self._scored < len(self._onsets)
        return counts and self._onsets[self._scored] + self.fusion.epoch_end <= time + _ROUNDING

    def _ages(self) -> list[float]:
        """The seconds from each flash under way to the next look."""
        return [self._looks[0] - onset for onset in islice(self._onsets, self._scored, None)]

    def _seconds(self, count: int) -> float:
        """So many flashes × their spacing."""
        return count * (self._onsets[count - 1] - self._onsets[0]) / max(count - 1, 1)

    def _score(self, rule: StoppingRule | None) -> Iterator[Score | Belief]:
        stimuli = self.waiting.popleft()
        self._scored += 1
        counts = self._scored <= len(self._onsets)
        scores = self.fusion.add(stimuli, counts=counts)
        if rule and counts:
            rule.add(self.fusion.step(self._seconds(self._scored), stimuli[0].repetition))
        voting = self.options.fusion == "vote" and len(stimuli) > 1
        yield Score(self.number, stimuli[0].onset, float(np.sum(np.sign(scores) if voting else scores)))
        if rule and not self._flashing and self._scored == len(self._onsets):
            yield Belief(self.number, rule.belief(), float(self._scored))

    def _look(self, rule: StoppingRule) -> Iterator[Belief | Stop]:
        ages, count = self._ages(), len(self._onsets)
        held = self._scored + max(
            each.look(ages) for each in self._accumulators if each in self.fusion.counting
        )
        step = self.fusion.step(self._seconds(count), self._repetition)
        if rule.preview(Preview(count, self._looks.popleft(), step)):
            self._flashing = False
            self._looks.clear()
            yield Stop(self.number)
        yield Belief(self.number, rule.belief(), held)

    def _shown_time(self) -> FlashTimes:
        return FlashTimes([flash.sample / self.rate for flash in self.recorded])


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
