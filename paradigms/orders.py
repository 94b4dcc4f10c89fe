"""Which cells flash together and in what order, and which symbols are cued."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from random import Random

from paradigms.layout import Layout

Group = tuple[int, ...]  # indices of cells
Cells = Sequence[tuple[int, int]]  # the row and column of each cell
GROUP_ORDERS = ("rowcol", "checkerboard")  # the others light one cell at a time


def rounds(order: str, cells: Cells, random: Random) -> Iterator[list[Group]]:
    """Endless rounds, each of which lights every cell. No group comes twice running."""
    last = None
    while True:
        groups = _ROUNDS[order](cells, random)
        if groups[0] != last:
            last = groups[-1]
            yield groups


def cued_symbols(layout: Layout, count: int, seed: int) -> list[str]:
    """`count` of the layout's symbols to cue, each as often as the others and never twice running."""
    singles = rounds("random", layout.cells[: len(layout.symbols)], Random(seed))
    cues: list[str] = []
    while len(cues) < count:
        cues += [layout.symbols[cell] for (cell,) in next(singles)]
    return cues[:count]


def _sequential(cells: Cells, random: Random) -> list[Group]:
    return [(cell,) for cell in range(len(cells))]


def _random(cells: Cells, random: Random) -> list[Group]:
    return random.sample(_sequential(cells, random), len(cells))


def _rowcol(cells: Cells, random: Random) -> list[Group]:
    lines = [line for axis in (0, 1) for line in _lines(dict(enumerate(cells)), axis)]
    telling = [line for line in lines if len(line) < len(cells)]  # a lone row tells no symbol from another
    return random.sample(telling, len(telling))


def _checkerboard(cells: Cells, random: Random) -> list[Group]:
    """Shuffle the white and the black squares into a matrix each, and flash its rows, then its columns.

    After Townsend et al. 2010.
    """
    matrices = []
    for color in (0, 1):
        squares = [cell for cell, (row, column) in enumerate(cells) if (row + column) % 2 == color]
        random.shuffle(squares)
        width = math.ceil(math.sqrt(len(squares)))
        matrices.append({cell: divmod(place, width) for place, cell in enumerate(squares)})
    return [line for axis in (0, 1) for matrix in matrices for line in _lines(matrix, axis)]


def _lines(places: dict[int, tuple[int, int]], axis: int) -> list[Group]:
    lines = defaultdict(list)
    for cell, place in places.items():
        lines[place[axis]].append(cell)
    return [tuple(sorted(line)) for line in lines.values()]


_ROUNDS: dict[str, Callable[[Cells, Random], list[Group]]] = {
    "sequential": _sequential,
    "random": _random,
    "rowcol": _rowcol,
    "checkerboard": _checkerboard,
}
