"""Tables with a header of channel names, as muse-lsl, OpenViBE, Emotiv's programs and scripts write them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from evospell.importers import timing
from evospell.importers.board_logs import is_brainflow, read_brainflow
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from evospell.importers.text_tables import TextTable, read_text_table
from evospell.importers.time_columns import find_time, shown_rate
from hardware.electrodes import is_scalp_position, is_trigger, stated_type
from hardware.units import declared_microvolts
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.triggers import running_together, stretches
from sessions.bids.tables import parse_number
from sessions.errors import SessionError

_OPENVIBE_EVENTS = ["Event Id", "Event Date", "Event Duration"]
_STATED_RATE = re.compile(
    r"^Time:(\d+(?:\.\d+)?)Hz|sampl\w*[ _]?(?:rate|freq\w*)(?: *\(Hz\))?\W+(?:eeg_)?(\d+(?:\.\d+)?)",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"(.+?) *(?:[(\[]([^()\[\]]+)[)\]]|[_ ]([munµμ]V))")
_PREFIX = re.compile(r"(?:eeg|raw)[._ ](.+)", re.IGNORECASE)
_NUMBERED = re.compile(r"(eeg|ch|chan|channel|e|column)?[ ._-]*\d+", re.IGNORECASE)
_NO_MARKER = ("", "0", "0.0", "none", "null", "-")
_RESTART = 0.5  # seconds by which the time must fall back to be no jitter


def read_sample_table(path: Path, options: ImportOptions) -> list[Imported]:
    table = read_text_table(path)
    if is_brainflow(table, options):
        return read_brainflow(table, options)
    openvibe = table.names[-3:] == _OPENVIBE_EVENTS
    if openvibe and table.names[1] != "Epoch":
        raise SessionError(
            f"{path} is from OpenViBE, but holds no signal. Connect a signal to its CSV writer."
        )
    _check_names(table)
    notes: list[str] = []
    if time := find_time(table):
        table, notes = table.without_repeats(time.seconds)
        time = find_time(table) if notes else time
    used = {time.column} if time else set()
    used |= set(range(len(table.names) - 3, len(table.names))) if openvibe else set()
    rest = [column for column in range(len(table.numbers)) if column not in used]
    filled = {column: float(np.mean(~np.isnan(table.numbers[column]))) for column in rest}
    worded = [column for column in rest if _holds_words(table, column)]
    lines = [column for column in rest if column not in worded and _holds_codes(table, column)]
    signals = [column for column in rest if column not in (*worded, *lines) and filled[column] > 0.5]
    if not signals:
        raise SessionError(f"{path} has no column of samples. Check that it is the right file.")
    # Some programs give an event a line of its own, which is no sample.
    sampled = ~np.isnan(time.seconds) & ~np.isnan(table.numbers[signals]).all(axis=0) if time else None
    rows = np.arange(table.numbers.shape[1]) if sampled is None else np.flatnonzero(sampled)
    if len(rows) < 3:
        raise SessionError(f"{path} ends after its first samples. Copy it again.")
    stamps = time.seconds[rows] if time else None
    notes += [f"{path.name} is no file of BrainFlow's, so --board is not used."] if options.board else []
    run = _channels(table, rows, sorted(signals + lines), _rate(table, stamps, options, notes))
    run.notes += notes + table.unreadable(signals)
    assert run.types
    for column in lines:  # an empty cell is no marker, and one on a line of its own goes to the next sample
        codes, at = np.nan_to_num(table.numbers[column]), sorted(signals + lines).index(column)
        run.data[at], run.types[at] = codes[rows], "marker"
        alone = np.setdiff1d(np.flatnonzero(codes), rows)
        run.data[at, np.minimum(np.searchsorted(rows, alone), len(rows) - 1)] = codes[alone]
    found = [marker for column in worded for marker in _worded_markers(table, column, run)]
    found += _openvibe_markers(table, run.rate) if openvibe else []
    run.markers = [replace(marker, sample=int(np.searchsorted(rows, marker.sample))) for marker in found]
    taken = {table.name(column) for column in signals + lines} | {marker.source for marker in found}
    run.leave_out("Columns", [table.name(column) for column in rest if table.name(column) not in taken])
    if stamps is not None:
        _open_gaps(run, stamps, openvibe)
    if openvibe:
        run.format = "OpenViBE CSV"
    return [run]


def _holds_words(table: TextTable, column: int) -> bool:
    """Numbers may stand between them, as a 0 for no marker does. A signal with a spoilt cell keeps moving."""
    if column not in table.texts:
        return False
    cells = table.texts[column]
    return bool(np.isnan(table.numbers[column]).mean() > 0.1 or len(stretches(cells)[0]) < len(cells) / 4)


def _holds_codes(table: TextTable, column: int) -> bool:
    """By its name, or by whole numbers among empty cells."""
    values = table.numbers[column]
    given = values[~np.isnan(values)]
    return is_trigger(table.name(column)) or (1 < len(given) < len(values) / 2 and not np.any(given % 1))


def _check_names(table: TextTable) -> None:
    """A name too few or too many would give each later channel the samples of its neighbour."""
    if all(table.names[1:]):
        return
    filled = np.mean(~np.isnan(table.numbers), axis=1)
    nameless = [
        column for column, name in enumerate(table.names) if column and not name and filled[column] > 0.5
    ]
    if nameless and (not table.names[-1] or not filled[-1]):
        raise SessionError(
            f"Column {nameless[0] + 1} of {table.path} has numbers but no name, so the names may stand over "
            "the wrong columns. Give each column one name in the header."
        )


def _rate(table: TextTable, stamps: np.ndarray | None, options: ImportOptions, notes: list[str]) -> float:
    found = _STATED_RATE.search(table.header)
    if stated := options.rate or (found and float(found[1] or found[2])):
        notes += [] if stamps is None else timing.rate_mismatch(stamps, stated)
        return stated
    if stamps is None:
        raise SessionError(
            f"{table.path} has no column of times, in seconds or with a unit as in 'time (ms)'. Add --rate "
            "with the samples in a second."
        )
    rate, usual = shown_rate(stamps)
    if not usual:
        notes.append(
            f"The times show {rate:g} Hz, which is unusual and is what is stored. --rate overrules it."
        )
    return rate


def _channels(table: TextTable, rows: np.ndarray, columns: list[int], rate: float) -> Imported:
    """A script's table holds whatever the script knew, so beside 10-5 names an unknown one is no EEG."""
    names, units = map(list, zip(*(_name_and_unit(table.name(column)) for column in columns), strict=True))
    if len(set(names)) < len(names):
        names = [table.name(column) for column in columns]
    named = sum(map(is_scalp_position, names)) >= 2
    strange = [
        named and not (is_scalp_position(n) or _NUMBERED.fullmatch(n) or stated_type(n)) for n in names
    ]
    return Imported(
        format="Table of samples",
        data=table.numbers[columns][:, rows].astype(np.float32),
        rate=rate,
        scale=np.array([declared_microvolts(unit) or np.nan for unit in units]),
        channels=names if table.names else None,
        types=["misc" if odd else "" for odd in strange],
        units=units,
    )


