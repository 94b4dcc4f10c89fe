"""The candidates of one selection. The presenter imports this, so it stays light."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import takewhile
from typing import Any, Self

from decoder.recording import BACKSPACE, SPACE


def is_letter(symbol: str) -> bool:
    return len(symbol) == 1 and symbol.isalpha()


def last_word(typed: Sequence[str]) -> str:
    """The letters that end the text."""
    return "".join(takewhile(is_letter, reversed(typed)))[::-1]


def written(typed: Sequence[str]) -> str:
    """Symbols as one line of text. A symbol that is a whole word stands apart."""
    return " ".join("".join(s if len(s) == 1 else f" {s} " for s in typed).split())


def typed_after(
    typed: tuple[str, ...], symbol: str, *, is_word: bool, space_implied: bool
) -> tuple[str, ...]:
    """The text after one more choice. A completion finishes the word that is begun."""
    if space_implied and (is_word or is_letter(symbol)):
        typed += (SPACE,)
    return (*typed, *symbol[len(last_word(typed)) :]) if is_word else (*typed, symbol)


@dataclass(frozen=True)
class Candidates:
    """The cells of one selection, and the text so far."""

    symbols: tuple[str, ...]
    labels: tuple[str, ...]  # what each cell displays; empty for an unused cell
    prior: tuple[float, ...]
    text: str
    typed: tuple[str, ...] = ()  # the text, symbol by symbol
    words: tuple[str, ...] = ()  # those symbols that are completions
    groups: tuple[tuple[str, ...], ...] = ()  # blocks only: the letters that each cell leads to
    space_implied: bool = False  # after a completion, the next word brings its own space

    @property
    def alphabet(self) -> tuple[str, ...]:
        """What can be typed, completions aside."""
        if self.groups:
            return tuple(symbol for group in self.groups for symbol in group)
        return tuple(symbol for symbol in self.symbols if symbol not in self.words)

    def wanted(self, goal: Sequence[str], correct_errors: bool) -> str | None:
        """The cell that a subject who types the symbols of `goal` attends now. None when they are through."""
        needed = self._needed(goal, correct_errors)
        if needed is None or not self.groups:
            return needed
        return next(cell for cell, group in zip(self.symbols, self.groups, strict=True) if needed in group)

    def _needed(self, goal: Sequence[str], correct_errors: bool) -> str | None:
        done, rest = tuple(goal[: len(self.typed)]), tuple(goal[len(self.typed) :])
        cut_short = self.space_implied and bool(rest) and is_letter(rest[0])
        if correct_errors and BACKSPACE in self.alphabet and (done != self.typed or cut_short):
            return BACKSPACE
        if not rest:
            return None
        if self.space_implied and len(rest) > 1 and rest[0] == SPACE and is_letter(rest[1]):
            done, rest = (), rest[1:]
        word = last_word(done) + "".join(takewhile(is_letter, rest))
        return word if word in self.words and is_letter(rest[0]) else rest[0]

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**{name: _frozen(value) for name, value in json.loads(text).items()})


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
