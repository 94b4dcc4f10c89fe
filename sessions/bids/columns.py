"""What a column of ``events.tsv`` is, and the ways in which its cells are read."""

from collections.abc import Callable
from typing import Any, NamedTuple

from sessions.bids.tables import parse_number

Row = dict[str, Any]  # by column

_LARGEST = 1e13  # times any rate, it is still a sample number in 64 bits


class CellFormat(NamedTuple):
    parse: Callable[[str], Any]  # raises ValueError
    expected: str  # what an error says that the cell must be


class Column(NamedTuple):
    description: str
    format: CellFormat | None = None  # None: text
    units: str | None = None

    def described(self) -> dict[str, Any]:
        """Its entry in ``events.json``."""
        return {"Description": self.description} | ({"Units": self.units} if self.units else {})


def _number(text: str) -> float:
    if abs(number := parse_number(text)) > _LARGEST:
        raise ValueError(text)
    return number


def _count(text: str) -> int:
    if not (number := _number(text)).is_integer():
        raise ValueError(text)
    return int(number)


SECONDS = CellFormat(_number, "a time in seconds")
SAMPLE = CellFormat(lambda text: round(parse_number(text)), "a number")
COUNT = CellFormat(_count, "a whole number")
NUMBER = CellFormat(parse_number, "a number")
NUMBERS = CellFormat(lambda text: tuple(map(_number, text.split())), "numbers with spaces between")
SYMBOLS = CellFormat(lambda text: tuple(text.split()), "symbols")
