"""What became of the held-out stimuli and selections."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from decoder.evidence.stopping import Decision


class Choice(NamedTuple):
    """What became of one attended selection under one stopping rule."""

    length: float | None  # repetitions, or seconds of a trial; None for dynamic stopping
    target: str
    symbol: str | None
    seconds: float  # of stimulation whose evidence was used
    symbols: int  # to choose from
    shown: float  # seconds of stimulation on the screen

    @classmethod
    def of(cls, decision: Decision, target: str, length: float | None = None) -> "Choice":
        return cls(length, target, decision.symbol, decision.seconds, len(decision.posterior), decision.shown)


@dataclass
class Outcome:
    """Held-out results. Scores are of flashes, or of each symbol of each trial at its full length."""

    scores: list[float] = field(default_factory=list)
    labels: list[bool] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    finals: list[tuple[str, str]] = field(default_factory=list)  # trials: target and best symbol
    warnings: list[str] = field(default_factory=list)  # why these results would not hold live

    def extend(self, other: "Outcome") -> None:
        for name, values in vars(self).items():
            values.extend(getattr(other, name))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        choices = [Choice(*choice) for choice in stored["choices"]]
        return cls(stored["scores"], stored["labels"], choices, [tuple(pair) for pair in stored["finals"]])
