"""Accuracy and ITR of live spelling, on the time that really passed. The screen and reports share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

from decoder.itr import bits_per_minute
from decoder.recording import IDLE


class SpellingResult(TypedDict):
    """A block's result, as its sidecar holds it. docs/streams.md describes the keys."""

    selections: int
    accuracy: float | None
    estimated_accuracy: float | None
    itr: float
    itr_estimated: bool
    seconds: float
    text: str


class DecidedSelection(NamedTuple):
    target: str | None  # None in free spelling
    choice: str | None  # None for an abstention
    probability: float  # that the decoder gave its choice

    @property
    def counts(self) -> bool:
        """An abstention is an error where a symbol was cued. Otherwise it costs only its time."""
        return self.choice is not None or self.target not in (None, IDLE)

    @property
    def right(self) -> float:
        """With no target to compare, the decoder's own probability stands in for being right."""
        return self.probability if self.target is None else float(self.choice == self.target)


@dataclass(frozen=True)
class Performance:
    counted: tuple[DecidedSelection, ...] = ()
    symbols: int = 2  # among which each was chosen
    seconds: float = 0.0  # from the first cue to the last decision, whether that counts or not

    def after(self, selection: DecidedSelection, symbols: int, seconds: float) -> "Performance":
        """With one more selection among ``symbols``, which was decided ``seconds`` after the first cue."""
        if selection.counts:
            return Performance((*self.counted, selection), symbols, seconds)
        return Performance(self.counted, self.symbols, seconds)

    @staticmethod
    def joined(blocks: Sequence["Performance"]) -> "Performance":
        """Of several blocks with the same layout."""
        counted = tuple(selection for block in blocks for selection in block.counted)
        return Performance(counted, blocks[0].symbols, sum(block.seconds for block in blocks))

    def cued(self) -> "Performance":
        """Of the selections whose target is known, with their share of the time."""
        cued = tuple(selection for selection in self.counted if selection.target is not None)
        return Performance(cued, self.symbols, self.seconds * len(cued) / max(len(self.counted), 1))

    @property
    def estimated(self) -> bool:
        """Whether the figures rest on the decoder's probabilities, and so are no measurement."""
        return any(selection.target is None for selection in self.counted)

    @property
    def accuracy(self) -> float:
        return sum(selection.right for selection in self.counted) / len(self.counted) if self.counted else 0.0

    @property
    def itr(self) -> float:
        """Wolpaw's, in bits a minute."""
        count = len(self.counted)
        return bits_per_minute(self.symbols, self.accuracy, self.seconds / count) if count else 0.0

    def result(self, text: str) -> SpellingResult:
        accuracy, estimated = self.accuracy, self.estimated
        return {
            "selections": len(self.counted),
            "accuracy": accuracy if self.counted and not estimated else None,
            "estimated_accuracy": accuracy if estimated else None,
            "itr": self.itr,
            "itr_estimated": estimated,
            "seconds": self.seconds,
            "text": text,
        }


def correct_characters(goal: str, text: str) -> int:
    """Those of the final text that match the goal in their place."""
    return sum(meant == typed for meant, typed in zip(goal, text, strict=False))


def describe(result: SpellingResult) -> str:
    if not result["selections"]:
        return ""
    if result["accuracy"] is None:
        accuracy = result["estimated_accuracy"]
        return f"Estimated accuracy {accuracy:.0%}, estimated ITR {result['itr']:.1f} bits/min"
    return f"Accuracy {result['accuracy']:.0%}, ITR {result['itr']:.1f} bits/min"
