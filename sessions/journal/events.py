"""Turns markers, each placed on a sample, into the rows of ``events.tsv``."""

from collections.abc import Iterable
from typing import Any

Row = dict[str, Any]

# The fields of each kind of marker that become columns
_COLUMNS = {
    "selection": ("selection", "symbols", "target"),
    "flash": ("selection", "repetition", "symbols", "target"),
    "flicker": ("selection", "symbols", "target", "frequencies", "phases"),
    "feedback": ("selection", "target", "choice", "probability", "seconds", "shown", "text"),
    "cancelled": ("selection",),
    "pause": (),
    "note": (),
}


def event_rows(placed: Iterable[tuple[int, dict[str, Any]]], rate: float) -> list[Row]:
    """Rows in the order of their samples. Kinds of marker that are not ours give none."""
    rows: list[Row] = []
    lit: Row | None = None
    pause: Row | None = None
    for sample, marker in placed:
        kind = marker["kind"]
        if kind == "offset" and lit is not None:
            lit.update(duration=marker["duration"], dropped_frames=marker.get("dropped", 0))
            lit = None
        elif kind == "resume" and pause is not None:
            pause["duration"] = (sample - pause["sample"]) / rate
            pause = None
        elif kind in _COLUMNS:
            row = {"onset": sample / rate, "duration": marker.get("duration", 0.0), "sample": sample}
            row["trial_type"] = _type(marker)
            row.update({name: marker.get(name) for name in _COLUMNS[kind]}, note=marker.get("message"))
            if kind in ("flash", "flicker"):
                row["planned_duration"] = marker["duration"]
                lit = row
            elif kind == "pause":
                pause = row
            rows.append(row)
    return sorted(rows, key=lambda row: row["sample"])


def _type(marker: dict[str, Any]) -> str:
    if marker["kind"] == "flash" and marker.get("target") is not None:
        return "target" if marker["target"] in marker["symbols"] else "nontarget"
    return "cue" if marker["kind"] == "selection" else marker["kind"]
