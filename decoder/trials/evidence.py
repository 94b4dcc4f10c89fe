"""Evidence from a trial: a window of it grows, and each length's evidence replaces the last."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decoder import registry
from decoder.base import Decoder, EpochInfo
from decoder.epoching import epoching_of
from decoder.errors import DecoderError
from decoder.evidence.accumulator import Accumulator
from decoder.evidence.selection import Belief, EvidenceModel, Selection, SpellerOutput
from decoder.evidence.stopping import ShownTime, Trace
from decoder.pipeline import FittedPipeline
from decoder.recording import Classes, Kind, Recording, RunsBySubject, Signal, Stimulus
from decoder.trials.epochs import WINDOWS_A_SECOND, longest_window

_ATTENDED = 0.5  # the probability of attention above which a trial is learnt from


class TrialAccumulator(Accumulator):
    """Only ``_symbol_evidence`` and ``learn`` take each symbol for one of the decoder's classes."""

    def __init__(
        self, pipeline: FittedPipeline, signals: dict[int, Signal], classes: Classes | None, *, learns: bool
    ) -> None:
        """Without ``classes`` the decoder is unfitted, and the first trial tells which there are."""
        super().__init__(pipeline, signals, learns=learns)
        self._classes, self._signal = classes, next(iter(signals.values()))
        self._epoching = epoching_of(self.decoder.kind)

    def add(self, stimuli: Sequence[Stimulus], window: float, *, counts: bool) -> None:
        trial = stimuli[0]
        self._classes = self._classes or self._fit_without_epochs(trial)
        self._epoching.check_stimulus(trial, self._classes, self.decoder)
        epoch, trust = self._epoch(stimuli, window)
        evidence = self._symbol_evidence(trial, epoch) if trust else np.array(np.nan)
        self.informed = bool(np.isfinite(evidence).all())
        if self.informed:
            self.evidence, self._latest = evidence, (trial, epoch)
            self.outputs = evidence  # a temperature leaves the network's largest output the largest

    def learn(self, posterior: np.ndarray) -> None:
        if (attended := posterior.sum()) > _ATTENDED:
            assert self._classes
            trial, epoch = self._latest
            indices = np.array(self._classes.of_symbols(trial), int)
            self.decoder.learn(epoch, np.bincount(indices, posterior / attended, len(self._classes)))

    def _symbol_evidence(self, trial: Stimulus, epoch: np.ndarray) -> np.ndarray:
        """Shape (symbols,), from an epoch of shape (channels, times) in µV."""
        assert self._classes
        return self.decoder.decision_function(epoch[None])[0, np.array(self._classes.of_symbols(trial), int)]

    def _fit_without_epochs(self, trial: Stimulus) -> Classes:
        _check_needs_no_calibration(self.decoder)
        pipeline, none = self.pipeline, np.empty(0, int)
        classes = self._epoching.classes([Recording("", self._signal, np.empty((0, 0)), (trial,))])
        assert classes
        length = self.decoder.preprocessing.length(pipeline.rate, longest_window(trial))
        info = EpochInfo(pipeline.rate, pipeline.channels, none, None, classes)
        self.decoder.fit(np.empty((0, len(pipeline.channels), length)), none, info)
        return classes


@dataclass(frozen=True)
class TrialTime(ShownTime):
    duration: float  # seconds, if nothing stops it
    latency: float  # seconds before the window

    def shown(self, trace: Trace) -> float:
        """The window and the latency before it, as far as the trial goes."""
        seconds = trace.steps[-1].seconds
        return max(seconds, min(seconds + self.latency, self.duration))


class TrialSelection(Selection):
    def advance(self) -> Iterator[SpellerOutput]:
        while self.waiting:
            stimuli = self.waiting[0]
            self._begin(stimuli[0].symbols)
            if rule := self.rule:
                for window in self._windows(stimuli)[len(rule.trace.steps) :]:
                    if not self.fusion.has_samples(stimuli, window):
                        return
                    self.fusion.add(stimuli, window)
                    enough = rule.add(self.fusion.step(window, 1))
                    yield Belief(self.number, rule.belief())
                    if enough:
                        break
                yield self.decide(rule)
            self.waiting.popleft()

    def _windows(self, stimuli: Sequence[Stimulus]) -> list[float]:
        """The seconds at which to look: every 0.05 s from 0.1 s, and every 0.1 s from 1 s on."""
        grid, limit = WINDOWS_A_SECOND, self.fusion.longest_window
        longest = min(limit, *map(longest_window, stimuli))
        if window := self.options.window:
            return [window if window < min(longest + 1 / grid, limit) else longest]
        counts = [*range(2, grid), *range(grid, round(grid * longest), 2)]
        return [*(count / grid for count in counts if count / grid < longest), longest]

    def _shown_time(self) -> TrialTime:
        return TrialTime(self.recorded[0].duration, self.fusion.epoch_end)


@dataclass(frozen=True)
class TrialEvidenceModel(EvidenceModel):
    kind: Kind
    accumulator: type[TrialAccumulator] = TrialAccumulator

    selection: ClassVar[type[Selection]] = TrialSelection
    fixed_length: ClassVar[str] = "window"

    def calibrated(
        self, pipeline: FittedPipeline, signals: dict[int, Signal], classes: Classes | None, *, learns: bool
    ) -> Accumulator:
        return self.accumulator(pipeline, signals, classes, learns=learns)

    def uncalibrated(self, index: int, signal: Signal, pool: RunsBySubject) -> Accumulator:
        """The kind's default decoder, which has no use for a pool."""
        decoder = registry.create("default", self.kind)
        pipeline = FittedPipeline(
            self.kind, decoder, signal.channels, decoder.preprocessing.rate or signal.rate
        )
        return self.accumulator(pipeline, {index: signal}, None, learns=decoder.adapts)

    def check_without_model(self) -> None:
        _check_needs_no_calibration(registry.create("default", self.kind))


def _check_needs_no_calibration(decoder: Decoder) -> None:
    if decoder.needs_calibration:
        raise DecoderError(
            f"{decoder.kind.upper()} cannot be decoded without a calibration. Record one, or give a model."
        )
