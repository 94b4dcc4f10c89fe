"""A flash."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

from decoder.recording import Stimulus


@dataclass(frozen=True)
class Flash(Stimulus):
    """Some of the symbols light up. A selection has many."""

    kind = "p300"
    event = "flash"
    columns = ("repetition",)

    attended: bool | None = None  # whether it lit the target; None when unknown

    @property
    def label(self) -> str | None:
        return None if self.attended is None else str(self.attended)

    @property
    def match_key(self) -> Hashable:
        return self.selection, self.repetition, frozenset(self.symbols)

    def describe(self) -> str:
        return (
            f"flash of '{' '.join(self.symbols)}' in selection {self.selection}, repetition {self.repetition}"
        )

    def shown_like(self, other: Self) -> bool:
        """Flashes without symbols are the same flashes only if the same ones were attended."""
        return set(self.symbols) == set(other.symbols) and bool(
            self.symbols or self.attended == other.attended
        )


STIMULUS = Flash
