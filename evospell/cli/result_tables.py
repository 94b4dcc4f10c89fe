"""An evaluation's tables on the terminal."""

from collections.abc import Sequence
from typing import Any

from rich.box import SIMPLE_HEAD
from rich.table import Column, Table

from evospell.analysis.evaluation.evaluate import Evaluation
from evospell.analysis.evaluation.intervals import WITH_INTERVALS
from evospell.analysis.evaluation.kinds import length_name, scoring_of
from evospell.analysis.evaluation.metrics import CLASSIFICATION
from evospell.analysis.evaluation.tables import (
    OVERALL,
    Row,
    format_figure,
    format_interval,
    method_name,
    title,
)
from evospell.cli import terminal

_COLUMNS_ACROSS = 7


def show(evaluation: Evaluation, split: str) -> None:
    """Single groups are left to the files; every subject is shown."""
    tables, simulated = evaluation.tables, " (SIMULATION)" * evaluation.simulated
    terminal.out.print(f"Task {evaluation.task}, split {split}{simulated}", style="bold")
    scores = _shown(tables["scores"])
    _by_method(scoring_of(evaluation.kind).unit, scores, CLASSIFICATION)
    heading = f"Dynamic stopping; rates count the seconds shown and a pause of {evaluation.pause:g} s"
    spelt = [row for row in scores if row["selections"]]
    _by_method(heading, spelt, ("selections", "symbol_accuracy", "seconds", "shown", "itr", "practical_rate"))
    limits = [row | {name: format_interval(name, row) or None for name in WITH_INTERVALS} for row in spelt]
    _by_method("95% intervals, for more selections by these same people", limits, WITH_INTERVALS)
    _lengths(_shown(tables["by_length"]), length_name(evaluation.kind))
    if rows := tables.get("pool"):
        _print(
            "Pools ranked by likeness (car) against random ones; paired t-test", *_cells(rows, list(rows[0]))
        )
    if rows := tables.get("similarity"):
        others = list(rows[0])[2:]
        for first in range(0, len(others), _COLUMNS_ACROSS):
            columns = ["subject", "matches", *others[first : first + _COLUMNS_ACROSS]]
            _print("Cosine of the mean target responses; a match is above 0.5", *_cells(rows, columns))


def _shown(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["people"] == 1 or row["subject"] == OVERALL]


def _cells(rows: Sequence[Row], columns: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    return [title(name) for name in columns], [
        [format_figure(name, row[name]) for name in columns] for row in rows
    ]


def _by_method(heading: str, rows: list[Row], columns: Sequence[str]) -> None:
    if rows:
        named = [row | {"decoder": method_name(row)} for row in rows]
        _print(heading, *_cells(named, ["decoder", "subject", *columns]))


def _lengths(rows: list[Row], length: str) -> None:
    """One column for each subject or method, so that lengths run down the page."""
    blocks: dict[str, dict[str, dict[Any, Row]]] = {}
    for row in rows:
        column = row["subject"] if row["people"] == 1 else f"{row['people']}, {row['fusion']}"
        block = row["decoder"] + (" in groups" if row["people"] > 1 else "")
        blocks.setdefault(block, {}).setdefault(column, {})[row[length]] = row
    for block, columns in blocks.items():
        for first in range(0, len(columns), _COLUMNS_ACROSS):
            names = list(columns)[first : first + _COLUMNS_ACROSS]
            values = sorted({value for name in names for value in columns[name]})
            lines = [[f"{value:g}", *(_pair(columns[name].get(value)) for name in names)] for value in values]
            _print(f"Symbol accuracy and ITR by {length}: {block}", [title(length), *names], lines)


def _pair(row: Row | None) -> str:
    return f"{row['symbol_accuracy']:.0%} {row['itr']:5.1f}" if row else ""


def _print(heading: str, header: Sequence[str], lines: Sequence[Sequence[str]]) -> None:
    """At the table's own width, since a figure must not be cut to fit a narrow terminal or a pipe."""
    columns = (Column(name, justify="left" if name in ("Decoder", "Subject") else "right") for name in header)
    table = Table(*columns, box=SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for line in lines:
        table.add_row(*line, style="bold" if OVERALL in line else None)
    table.width = terminal.out.measure(table, options=terminal.out.options.update_width(1000)).maximum
    terminal.out.print(f"\n{heading}", style="bold", soft_wrap=True)
    terminal.out.print(table, crop=False)
