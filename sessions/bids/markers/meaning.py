"""Gives other programs' markers a meaning, by their text or by the user's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from sessions.bids.columns import Row
from sessions.bids.events import CLASSES, MARKER, STIMULI, event_row, known_trial_type
from sessions.bids.kinds import BY_TRIAL_TYPE, KINDS
from sessions.bids.markers.joining import MarkedStimulus, coincide, join, join_tolerance, merge
from sessions.bids.markers.marker import Marker, list_labels
from sessions.bids.markers.responses import other_events
from sessions.bids.markers.table import MarkerTable, TableMatch
from sessions.bids.privacy import publishable
from sessions.bids.stimuli import complete_stimuli
from sessions.errors import SessionError


@dataclass(frozen=True)
class Interpretation:
    rows: list[Row]  # of events.tsv, in order
    notes: list[str]
    table_fits: bool  # whether any marker is in the table


@dataclass(frozen=True)
class _Event:
    marker: Marker
    matches: list[TableMatch]
    row: Row


def interpret(markers: Sequence[Marker], rate: float, table: MarkerTable | None) -> Interpretation:
    """One row for each stimulus. A marker that means nothing to us is kept, and is never a stimulus."""
    events = [_event(marker, rate, table) for marker in markers]
    shown = [event for event in events if event.row["trial_type"] in STIMULI]
    # A class that the table gives, it gives wholly. Other labels can then only add a class to its flashes.
    listed = {event.row["trial_type"] for event in shown if event.matches}
    by_table, closed = bool(listed), set(STIMULI) if listed - set(CLASSES) else listed
    hints = [event.row for event in shown if not event.matches and event.row["trial_type"] in closed]
    shown, notes = _without_responses([e for e in shown if e.matches or e.row["trial_type"] not in closed])
    _drop_class_as_target(shown)
    marked = [MarkedStimulus(event.row, _source(event), event.marker.wired) for event in shown]
    tolerance = join_tolerance(marked)
    _refuse_rival_sources(shown, tolerance)
    stimuli = join(marked, tolerance)
    if len(stimuli) < len(shown):
        notes.append(f"{len(shown)} markers describe {len(stimuli)} stimuli, and are joined.")
    used = {id(event.row) for event in shown} | {id(hint) for hint in _add_classes(stimuli, hints, tolerance)}
    rest = [event for event in events if id(event.row) not in used]
    if by_table and (unlisted := [e.marker for e in rest if not e.matches and _is_foreign(e.row)]):
        notes.append(
            f"Not in the table of markers, and so no stimuli: {list_labels(unlisted, counted=False)}."
        )
    elif rest and len(kinds := {row["trial_type"] for row in stimuli}) == 1 and kinds < {*CLASSES}:
        notes.append(
            f"All the flashes that are known are {kinds.pop()}s. Say with --markers TABLE what the other "
            f"labels mean: {list_labels([event.marker for event in rest], counted=False)}."
        )
    others = [_demoted(event) for event in rest]
    rows = sorted(stimuli + others, key=lambda row: (row["onset"], row["trial_type"] != "cue"))
    if cued := any(event.matches and event.row["trial_type"] == "cue" for event in events):
        _follow_cues(rows)
    if by_table or cued or not all(event.marker.row for event in shown):
        complete_stimuli(stimuli)
    fits = any(event.matches for event in events)
    if table and stimuli and not fits:
        notes.append("No event is in the table of markers, so their own labels are used.")
    return Interpretation(rows, notes, fits)


def _event(marker: Marker, rate: float, table: MarkerTable | None) -> _Event:
    row = event_row(marker.sample, rate, **_own_meaning(marker)) | marker.row
    if not (matches := table.matches(marker) if table else []):
        return _Event(marker, [], row)
    said = _combined(marker, matches)
    if kind := BY_TRIAL_TYPE.get(said["trial_type"]):
        said = kind.apply_meaning(said, row["trial_type"], marker.duration, matches[0].entry.place)
    if any(match.source == "target" for match in matches):  # then that column holds a class, not a symbol
        row["target"] = None
    if said["trial_type"] == MARKER:
        return _Event(marker, matches, row | _plain(marker))
    return _Event(marker, matches, row | {"value": None, "source": None} | said)


def _own_meaning(marker: Marker) -> Row:
    if marker.row:
        return {}
    kind = known_trial_type(marker.labels[marker.source])
    return {"trial_type": kind} if kind in CLASSES else _plain(marker)


def _plain(marker: Marker) -> Row:
    value = publishable("/".join(marker.names.values()))
    return {"trial_type": MARKER, "value": value, "source": marker.source or None}


def _demoted(event: _Event) -> Row:
    return event.row | _plain(event.marker) if event.row["trial_type"] in STIMULI else event.row


def _is_foreign(row: Row) -> bool:
    return not str(row["trial_type"]).startswith("BAD")


def _combined(marker: Marker, matches: Sequence[TableMatch]) -> Row:
    """What the table says of all the cells of one row. ``marker`` in it excludes the row."""
    if any(match.entry.meaning["trial_type"] == MARKER for match in matches):
        return {"trial_type": MARKER}
    said: Row | None = matches[0].entry.meaning
    for match in matches[1:]:
        said = said and merge(said, match.entry.meaning)
    if said is None:
        labels = " and ".join(f"{match.source}={marker.labels[match.source]}" for match in matches)
        raise SessionError(
            f"One event has {labels}, to which the table of markers gives different meanings. Name the "
            f"column in each of its markers, as in {matches[-1].source}={marker.labels[matches[-1].source]}."
        )
    return said


def _source(event: _Event) -> str:
    return event.marker.source or "+".join(match.source for match in event.matches)


def _without_responses(shown: list[_Event]) -> tuple[list[_Event], list[str]]:
    """A label that the table lists is the user's word, and raises no doubt."""
    labels = [
        {key: text for key, text in e.marker.labels.items() if all(key != m.source for m in e.matches)}
        for e in shown
    ]
    found = other_events([event.row for event in shown], labels)
    dropped = {index for indices in found.values() for index in indices}
    notes = [
        f"Events with {', '.join(sorted(found))} have the class of a stimulus but not its timing, as a key "
        "press has, and are left out. A table of markers that lists them keeps them."
    ]
    return [event for index, event in enumerate(shown) if index not in dropped], notes * bool(found)


