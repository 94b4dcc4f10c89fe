"""A trial of codes, and the sets of codes that a calibration showed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, Self

import numpy as np

from decoder.recording import Classes, Trial

_RATE_TOLERANCE = 0.01  # as a share: screens of one nominal rate differ by less
_SHOWN_BITS = 12  # of a code, in an error


@dataclass(frozen=True)
class CodeSet:
    """The codes of one trial. Each is one cycle in ``0`` and ``1``, which repeats from the onset."""

    codes: tuple[str, ...]
    bit_rate: float  # bits a second

    @classmethod
    def restore(cls, stored: Mapping[str, Any]) -> Self:
        return cls(tuple(map(str, stored["codes"])), float(stored["bit_rate"]))

    def stored(self) -> dict[str, Any]:
        return {"codes": list(self.codes), "bit_rate": self.bit_rate}

    def faster(self, speed: float) -> "CodeSet":
        return CodeSet(self.codes, speed * self.bit_rate)

    def like(self, other: Self) -> bool:
        """Whether they are the same codes, however they were dealt to the symbols."""
        return self.bit_rate == other.bit_rate and set(self.codes) == set(other.codes)


@dataclass(frozen=True)
class CodeTrial(Trial):
    """Every symbol follows a code of its own."""

    kind = "cvep"
    event = "code"
    columns = ("codes", "bit_rate")

    codes: tuple[str, ...] = ()  # in the order of symbols
    bit_rate: float = 60.0

    @property
    def shown(self) -> CodeSet:
        return CodeSet(self.codes, self.bit_rate)

    def shown_like(self, other: Self) -> bool:
        ours, theirs = (dict(zip(t.symbols, t.codes, strict=True)) for t in (self, other))
        return ours == theirs and abs(self.bit_rate / other.bit_rate - 1) < _RATE_TOLERANCE


@dataclass(frozen=True)
class Codes(Classes):
    """One class for each code of each set, set after set. A code competes only with those of its own set."""

    sets: tuple[CodeSet, ...]

    @classmethod
    def gather(cls, shown: Iterable[CodeSet]) -> Self:
        sets: dict[tuple[frozenset[str], float], CodeSet] = {}
        for each in shown:
            distinct = CodeSet(tuple(dict.fromkeys(each.codes)), each.bit_rate)
            sets.setdefault((frozenset(each.codes), each.bit_rate), distinct)
        return cls(tuple(sets.values()))

    @classmethod
    def restore(cls, stored: Iterable[Mapping[str, Any]]) -> Self:
        return cls(tuple(map(CodeSet.restore, stored)))

    def stored(self) -> list[dict[str, Any]]:
        return [each.stored() for each in self.sets]

    @cached_property
    def columns(self) -> list[slice]:
        """The classes of each set."""
        ends = list(accumulate(len(each.codes) for each in self.sets))
        return [slice(end - len(each.codes), end) for each, end in zip(self.sets, ends, strict=True)]

    def __len__(self) -> int:
        return sum(len(each.codes) for each in self.sets)

    def set_of(self, label: int) -> tuple[CodeSet, slice]:
        """The set that a class is in, and the classes of that set."""
        return next(pair for pair in zip(self.sets, self.columns, strict=True) if label < pair[1].stop)

    def code(self, label: int) -> CodeSet:
        """A class's own code, as a set of one."""
        shown, columns = self.set_of(label)
        return CodeSet((shown.codes[label - columns.start],), shown.bit_rate)

    def spread(self, scores: Sequence[np.ndarray], y: np.ndarray) -> np.ndarray:
        """Each trial's scores of its own set as a row over all classes, minus infinity for the others."""
        rows = np.full((len(y), len(self)), -np.inf)
        for row, own, label in zip(rows, scores, y, strict=True):
            row[self.set_of(label)[1]] = own
        return rows

    def of_symbols(self, trial: CodeTrial) -> list[int | None]:
        return self.of_codes(trial.shown)

    def of_codes(self, shown: CodeSet) -> list[int | None]:
        for known, columns in zip(self.sets, self.columns, strict=True):
            if known.like(shown):
                return [columns.start + known.codes.index(code) for code in shown.codes]
        return [None] * len(shown.codes)

    def describe(self, indices: Sequence[int]) -> str:
        return "the codes " + ", ".join(f"{self.code(i).codes[0][:_SHOWN_BITS]}…" for i in indices)


STIMULUS = CodeTrial
