"""BIDS tables: written strictly, and read as spreadsheets and people save them."""

import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sessions.errors import SessionError
from sessions.text_files import read_text

MISSING = "n/a"
MAX_ROWS = 500_000
MAX_COLUMNS = 1000
_MAX_BYTES = 2**28  # a row may hold 100 kB of codes
_TITLE_LINES = 20  # how far down the header may stand
_LINES_OF_A_CELL = 100
_SEPARATORS = "\t;,|"
_QUOTED = '"(?:[^"]|"")*"'


@dataclass(frozen=True)
class ParsedTable:
    columns: list[str]  # as the file spells them
    rows: list[dict[str, str]]  # keyed by column_key; empty cells and n/a are left out
    lines: list[int]  # of each row in the file
    short: frozenset[int] = frozenset()  # the lines that lack cells
    cut: bool = False  # whether the file ends in the middle of its last row


def column_key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def read_table(path: Path, required: str) -> ParsedTable:
    """Read the table whose header holds the column ``required``."""
    text = read_text(path, limit_bytes=_MAX_BYTES)
    if text.count("\n") > MAX_ROWS:
        raise SessionError(f"{path} has over {MAX_ROWS:,} lines, which is the limit. Split the run.")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    start, separator = _find_header(path, lines, required)
    columns = _cells(lines[start][1], separator)
    keys = [column_key(name) for name in columns]
    if len(keys) > MAX_COLUMNS:
        raise SessionError(f"{path} has over {MAX_COLUMNS:,} columns, which is the limit. Remove some.")
    if twice := [key for key in keys if key and keys.count(key) > 1]:
        raise SessionError(f"{path} has two columns named {twice[0]}. Rename or remove one.")
    rows, numbers, short = [], [], []
    for number, line in _records(path, lines[start + 1 :], separator, len(keys)):
        cells = _cells(line, separator)
        if any(cells[len(keys) :]):
            raise SessionError(
                f"{path}, line {number} has {len(cells)} cells, and the header has {len(keys)}. "
                "Save the table with one tab between cells."
            )
        row = {key: cell for key, cell in zip(keys, cells, strict=False) if key and not _is_missing(cell)}
        if row and cells != columns:
            rows.append(row)
            numbers.append(number)
            short += [number] * (len(cells) < len(keys))
    cut = len(rows) > 1 and short == [text.count("\n") + 1]
    return ParsedTable([name for name in columns if name], rows, numbers, frozenset(short), cut)


def format_table(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """Tab-separated text. Rows are keyed by column_key; a list becomes words with spaces between."""
    keys = [column_key(name) for name in columns]
    lines = ["\t".join(columns), *("\t".join(_cell(row.get(key)) for key in keys) for row in rows)]
    return "\n".join(lines) + "\n"


def format_words(values: Iterable[Any]) -> str:
    return " ".join(map(_word, values))


def parse_number(text: str) -> float:
    """A finite number, with a decimal point or comma. Raises ValueError for anything else."""
    number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def is_bit_string(text: str) -> bool:
    """Whether it is only 0s and 1s, and more of them than a float would keep."""
    return len(text) > sys.float_info.dig and not text.strip("01")


def _find_header(path: Path, lines: list[tuple[int, str]], required: str) -> tuple[int, str]:
    for index, (_, line) in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            if required in map(column_key, _cells(line, separator)):
                return index, separator
    raise SessionError(f"{path} has no column named {required}. Its first line must name the columns.")


def _records(
    path: Path, lines: list[tuple[int, str]], separator: str, width: int
) -> Iterator[tuple[int, str]]:
    """The rows, of which a spreadsheet writes one over several lines if a cell has line breaks.

    A lone quote is a symbol too. So lines are joined only where that closes the quote and makes one row.
    """
    index = 0
    while index < len(lines):
        number, line = lines[index]
        index += 1
        while opened := '"' in line and any(
            plain.lstrip()[:1] == '"' for _, plain in _split(line, separator)
        ):
            following = [text for _, text in lines[index : index + _LINES_OF_A_CELL]]
            last = next((n for n, text in enumerate(following) if '"' in text.replace('""', "")), None)
            if last is None or not _closes(following[last], separator):
                break
            joined = " ".join([line, *following[: last + 1]])
            if len(_cells(joined, separator)) > width:
                break
            line, index = joined, index + last + 1
        if opened and len(_cells(line, separator)) < width:
            raise SessionError(f"{path}, line {number} opens a quote that is never closed. Mend it there.")
        yield number, line


def _closes(line: str, separator: str) -> bool:
    """A quote at the start of a cell opens one, and closes none."""
    before, _, after = line.replace('""', "").partition('"')
    ends_cell = not after.strip() or after.lstrip(" ").startswith(separator)
    return ends_cell and "\t" not in before and not before.rstrip().endswith(separator)


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    found = _split(line, separator)
    return [(whole[1:-1].replace('""', '"') if whole else plain).strip() for whole, plain in found]


def _split(line: str, separator: str) -> list[tuple[str, str]]:
    """Each cell, as either its quoted or its plain text."""
    # The csv module would let a lone quote swallow the lines after it.
    mark = re.escape(separator)
    quoted = _QUOTED.replace('[^"]', '[^"\t]')
    return re.findall(f"(?: *({quoted}) *|([^{mark}]*)){mark}", line + separator)


def _is_missing(cell: str) -> bool:
    return cell.lower() in ("", MISSING, "#n/a")


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        value = format_words(value)
    text = " ".join(_word(value).split()) or MISSING
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _word(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value, trim="-") if math.isfinite(value) else MISSING
    return "" if value is None else str(value)
