"""Spelling with a few cells: each selection narrows the alphabet."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate

from decoder.language.base import Keyboard
from decoder.language.candidates import Candidates, written
from decoder.language.predictive import LEAST_ERROR
from decoder.language.prior import normalised

UNDO = "undo"
Group = tuple[str, ...]

# Set in development; no derivation or tuning is on record.
_LEAST_POSTERIOR = 1e-4  # of a cell, so that no decision rules a letter out for good

_COST_DIGITS = 12  # cuts whose costs differ only by rounding are equally good


def split(weights: Mapping[str, float], parts: int, later_parts: int) -> list[Group]:
    """Cut symbols, in their order, into runs that need the fewest selections on average.

    An optimal alphabetic tree, not Huffman's: a letter must be easy to find on the screen.

    Parameters
    ----------
    weights : mapping
        Each symbol's probability, in the alphabet's order.
    parts, later_parts : int
        The most runs in this selection, and in each later one.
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
        cut = min(
            cuts, key=lambda cut: round(best(first, cut, 1)[0] + best(cut, last, count - 1)[0], _COST_DIGITS)
        )
        cost, later_cuts = best(cut, last, count - 1)
        return best(first, cut, 1)[0] + cost, (cut, *later_cuts)

    ends = best(0, len(symbols), parts)[1]
    return [symbols[first:last] for first, last in zip((0, *ends), ends, strict=False)]


class TreeKeyboard:
    """The cells share the alphabet of another keyboard. Once it is narrowed, the last cell undoes a turn.

    Parameters
    ----------
    cells : sequence of str
    letters : Keyboard
        Gives the alphabet and its prior, and takes each letter that is reached.
    weighted : bool
        Whether the groups and their prior follow the letters' probabilities.
    """

    def __init__(self, cells: Sequence[str], letters: Keyboard, *, weighted: bool) -> None:
        self._cells = tuple(cells)
        self._letters = letters
        self._weighted = weighted
        self._turns: list[list[Group]] = []  # the cells' groups at each depth
        self._probabilities: dict[str, float] = {}

    @property
    def text(self) -> str:
        return self._letters.text

    def candidates(self) -> Candidates:
        letters = self._letters.candidates()
        if not self._turns:
            self._probabilities = dict(zip(letters.symbols, letters.prior, strict=True))
            self._turns.append(self._groups(letters.symbols))
        groups = self._turns[-1]
        labels = [written(group) for group in groups]
        if len(self._turns) > 1:
            labels[-1] = UNDO
        shares = [self._share(group) if self._weighted else 1.0 for group in groups]
        prior = tuple(share / sum(shares) for share in shares)
        return Candidates(self._cells, tuple(labels), prior, self.text, letters.typed, groups=tuple(groups))

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        candidates = self.candidates()
        if symbol not in self._cells:
            return
        if self._weighted:
            self._update(candidates, posterior)
        index = self._cells.index(symbol)
        group = candidates.groups[index]
        if len(self._turns) > 1 and index == len(self._cells) - 1:
            self._turns.pop()
        elif len(group) == 1:
            self._letters.choose(group[0], self._probabilities)
            self._turns.clear()
        elif group:
            self._turns.append(self._groups(group))

    def _share(self, group: Group) -> float:
        return max(sum(self._probabilities[letter] for letter in group), LEAST_ERROR)

    def _update(self, candidates: Candidates, posterior: Mapping[str, float]) -> None:
        """Give each group its cell's posterior, and keep the letters' proportions within it."""
        for cell, group in zip(candidates.symbols, candidates.groups, strict=True):
            within = normalised({letter: self._probabilities[letter] for letter in group})
            share = max(posterior.get(cell, 0.0), _LEAST_POSTERIOR)
            self._probabilities |= {letter: p * share for letter, p in within.items()}
        self._probabilities = normalised(self._probabilities)

    def _groups(self, letters: Group) -> list[Group]:
        others = tuple(letter for letter in self._probabilities if letter not in letters)
        parts = len(self._cells) - bool(others)
        weights = {letter: self._probabilities[letter] for letter in letters}
        groups = split(weights, parts, len(self._cells) - 1)
        groups += [()] * (parts - len(groups))
        return [*groups, others] if others else groups