def _name_and_unit(title: str) -> tuple[str, str]:
    found = _UNIT.fullmatch(title)
    name, unit = (found[1], found[2] or found[3]) if found else (title, "")
    if (prefixed := _PREFIX.fullmatch(name)) and not prefixed[1].isdecimal():
        name = prefixed[1]
    return name, unit if unit[:1].isalpha() or unit == "%" else ""


def _worded_markers(table: TextTable, column: int, run: Imported) -> list[Marker]:
    """Text that changes with every line, such as a formatted time, marks nothing."""
    cells, name = table.texts[column], table.name(column)
    starts, lengths = stretches(cells)
    if not 1 < len(starts) <= len(cells) / 2:
        return []
    active = np.array([cell.lower() not in _NO_MARKER for cell in cells[starts]])
    run.notes += running_together(active, lengths, run.rate, name)
    return [Marker.sent(start, cells[start], name) for start in starts[active]]


def _openvibe_markers(table: TextTable, rate: float) -> list[Marker]:
    """A cell holds all the events of its line, with colons between. Each has a date of its own."""

    def cells(column: int, row: int) -> list[str]:
        return (
            table.texts[column][row] if column in table.texts else f"{table.numbers[column, row]:.12g}"
        ).split(":")

    first, markers = len(table.names) - 3, []
    filled = table.texts[first] != "" if first in table.texts else ~np.isnan(table.numbers[first])
    for row in np.flatnonzero(filled).tolist():
        try:
            for code, date, duration in zip(*(cells(first + n, row) for n in range(3)), strict=True):
                offset = (parse_number(date) - float(table.numbers[0, row])) * rate
                sample = min(max(row + round(offset), 0), len(filled))
                markers.append(Marker.sent(sample, code, _OPENVIBE_EVENTS[0], parse_number(duration)))
        except (ValueError, OverflowError):
            raise SessionError(
                f"In {table.path}, the event at sample {row + 1} lacks its time, date or duration. "
                "Mend that line, or empty its event cells."
            ) from None
    return markers


def _open_gaps(run: Imported, stamps: np.ndarray, openvibe: bool) -> None:
    waits = np.diff(stamps, prepend=stamps[0])
    if openvibe and np.count_nonzero(waits <= 0) > 2:
        raise SessionError(
            "The times of this OpenViBE file go back, so it holds overlapping epochs. Connect the continuous "
            "signal to its CSV writer."
        )
    restarts = timing.restarts(stamps, _RESTART)
    run.note_cuts(restarts.tolist())
    waits[restarts] = 1 / run.rate
    counter, period = timing.find_counter(run.data, run.names)
    run.open_gaps(timing.lost_samples(len(stamps), run.rate, np.cumsum(waits), counter, period))
