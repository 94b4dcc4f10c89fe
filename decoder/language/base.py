"""What every keyboard does."""

from collections.abc import Mapping
from typing import Protocol

from decoder.language.candidates import Candidates


class Keyboard(Protocol):
    """Holds the text being typed, and makes each selection's candidates from it."""

    @property
    def text(self) -> str: ...

    def candidates(self) -> Candidates:
        """The next selection's cells and prior. Asking again changes nothing."""

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        """Act on a decision.

        Parameters
        ----------
        symbol : str or None
            The chosen cell, or None for an abstention.
        posterior : mapping
            Each cell's probability, with the candidates' prior included.
        """
