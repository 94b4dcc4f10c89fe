"""Join the markers that describe one stimulus, such as its class on one line and its row on another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sessions.bids.columns import Row
from sessions.bids.events import KIND_COLUMNS
from sessions.bids.kinds import BY_TRIAL_TYPE

_LONGEST = 0.06  # seconds between two markers of one stimulus
_SHARE = 0.35  # of the spacing of stimuli, where that gives less
_SHORTEST_SPACING = 0.02  # seconds; no screen shows a stimulus and a blank in less


@dataclass(frozen=True)
class MarkedStimulus:
    """What one marker says of a stimulus."""

    row: Row
    source: str
    wired: bool


def join_tolerance(marked: Sequence[MarkedStimulus]) -> float:
    """In seconds. The spacing is that of the commonest kind of marker, which every stimulus has once."""
    kinds: dict[tuple[str, bool], list[float]] = {}
    for one in marked:
        kind = one.source, bool(one.row.get("symbols"))
        kinds.setdefault(kind, []).append(one.row["onset"])
    waits = np.diff(np.sort(max(kinds.values(), key=len, default=[])))
    waits = waits[waits >= _SHORTEST_SPACING]
    return min(_SHARE * float(np.median(waits)), _LONGEST) if len(waits) else _SHORTEST_SPACING


def join(marked: Sequence[MarkedStimulus], tolerance: float) -> list[Row]:
    """One row a stimulus, at its first marker or its trigger. Markers that disagree stay apart."""
    rows: list[Row] = []
    began, wired = -np.inf, False
    for one in sorted(marked, key=lambda one: one.row["onset"]):
        row = one.row
        if row["onset"] - began <= tolerance and (both := merge(rows[-1], row)):
            timed = row if one.wired and not wired else rows[-1]
            rows[-1] = both | {"onset": timed["onset"], "sample": timed["sample"]}
            wired |= one.wired
        else:
            rows.append(row)
            began, wired = row["onset"], one.wired
    return rows


def merge(one: Row, other: Row) -> Row | None:
    """All that two rows say of one stimulus. None if they cannot be of one."""
    trial_types = {one["trial_type"], other["trial_type"]}
    merged = other | {column: value for column, value in one.items() if value or not other.get(column)}
    if any(_differ(one, other, column) for column in ("target", "selection", "repetition", *KIND_COLUMNS)):
        return None
    if in_parts := _differ(one, other, "symbols"):  # a marker for each symbol that was lit, all sent at once
        if one.get("sample", 0) != other.get("sample", 1):
            return None
        merged["symbols"] = tuple(dict.fromkeys((*one["symbols"], *other["symbols"])))
    elif len(trial_types) == 1:
        return merged
    kind = BY_TRIAL_TYPE.get(one["trial_type"])
    if kind is None or other["trial_type"] not in kind.trial_types:
        return None
    joined = kind.joined_type(trial_types, in_parts=in_parts)
    return merged | {"trial_type": joined} if joined else None


def coincide(one: Sequence[float], other: Sequence[float], tolerance: float) -> bool:
    """Whether two sources mark the same moments, apart from a few that either lost."""

    def share(times: np.ndarray, among: np.ndarray) -> float:
        near = np.searchsorted(among, times + tolerance, "right") > np.searchsorted(among, times - tolerance)
        return float(near.mean())

    first, second = np.sort(one), np.sort(other)
    return min(share(first, second), share(second, first)) >= 0.9


def _differ(one: Row, other: Row, column: str) -> bool:
    first, second = one.get(column), other.get(column)
    if column == "symbols" and first and second:
        return set(first) != set(second)
    return first is not None and second is not None and first != second and column != "symbols"
