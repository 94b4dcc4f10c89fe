"""What an evaluation must know of a kind of stimulus. Each kind has a module here, with a ``KIND``."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from typing import ClassVar

from decoder.evidence.options import SpellerOptions
from decoder.evidence.selection import Score, evidence_of
from decoder.evidence.stopping import Trace
from decoder.recording import Kind, Recording, Stimulus
from evospell.analysis.evaluation.outcomes import Outcome

Cued = Sequence[tuple[Trace, str]]  # the evidence of each selection that had a target, and that target


class Scoring(ABC):
    pause: ClassVar[float]  # seconds between selections, as the field's benchmarks count them
    wait: ClassVar[float] = 0.0  # seconds of that pause, about, until a live run has its decision
    unit: ClassVar[str]  # what is classified, as a heading

    @abstractmethod
    def classify(
        self, run: Recording, scores: Sequence[Score], cued: Cued, options: SpellerOptions
    ) -> Outcome:
        """The scores and labels of a run that was decoded to its end under these options."""

    @abstractmethod
    def fixed_lengths(self, trace: Trace) -> Sequence[float]:
        """Those at which to try a selection, as far as it lasted."""

    @abstractmethod
    def size(self, stimulus: Stimulus) -> int:
        """What it adds to the length of its selection, in any one unit."""

    @abstractmethod
    def relabel(self, stimuli: Sequence[Stimulus], donors: Sequence[Stimulus]) -> list[Stimulus]:
        """Each stimulus with the label of its donor."""


def scoring_of(kind: Kind) -> Scoring:
    return import_module(f"{__name__}.{kind}").KIND


def length_name(kind: Kind) -> str:
    """The option that fixes a selection's length, which also names a column."""
    return evidence_of(kind).fixed_length