def _drop_class_as_target(shown: Sequence[_Event]) -> None:
    """Others' column named target often says 1 or 0, which is no symbol that was cued."""
    rows = [event.row for event in shown if event.row["trial_type"] in CLASSES]
    said = {(row["trial_type"], row.get("target")) for row in rows}
    if len(said) == len(dict(said)) == len({target for _, target in said}) == 2:
        for row in rows:
            row["target"] = None


def _refuse_rival_sources(shown: Sequence[_Event], tolerance: float) -> None:
    """A keyboard's 1 is no flash, though the stimulus program sends 1 too."""
    times: dict[str, dict[str, list[float]]] = {}  # by meaning and source
    for event in shown:
        said = [(m.entry.meaning, m.source) for m in event.matches if not m.qualified]
        for meaning, source in said if event.matches else [(event.row, event.marker.source)]:
            key = repr([meaning.get(column) or None for column in ("trial_type", "symbols", "target")])
            times.setdefault(key, {}).setdefault(source, []).append(event.row["onset"])
    for by_source in times.values():
        for (one, first), (other, second) in combinations(by_source.items(), 2):
            if not coincide(first, second, tolerance):
                rivals = [e.marker for e in shown if {one, other} & {*e.marker.labels}]
                in_file = not rivals[0].row
                raise SessionError(
                    f"Both {one} and {other} have markers that mean a stimulus, at different times: "
                    f"{list_labels(rivals)}. Say which is meant, "
                    + (f'with --marker-stream "{one}", or ' if in_file else "")
                    + f"with {one}= before each marker in the table of --markers."
                )


def _add_classes(stimuli: list[Row], hints: Sequence[Row], tolerance: float) -> list[Row]:
    """Give stimuli the class of a label beside them, and return those labels."""
    taken = []
    for kind in KINDS.values():
        own = [row for row in stimuli if row["trial_type"] in kind.trial_types]
        taken += kind.add_classes(
            own, [hint for hint in hints if hint["trial_type"] in kind.classes], tolerance
        )
    return taken


def _follow_cues(rows: Sequence[Row]) -> None:
    """A cue starts a selection and may name its target. A trial is always a selection of its own."""
    selection, target, previous = 0, None, None
    for row in rows:
        if (kind := row["trial_type"]) not in (*STIMULI, "cue"):
            continue
        starts = kind == "cue" or BY_TRIAL_TYPE[kind].one_trial
        if previous is None or (starts and previous != "cue"):
            selection, target = selection + 1, None
        target = row.get("target") or target
        row.update(selection=selection, target=target)
        previous = kind
