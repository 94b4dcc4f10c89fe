"""The ``metadata`` and ``event_id`` of epochs."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from decoder.recording import IDLE, Stimulus, Trial
from sessions.bids.columns import Row
from sessions.bids.events import ALWAYS_WRITTEN, COLUMNS, STIMULI
from sessions.bids.loading import RunContent
from sessions.bids.reading import RunFile
from sessions.bids.tables import column_key, format_words, is_bit_string

_CLASSES = ("nontarget", "target")  # 0 and 1: the scores of scikit-learn take 1 for the positive class


def stimulus_rows(file: RunFile, content: RunContent) -> list[Row]:
    """For each stimulus, its row with the columns of ``events.tsv``, and what the loader worked out."""
    shown = [row for row in content.rows if row["trial_type"] in STIMULI]
    by_stimulus = {(row["onset"], tuple(row["symbols"] or ())): row for row in reversed(shown)}
    keys = [*ALWAYS_WRITTEN, *(key for key in COLUMNS if any(row[key] is not None for row in shown))]
    names = {key: key for key in keys}
    for name in file.event_columns():
        names.setdefault(key := column_key(name), key if key in COLUMNS else name)
    values = _written_values(file, content.samples.rate) if file.table else {}
    rows = []
    for stimulus in content.stimuli:
        row = by_stimulus[stimulus.onset, stimulus.symbols] | values.get(stimulus.onset, {})
        row.update(selection=stimulus.selection, target=stimulus.target)
        if row["repetition"] is None and stimulus.symbols and not isinstance(stimulus, Trial):
            row["repetition"] = stimulus.repetition
        rows.append({name: _cell(row.get(key)) for key, name in names.items()} | {"run": file.run})
    return rows


def _written_values(file: RunFile, rate: float) -> dict[float, Row]:
    """By onset, the cells that a table of markers replaces by their meaning, for rows that stand alone."""
    rows = [marker.row for marker in file.markers(rate)]
    counts = Counter(row["onset"] for row in rows)
    return {
        row["onset"]: {"value": row["value"], "source": row["source"]}
        for row in rows
        if counts[row["onset"]] == 1
    }


def metadata_of(rows: Sequence[Row]) -> pd.DataFrame:
    """Other programs' columns become numbers where they all are. A symbol or a code stays text."""
    table = pd.DataFrame(rows)
    for name in table:
        if any(isinstance(cell, str) and is_bit_string(cell) for cell in table[name]):
            continue
        if name not in COLUMNS or name == "value" or table[name].isna().all():
            with suppress(ValueError):
                table[name] = pd.to_numeric(table[name])
    return table


def event_codes(stimuli: Sequence[Stimulus], rows: Sequence[Row]) -> tuple[list[int], dict[str, int]]:
    """The code of each stimulus, and the names of those codes.

    A code does not depend on which classes occur, so that runs which are read apart agree.
    """
    names = [_event_name(stimulus, row) for stimulus, row in zip(stimuli, rows, strict=True)]
    classes = list(_CLASSES)
    if isinstance(stimuli[0], Trial):
        symbols = dict.fromkeys(symbol for stimulus in stimuli for symbol in stimulus.symbols)
        classes = [f"{rows[0]['trial_type']}/{symbol}" for symbol in (*symbols, IDLE)]
    codes = {name: code for code, name in enumerate(dict.fromkeys([*classes, *names]))}
    return [codes[name] for name in names], {name: code for name, code in codes.items() if name in names}


def _event_name(stimulus: Stimulus, row: Row) -> str:
    if isinstance(stimulus, Trial) and stimulus.label is not None:
        return f"{row['trial_type']}/{stimulus.label}"
    return row["trial_type"]


def _cell(value: Any) -> Any:
    """A list is text, as in the file: pandas cannot query a list."""
    return (format_words(value) or None) if isinstance(value, list | tuple) else value
