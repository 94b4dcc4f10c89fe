"""A marker as its file holds it, before it has a meaning."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

from sessions.bids.columns import Row
from sessions.bids.events import COLUMNS, KIND_COLUMNS, LABEL_COLUMNS, MARKER, STIMULI

_MOST_LISTED = 16  # labels of one source
_LONGEST_LISTED = 40  # characters
_FEW_VALUES = 64  # in a column that may hold labels, unlike one of reaction times


@dataclass(frozen=True)
class Marker:
    sample: int
    labels: Mapping[str, str]  # its text, by the stream, trigger line or column that gives it
    source: str = ""  # the stream or trigger line; empty for a row of events.tsv
    duration: float = 0.0
    wired: bool = False  # from a trigger line, which times a stimulus better than a message does
    row: Row = field(default_factory=dict)  # the row of events.tsv, if it is one

    @classmethod
    def sent(cls, sample: int, text: str, source: str, duration: float = 0.0, *, wired: bool = False) -> Self:
        return cls(int(sample), {source: text}, source, duration, wired)

    @classmethod
    def of_row(cls, row: Row, cells: Mapping[str, str]) -> Self:
        """An import keeps what it could not read as plain markers, which a table can still explain."""
        duration = row["duration"] or 0.0
        if row["trial_type"] == MARKER and "value" in cells:
            source = cells.get("source", "value")
            return cls(row["sample"], {source: cells["value"]}, source, duration, row=row)
        # In a row that is none of our stimuli, a column such as codes is the other program's own.
        asked = (*LABEL_COLUMNS, "target", *(() if row["trial_type"] in STIMULI else KIND_COLUMNS))
        labels = {column: text for column, text in cells.items() if column not in COLUMNS or column in asked}
        return cls(row["sample"], labels, "", duration, row=row)

    @property
    def names(self) -> dict[str, str]:
        """The labels that say what kind of event it is. A row's other cells must be asked for by column."""
        return {key: text for key, text in self.labels.items() if self.source or key in LABEL_COLUMNS}


def list_labels(markers: Sequence[Marker], *, counted: bool = True) -> str:
    """The commonest labels of each source, as a table of markers would have to spell them."""
    counts: dict[str, Counter[str]] = {}
    for marker in markers:
        for source, text in marker.labels.items():
            counts.setdefault(source, Counter())[" ".join(text.split())[:_LONGEST_LISTED]] += 1
    named = {source for marker in markers for source in marker.names}
    listings = []
    for source, found in counts.items():
        if source in named or 1 < len(found) <= min(_FEW_VALUES, found.total() // 2):
            shown = found.most_common(_MOST_LISTED) if counted else sorted(found.items())[:_MOST_LISTED]
            texts = [f"{text!r} ({count}×)" if counted else repr(text) for text, count in shown]
            more = f" and {len(found) - len(shown)} more" if len(found) > len(shown) else ""
            listings.append(f"{', '.join(texts)}{more} in {source}")
    return "; ".join(listings) or "none"
