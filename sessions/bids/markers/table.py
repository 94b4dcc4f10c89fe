"""The user's table of what markers mean."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

from decoder.recording import IDLE
from sessions.bids.events import FLICKER, MARKER, STIMULI, Row, check_row, parse_row
from sessions.bids.markers.marker import Marker
from sessions.bids.tables import column_key, read_table
from sessions.errors import SessionError

_MEANINGS = (*STIMULI, "cue", MARKER)
_COLUMNS = ("trial_type", "duration", "symbols", "target", "frequencies", "phases")


@dataclass(frozen=True, eq=False)
class Entry:
    text: str  # as the table spells it
    place: str
    meaning: Row  # columns of events.tsv


@dataclass(frozen=True)
class Match:
    entry: Entry
    source: str
    qualified: bool  # whether the entry names that source


class MarkerTable:
    """An entry is a label, in which ``*`` matches anything, or ``SOURCE=label`` for one source's alone."""

    def __init__(self, entries: list[Entry]) -> None:
        self._entries = entries
        self._found: dict[tuple[str, str, bool], Match | None] = {}

    @classmethod
    def read(cls, path: Path | str) -> Self:
        table = read_table(Path(path), "marker")
        entries: dict[str, Entry] = {}
        for line, cells in zip(table.lines, table.rows, strict=True):
            place = f"{path}, line {line}"
            row = parse_row({name: cells[name] for name in _COLUMNS if name in cells}, place)
            if "marker" not in cells or row["trial_type"] not in _MEANINGS:
                raise SessionError(
                    f"{place} needs a marker, and a trial_type out of: {', '.join(_MEANINGS)}."
                )
            if _key(cells["marker"]) in entries:
                raise SessionError(f"{place}: the marker {cells['marker']!r} is listed twice. Remove one.")
            meaning = {name: row[name] for name in _COLUMNS if row[name] is not None}
            entries[_key(cells["marker"])] = Entry(cells["marker"], place, meaning)
        if not entries:
            raise SessionError(f"{path} lists no marker. Give each a line below the header.")
        _gather_flicker([entry for entry in entries.values() if entry.meaning["trial_type"] == FLICKER])
        for entry in entries.values():
            check_row(entry.meaning, entry.place)
        return cls(list(entries.values()))

    def matches(self, marker: Marker) -> list[Match]:
        """At most one for each of its labels."""
        names, found = marker.names, []
        for source, text in marker.labels.items():
            if (label := (source, text, source in names)) not in self._found:
                self._found[label] = self._match(*label)
            if match := self._found[label]:
                found.append(match)
        return found

    def _match(self, source: str, text: str, bare: bool) -> Match | None:
        patterns = []
        for entry in self._entries:
            where, equals, what = entry.text.partition("=")
            if equals and column_key(where) == column_key(source):
                patterns.append((_key(what), Match(entry, source, True)))
            elif bare:
                patterns.append((_key(entry.text), Match(entry, source, False)))
        key, words = _key(text), " ".join(text.split()).casefold()
        exact = sorted(
            (match for pattern, match in patterns if pattern == key), key=lambda m: not m.qualified
        )
        loose = (match for pattern, match in patterns if "*" in pattern and _fits(pattern, words))
        return exact[0] if exact else next(loose, None)


def _key(text: str) -> str:
    with suppress(ValueError):  # 1, 01 and 1.0 are one trigger
        return repr(float(text))
    return " ".join(text.split()).casefold()


def _fits(pattern: str, text: str) -> bool:
    return fnmatchcase(text, re.sub(r"[\[?]", r"[\g<0>]", pattern))


def _gather_flicker(entries: list[Entry]) -> None:
    """Entries that each give one frequency, the attended one, make up a layout together."""
    single = [entry for entry in entries if len(entry.meaning.get("frequencies", ())) == 1]
    single = [entry for entry in single if len(entry.meaning.get("symbols", ())) <= 1]
    rests = [e for e in entries if e.meaning.get("target") == IDLE and "frequencies" not in e.meaning]
    cells: dict[str, tuple[float, tuple[float, ...]]] = {}
    for entry in single:
        (frequency,), phases = entry.meaning["frequencies"], entry.meaning.get("phases", ())[:1]
        target = entry.meaning.get("target", IDLE)
        (symbol,) = entry.meaning.get("symbols") or (f"{frequency:g}" if target == IDLE else target,)
        if cells.setdefault(symbol, (frequency, phases)) != (frequency, phases):
            raise SessionError(f"{entry.place}: {symbol} flickers otherwise above. Give each its own symbol.")
        entry.meaning.setdefault("target", symbol)
    phases = tuple(phase for _, own in cells.values() for phase in own)
    for entry in (*single, *rests) if single else ():
        entry.meaning.update(symbols=tuple(cells), frequencies=tuple(hertz for hertz, _ in cells.values()))
        entry.meaning["phases"] = phases or None
