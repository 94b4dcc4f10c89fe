"""Text files with one line a sample, as columns."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from sessions.errors import SessionError
from sessions.text_files import read_text

LIMIT_BYTES = 2**30
_HEADER_LINES = 200
_MOST_COLUMNS = 2000
_UNIX_SECONDS = (1e9, 4e9)  # the years 2001 to 2096
_LARGEST = 9e18  # beyond Unix times in ns, and within what a counter or a sample can hold
_LONGEST_NAME = 200
_UNIT = re.compile(r"[(\[]?(?:([munµμ]?[vs]|sec|hz|g|%)|-*|n/a)[)\]]?", re.IGNORECASE)
_SUMMARY = re.compile(r"(totals?|sum|mean|average)\W*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)


@dataclass(frozen=True)
class TextTable:
    path: Path
    header: str  # all that stands above the samples
    names: list[str]  # of the columns; empty where the file has no line of them
    numbers: np.ndarray  # (columns, samples), with NaN for what is no number
    texts: dict[int, np.ndarray]  # the cells of those columns that hold other things too

    def name(self, column: int) -> str:
        """Its own, made unique; or its place, counted from 1."""
        own = self.names[column] if self.names else ""
        return own if own and self.names.count(own) == 1 else f"{own or 'column'} {column + 1}"

    def only(self, rows: np.ndarray) -> "TextTable":
        texts = {column: cells[rows] for column, cells in self.texts.items()}
        return TextTable(self.path, self.header, self.names, self.numbers[:, rows], texts)

    def unreadable(self, columns: Iterable[int]) -> list[str]:
        """A note, if these columns of samples hold text."""
        cells = [
            cell
            for column in columns
            if column in self.texts
            for cell in self.texts[column][np.isnan(self.numbers[column])]
            if cell
        ]
        note = f"Cells that hold no number are stored as missing: {len(cells):,}, such as"
        return [f"{note} {cells[0][:40]!r}."] if cells else []

    def without_repeats(self, seconds: np.ndarray) -> tuple["TextTable", list[str]]:
        """Less the lines that go back in time to repeat others, as a buffer saved twice does; and a note."""
        back = seconds < np.fmax.accumulate(seconds)
        if not back.any():
            return self, []
        again = pd.DataFrame(np.vstack([seconds, self.numbers]).T).duplicated().to_numpy()
        again = again & (back | np.roll(again & back, 1))  # the last of them has caught up with the time
        if not again.any():
            return self, []
        note = f"Lines left out, since they repeat earlier ones with their times: {again.sum():,}."
        return self.only(np.flatnonzero(~again)), [note]


def read_text_table(path: Path) -> TextTable:
    text = read_text(path, limit_bytes=LIMIT_BYTES)
    above, separator = _header(path, text)
    header, body = "\n".join(above), text[sum(len(line) + 1 for line in above) :]
    first = body.partition("\n")[0]
    if re.match(r" *\d+(,\d+)?, -?\d+,\d+, ", first):  # commas between the cells, and within the numbers
        body = re.sub(r"(?<=\d),(?=\d)", ".", body)
        first = body.partition("\n")[0]
    whole, _, last = body.rpartition("\n")
    if last and whole and len(_cells(last, separator)) < len(_cells(first, separator)):
        body = whole  # the program was stopped in mid-line
    names = _names(above, separator)
    width = len(_cells(first, separator))
    names = names if len(names) >= max(width - 1, 2) else []  # a line may end in one more separator
    frame = _frame(path, body, separator, max(width, len(names)), len(above))
    if len(frame) > 2 and _SUMMARY.fullmatch(str(frame.iloc[-1, 0])):
        frame = frame.iloc[:-1]
    numbers = np.array([_as_numbers(frame[column]) for column in frame])
    texts = {
        column: frame[column].fillna("").astype(str).str.strip().to_numpy(object)
        for column in range(len(numbers))
        if frame[column].count() > np.count_nonzero(~np.isnan(numbers[column]))
    }
    numbers[np.abs(numbers) > _LARGEST] = np.nan
    return TextTable(path, header, names and [*names, ""][: len(numbers)], numbers, texts)


def unix_seconds(column: np.ndarray) -> np.ndarray | None:
    """A column of Unix times in s, ms, µs or ns. One that is spoilt takes the time before it."""
    for seconds in (column / 1000**power for power in range(4)):
        valid = (_UNIX_SECONDS[0] < seconds) & (seconds < _UNIX_SECONDS[1])
        if valid.mean() > 0.9:
            return seconds[np.maximum.accumulate(np.where(valid, np.arange(len(valid)), valid.argmax()))]
    return None


def _header(path: Path, text: str) -> tuple[list[str], str]:
    """The lines before the first that is mostly numbers, and the separator of that line."""
    lines = text.split("\n", _HEADER_LINES)[:_HEADER_LINES]
    for index, line in enumerate(lines):
        separator = next((mark for mark in "\t;," if mark in line), " ")
        cells = [cell for cell in _cells(line, separator) if cell]
        numbers = sum(bool(_NUMBER.fullmatch(cell[:40])) for cell in cells)
        # Channels may be named by their numbers, beside a column named for the time.
        if numbers >= max(len(cells) / 2, 2) and not re.match(r"[%#]|\W*(time|t\b)", line, re.IGNORECASE):
            while index > 1 and _is_event(lines[index - 1], lines[:index], separator):
                index -= 1
            return lines[:index], separator
    raise SessionError(f"{path} holds no table of samples. Check that it is the right file.")


def _is_event(line: str, above: list[str], separator: str) -> bool:
    """A line that comes before the first sample with a time and a word, and leaves the other cells empty."""
    cells = _cells(line, separator)
    sparse = len(cells) > 3 and cells[0][:1].isdecimal() and sum(map(bool, cells)) <= len(cells) / 2
    return sparse and any(len(_cells(other, separator)) >= len(cells) for other in above[:-1])


def _names(above: list[str], separator: str) -> list[str]:
    """From the last line above the samples, or from the one before it if that gives their units."""
    titles = [line.lstrip("#% ") for line in above if line.strip()][-2:]
    rows = [[cell[:_LONGEST_NAME] for cell in _cells(line, separator)] for line in titles]
    if len(rows) == 2 and len(rows[0]) == len(rows[1]):
        units = [unit for cell in rows[1] if (unit := _UNIT.fullmatch(cell))]
        if len(units) == len(rows[0]):
            return [
                f"{name} ({unit[1]})" if unit[1] else name for name, unit in zip(rows[0], units, strict=True)
            ]
    return rows[-1] if rows else []


def _cells(line: str, separator: str) -> list[str]:
    line = (line.strip() if separator == " " else line)[: csv.field_size_limit() - 1]
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _frame(path: Path, body: str, separator: str, width: int, skipped: int) -> pd.DataFrame:
    if width > _MOST_COLUMNS:
        raise SessionError(f"{path} has {width:,} columns. Save it with one line for each sample.")
    try:
        frame = pd.read_csv(
            io.StringIO(body),
            sep=r"\s+" if separator == " " else separator,
            names=range(width),
            skipinitialspace=True,
            keep_default_na=False,
            na_values=["", "nan", "NaN", "NAN", "n/a", "NA"],
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        found = re.search(r"(?:in line|at row) (\d+)", str(error))
        place = f", near line {skipped + int(found[1])}," if found else ""
        raise SessionError(
            f"{path}{place} has too many cells, or a quote that is never closed. Mend or remove that line."
        ) from None
    return frame.dropna(how="all")


def _as_numbers(cells: pd.Series) -> np.ndarray:
    if not pd.api.types.is_numeric_dtype(cells):
        texts = cells.astype(str).str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
        cells = pd.to_numeric(texts, errors="coerce")
    return cells.to_numpy(float, na_value=np.nan)
