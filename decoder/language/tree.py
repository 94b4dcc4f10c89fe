"""Spelling with a few cells: each selection narrows the alphabet."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate
from typing import TYPE_CHECKING

from decoder.language.candidates import Candidates, written
from decoder.language.predictive import DOUBT
from decoder.language.prior import normalised

if TYPE_CHECKING:
    from decoder.language.keyboard import Keyboard

UNDO = "undo"
Group = tuple[str, ...]


def split(weights: Mapping[str, float], parts: int, later_parts: int) -> list[Group]:
    """Cut symbols, in their order, into runs that need the fewest selections on average.

    An optimal alphabetic tree, not Huffman's: a letter must be easy to find on the screen.
    """
    symbols, running = tuple(weights), [0.0, *accumulate(weights.values())]

    @cache
    def best(first: int, last: int, count: int) -> tuple[float, tuple[int, ...]]:
        if last - first <= count:
            return 0.0, tuple(range(first + 1, last + 1))
        if count == 1:
            return running[last] - running[first] + best(first, last, later_parts)[0], (last,)
        # Of equally good cuts, the one nearest to an even split looks most natural.
        cuts = sorted(range(first + 1, last), key=lambda cut: abs(cut - first - (last - first) / count))
        cut = min(cuts, key=lambda cut: round(best(first, cut, 1)[0] + best(cut, last, count - 1)[0], 12))
        cost, later_cuts = best(cut, last, count - 1)
        return best(first, cut, 1)[0] + cost, (cut, *later_cuts)

    ends = best(0, len(symbols), parts)[1]
    return [symbols[first:last] for first, last in zip((0, *ends), ends, strict=False)]


class TreeKeyboard:
    """The cells share the alphabet of another keyboard. Once it is narrowed, the last cell undoes a turn."""

    def __init__(self, cells: Sequence[str], letters: "Keyboard", *, weighted: bool) -> None:
        self._cells = tuple(cells)
        self._letters = letters
        self._weighted = weighted  # whether groups and prior follow the letters' probabilities
        self._turns: list[list[Group]] = []  # the groups on offer at each depth
        self._belief: dict[str, float] = {}

    @property
    def text(self) -> str:
        return self._letters.text

    def candidates(self) -> Candidates:
        letters = self._letters.candidates()
        if not self._turns:
            self._belief = dict(zip(letters.symbols, letters.prior, strict=True))
            self._turns.append(self._groups(letters.symbols))
        groups = self._turns[-1]
        labels = [written(group) for group in groups]
        if len(self._turns) > 1:
            labels[-1] = UNDO
        shares = [self._share(group) if self._weighted else 1.0 for group in groups]
        prior = tuple(share / sum(shares) for share in shares)
        return Candidates(self._cells, tuple(labels), prior, self.text, letters.typed, groups=tuple(groups))

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        offer = self.candidates()
        if symbol not in self._cells:
            return
        if self._weighted:
            self._weigh(offer, posterior)
        index = self._cells.index(symbol)
        group = offer.groups[index]
        if len(self._turns) > 1 and index == len(self._cells) - 1:
            self._turns.pop()
        elif len(group) == 1:
            self._letters.choose(group[0], self._belief)
            self._turns.clear()
        elif group:
            self._turns.append(self._groups(group))

    def _share(self, group: Group) -> float:
        return max(sum(self._belief[letter] for letter in group), DOUBT[0])

    def _weigh(self, offer: Candidates, posterior: Mapping[str, float]) -> None:
        for cell, group in zip(offer.symbols, offer.groups, strict=True):
            within = normalised({letter: self._belief[letter] for letter in group})
            self._belief |= {letter: p * max(posterior.get(cell, 0.0), 1e-4) for letter, p in within.items()}
        self._belief = normalised(self._belief)

    def _groups(self, letters: Group) -> list[Group]:
        others = tuple(letter for letter in self._belief if letter not in letters)
        parts = len(self._cells) - bool(others)
        groups = split({letter: self._belief[letter] for letter in letters}, parts, len(self._cells) - 1)
        groups += [()] * (parts - len(groups))
        return [*groups, others] if others else groups
