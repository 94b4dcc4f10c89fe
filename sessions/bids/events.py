"""The columns of ``events.tsv``: what each means, and how it is read and written."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sessions.bids.columns import COUNT, NUMBER, SAMPLE, SECONDS, SYMBOLS, Column, Row
from sessions.bids.kinds import BY_EVENT, BY_TRIAL_TYPE, KINDS
from sessions.bids.tables import format_table, read_table
from sessions.errors import SessionError

GAP = "BAD_gap"
MARKER = "marker"
LOST_SPANS = (GAP, "BAD_ACQ_SKIP")  # the second is MNE's name
STIMULI = tuple(BY_TRIAL_TYPE)
CLASSES = tuple(name for kind in KINDS.values() for name in kind.classes)

TRIAL_TYPES = {
    **{name: kind.trial_types[name] for name, kind in BY_TRIAL_TYPE.items()},
    "cue": "The start of a selection; symbols lists all that are on offer",
    "feedback": "The decision was shown",
    "cancelled": "The selection was interrupted, and gave no decision",
    "pause": "Stimulation was paused",
    "note": "Something that the recorder noticed; see the note column",
    MARKER: "A marker of an imported file that is no stimulus; see the value column",
    "BAD_segment": "A span that an imported file marks as bad; see the note column",
    GAP: "Samples were lost; the data file repeats the last value in their place",
}

ALWAYS_WRITTEN = {
    "onset": Column("Time from the first sample of the data file", SECONDS, "s"),
    "duration": Column("How long the event really lasted; 0 where unknown", SECONDS, "s"),
    "sample": Column("The sample of the onset, counted from 0", SAMPLE),
    "trial_type": Column("The kind of event"),
    "selection": Column("The selection, counted from 1 within the run", COUNT),
    "repetition": Column("The round of flashes, counted from 1 within the selection", COUNT),
    "symbols": Column("The symbols lit or shown, with spaces between. Space is _, backspace is <", SYMBOLS),
    "target": Column("The cued symbol; none when nothing was to be attended; n/a when unknown"),
}
KIND_COLUMNS = {name: column for kind in KINDS.values() for name, column in kind.columns.items()}
COLUMNS = {
    **ALWAYS_WRITTEN,
    **KIND_COLUMNS,
    "planned_duration": Column("The longest that the stimulus was meant to last", SECONDS, "s"),
    "dropped_frames": Column("Frames that the screen dropped during the stimulus", COUNT),
    "choice": Column("The symbol that the decoder chose; n/a when it abstained"),
    "probability": Column("The posterior probability of the choice", NUMBER),
    "seconds": Column("The stimulation whose evidence was used", SECONDS, "s"),
    "shown": Column("The stimulation that was on the screen for this choice", SECONDS, "s"),
    "text": Column("The text after the choice"),
    "value": Column("The text or code of an imported marker"),
    "source": Column("The stream or trigger line of an imported marker"),
    "note": Column("Free text"),
}
_FOREIGN_COLUMN = Column("See the program that made the run")
_FORMATS = {name: column.format for name, column in COLUMNS.items() if column.format}

# Others' datasets do not always keep the class of a flash in trial_type.
_CLASS_COLUMNS = ("trial_type", "value", "event_type", "stim_type", "type", "label", "condition")
LABEL_COLUMNS = (*_CLASS_COLUMNS, "code", "event_code", "event", "marker", "trigger", "description")
_SPELLINGS = {re.sub("[^a-z]", "", name.lower()): name for name in TRIAL_TYPES}


def read_events(path: Path) -> list[Row]:
    """Rows in order of onset. Each has every column of COLUMNS, parsed, with None for n/a."""
    return [row for row, _ in read_rows(path)]


def read_rows(path: Path, *, checked: bool = True) -> list[tuple[Row, dict[str, str]]]:
    """Each row with its cells as they stand. Unless ``checked``, a stimulus may still be incomplete."""
    table = read_table(path, "onset")
    rows = []
    for line, cells in zip(table.lines, table.rows, strict=True):
        row = parse_row(cells, place := f"{path}, line {line}")
        kind = BY_TRIAL_TYPE.get(row["trial_type"])
        if kind and not kind.may_be_named(cells) and not row["symbols"]:
            row["trial_type"] = MARKER  # another program's own word
        if table.cut and line == table.lines[-1] and row["trial_type"] in STIMULI:
            raise SessionError(f"{place} breaks off before its last cell. Copy the file again, or mend it.")
        if checked:
            check_row(row, place)
        if row["trial_type"] in STIMULI and row["onset"] is None:
            raise SessionError(f"{place}: the stimulus has no onset. Give it in seconds, or remove the row.")
        if row["onset"] is None and "onset" in cells and len(cells) > 1 and line - 1 in table.short:
            raise SessionError(f"{place} seems to go on from the line before. Join them, or quote the cell.")
        if row["onset"] is not None:
            rows.append((row, cells))
    return sorted(rows, key=lambda pair: pair[0]["onset"])


def event_row(sample: int, rate: float, **columns: object) -> Row:
    return {"onset": sample / rate, "duration": 0.0, "sample": int(sample), **columns}


def format_events(rows: Sequence[Row]) -> tuple[str, dict[str, Any]]:
    """The text of ``events.tsv``, and the content of the ``events.json`` that describes its columns."""
    used = {column: None for row in rows for column, value in row.items() if value is not None}
    for own in (list(kind.columns) for kind in KINDS.values()):
        if own and own[0] in used:
            used |= dict.fromkeys(own)
    columns = [name for name in COLUMNS | used if name in ALWAYS_WRITTEN or name in used]
    described = {name: COLUMNS.get(name, _FOREIGN_COLUMN).described() for name in columns}
    levels = {kind: TRIAL_TYPES.get(kind, kind) for kind in sorted({row["trial_type"] for row in rows})}
    described["trial_type"] = {**described["trial_type"], "Levels": levels}
    return format_table(columns, sorted(rows, key=lambda row: row["onset"])), described


def parse_row(cells: dict[str, str], place: str) -> Row:
    labels = "/".join(cells[column] for column in _CLASS_COLUMNS if column in cells)
    unmeant = [name for name, kind in BY_TRIAL_TYPE.items() if not kind.may_be_named(cells)]
    trial_type = known_trial_type(labels, unmeant) or cells.get("trial_type")
    row: Row = {**dict.fromkeys(COLUMNS), **cells, "trial_type": trial_type}
    for column in sorted(_FORMATS.keys() & cells.keys()):
        row[column] = _parse(cells[column], column, trial_type, place)
    if (row["duration"] or 0) < 0:  # some programs' way to say that it is unknown
        row["duration"] = None
    return row


def check_row(row: Row, place: str) -> None:
    if kind := BY_TRIAL_TYPE.get(row["trial_type"]):
        kind.check_row(row, place)
    elif row["trial_type"] not in TRIAL_TYPES and row.get("symbols"):
        _refuse_misspelling(row["trial_type"], place)


def known_trial_type(label: str, unmeant: Collection[str] = ()) -> str | None:
    """Our name for a label such as ``Non-Target``, ``Stimulus/target`` or ``flash/target``, if it has one."""
    parts = re.sub(r"[^\w/]|_", "", unicodedata.normalize("NFKC", label).lower()).split("/")
    found = [_SPELLINGS[part] for part in parts if part in _SPELLINGS and _SPELLINGS[part] not in unmeant]
    if len(found) > 1 and found[0] in BY_EVENT and found[1] in BY_EVENT[found[0]].classes:
        return found[1]
    return found[0] if found else None


def _parse(text: str, column: str, trial_type: str | None, place: str) -> Any:
    parser, expected = _FORMATS[column]
    try:
        return parser(text)
    except ValueError:
        # Outside its kind's rows, a column of that name is another program's own.
        kind = BY_TRIAL_TYPE.get(trial_type or "")
        ours = (kind and column in kind.columns) if column in KIND_COLUMNS else trial_type in TRIAL_TYPES
        if text.lower() in ("nan", "na", "null", "none", "-") or not ours:
            return None
        raise SessionError(f"{place}: {column} is {text!r}. It must be {expected}, or n/a.") from None


def _refuse_misspelling(trial_type: str | None, place: str) -> None:
    """Rows of other types are passed over, so a slip would silently drop a stimulus."""
    if trial_type is None or difflib.get_close_matches(trial_type.lower(), STIMULI, cutoff=0.8):
        raise SessionError(
            f"{place} has symbols, but its trial_type is {trial_type or 'n/a'}. "
            f"A stimulus is one of: {', '.join(STIMULI)}."
        )
