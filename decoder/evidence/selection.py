"""One selection on its way to a decision, and what the speller must know of a kind of stimulus."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decoder.evidence.accumulator import Accumulator
from decoder.evidence.fusion import GroupFusion
from decoder.evidence.options import SpellerOptions
from decoder.evidence.stopping import Decision, ShownTime, StoppingRule, Trace
from decoder.kinds import part_of
from decoder.pipeline import FittedPipeline
from decoder.recording import Classes, Kind, RunsBySubject, Signal, Stimulus

Prior = Callable[[tuple[str, ...]], np.ndarray | None]  # from symbols to their weights; None for equal ones


@dataclass(frozen=True)
class Score:
    selection: int
    onset: float  # seconds
    score: float  # the log-likelihood ratio, or the raw score under a paper's rule; 0 where there was no EEG


@dataclass(frozen=True)
class Belief:
    selection: int
    posterior: dict[str, float]
    flashes: float = 0.0  # how many it holds; one under way counts as the share of its evidence that is in


@dataclass(frozen=True)
class Stop:
    """No more stimuli are needed. The decision follows once the responses under way are whole."""

    selection: int


SpellerOutput = Score | Belief | Stop | Decision


@dataclass(eq=False)
class Selection(ABC):
    """All its state is stored, so ``advance`` may be dropped at any result and called again."""

    number: int
    symbols: tuple[str, ...]
    recorded: Sequence[Stimulus]  # all of the first subject's stimuli, where they are known beforehand
    rate: float  # Hz, of the first subject's samples
    fusion: GroupFusion
    options: SpellerOptions
    prior: Prior

    def __post_init__(self) -> None:
        self.waiting: deque[Sequence[Stimulus]] = deque()
        self.closed = False  # whether the last stimulus has come
        self._begun = False
        self.rule: StoppingRule | None = None  # from the first evidence until the decision
        self.posterior: np.ndarray | None = None  # to learn from; short of 1 by the chance of idleness

    @abstractmethod
    def advance(self) -> Iterator[SpellerOutput]:
        """Work through the waiting stimuli, in order, as far as their samples have come."""

    @abstractmethod
    def _shown_time(self) -> ShownTime:
        """Of the ``recorded`` stimuli."""

    @property
    def finished(self) -> bool:
        """Whether every stimulus has come, and has been worked through."""
        return self.closed and not self.waiting

    def decide(self, rule: StoppingRule) -> Decision:
        decision = rule.decision()
        self.rule, self.posterior = None, rule.posterior * rule.attention
        return decision

    def _begin(self, symbols: tuple[str, ...]) -> None:
        """Start on the evidence, unless that is done."""
        if not self._begun:
            self._begun, self.symbols = True, symbols
            self.fusion.begin(symbols)
            if symbols:
                shown = self._shown_time() if self.recorded else None
                trace = Trace(self.number, symbols, self.fusion.threshold, shown_time=shown)
                self.rule = StoppingRule(trace, self.options, self.prior(symbols))


class EvidenceModel(ABC):
    selection: ClassVar[type[Selection]]
    fixed_length: ClassVar[str]  # the one of FIXED_LENGTHS that this kind takes

    @abstractmethod
    def calibrated(
        self, pipeline: FittedPipeline, signals: dict[int, Signal], classes: Classes | None, *, learns: bool
    ) -> Accumulator: ...

    @abstractmethod
    def uncalibrated(self, index: int, signal: Signal, pool: RunsBySubject) -> Accumulator:
        """One that starts with no model, and learns from its own selections."""

    def check_without_model(self) -> None:  # noqa: B027 - most kinds can
        """Refuse, if this kind cannot be spelt without a calibration."""

    def doubts_without_model(self, stimuli: Sequence[Stimulus]) -> list[str]:
        """What only a calibration could settle about these stimuli, as notes."""
        return []


def evidence_of(kind: Kind) -> EvidenceModel:
    return part_of(kind, "evidence", "EVIDENCE")
