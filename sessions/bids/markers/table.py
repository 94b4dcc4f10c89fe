"""The user's table of what markers mean."""

import re
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Self

from sessions.bids.columns import Row
from sessions.bids.events import KIND_COLUMNS, MARKER, STIMULI, check_row, parse_row
from sessions.bids.kinds import KINDS
from sessions.bids.markers.marker import Marker
from sessions.bids.tables import column_key, is_bit_string, read_table
from sessions.errors import SessionError

_MEANINGS = (*STIMULI, "cue", MARKER)
_COLUMNS = ("trial_type", "duration", "symbols", "target", *KIND_COLUMNS)


@dataclass(frozen=True, eq=False)
class MarkerEntry:
    text: str  # as the table spells it
    place: str
    meaning: Row  # columns of events.tsv


@dataclass(frozen=True)
class TableMatch:
    entry: MarkerEntry
    source: str
    qualified: bool  # whether the entry names that source


class MarkerTable:
    """An entry is a label, in which ``*`` matches anything, or ``SOURCE=label`` for one source's alone."""

    def __init__(self, entries: list[MarkerEntry]) -> None:
        self._entries = entries
        self._found: dict[tuple[str, str, bool], TableMatch | None] = {}

    @classmethod
    def read(cls, path: Path | str) -> Self:
        table = read_table(Path(path), "marker")
        entries: dict[str, MarkerEntry] = {}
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
            entries[_key(cells["marker"])] = MarkerEntry(cells["marker"], place, meaning)
        if not entries:
            raise SessionError(f"{path} lists no marker. Give each a line below the header.")
        for kind in KINDS.values():
            own = [entry for entry in entries.values() if entry.meaning["trial_type"] in kind.trial_types]
            kind.complete_table({entry.place: entry.meaning for entry in own})
        for entry in entries.values():
            check_row(entry.meaning, entry.place)
        return cls(list(entries.values()))

    def matches(self, marker: Marker) -> list[TableMatch]:
        """At most one for each of its labels."""
        names, found = marker.names, []
        for source, text in marker.labels.items():
            if (label := (source, text, source in names)) not in self._found:
                self._found[label] = self._match(*label)
            if match := self._found[label]:
                found.append(match)
        return found

    def _match(self, source: str, text: str, bare: bool) -> TableMatch | None:
        patterns = []
        for entry in self._entries:
            where, equals, what = entry.text.partition("=")
            if equals and column_key(where) == column_key(source):
                patterns.append((_key(what), TableMatch(entry, source, True)))
            elif bare:
                patterns.append((_key(entry.text), TableMatch(entry, source, False)))
        key, words = _key(text), " ".join(text.split()).casefold()
        exact = sorted(
            (match for pattern, match in patterns if pattern == key), key=lambda m: not m.qualified
        )
        loose = (match for pattern, match in patterns if "*" in pattern and _fits(pattern, words))
        return exact[0] if exact else next(loose, None)


def _key(text: str) -> str:
    if is_bit_string(text):
        return text
    with suppress(ValueError):  # 1, 01 and 1.0 are one trigger
        return repr(float(text))
    return " ".join(text.split()).casefold()


def _fits(pattern: str, text: str) -> bool:
    return fnmatchcase(text, re.sub(r"[\[?]", r"[\g<0>]", pattern))
