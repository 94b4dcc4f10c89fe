"""Turns markers, each aligned with a sample, into the rows of ``events.tsv``."""

from collections.abc import Iterable, Sequence

from sessions.bids.columns import Row
from sessions.bids.kinds import BY_EVENT
from sessions.messages.markers import StreamMarker, is_stimulus

_CUE = ("selection", "symbols", "target")
# By the kind of a marker that is no stimulus: its trial type, and the fields that become columns
_ROWS = {
    "selection": ("cue", _CUE),
    "feedback": ("feedback", ("selection", "target", "choice", "probability", "seconds", "shown", "text")),
    "cancelled": ("cancelled", ("selection",)),
    "pause": ("pause", ()),
    "note": ("note", ()),
}


def event_rows(aligned: Iterable[tuple[int, StreamMarker]], rate: float) -> list[Row]:
    """Rows in the order of their samples. Kinds of marker that are not ours give none."""
    rows: list[Row] = []
    stimulus: Row | None = None  # that has not gone off yet
    pause: Row | None = None
    for sample, marker in aligned:
        if marker["kind"] == "offset" and stimulus is not None:
            stimulus.update(duration=marker["duration"], dropped_frames=marker.get("dropped", 0))
            stimulus = None
        elif marker["kind"] == "resume" and pause is not None:
            pause["duration"] = (sample - pause["sample"]) / rate
            pause = None
        elif marker["kind"] in _ROWS:
            rows.append(_row(marker, sample, rate, *_ROWS[marker["kind"]]))
            pause = rows[-1] if marker["kind"] == "pause" else pause
        elif is_stimulus(marker):
            kind = BY_EVENT[marker["kind"]]
            stimulus = _row(marker, sample, rate, kind.trial_type(marker), _CUE + kind.stimulus_type.columns)
            stimulus["planned_duration"] = marker["duration"]
            rows.append(stimulus)
    return sorted(rows, key=lambda row: row["sample"])


def _row(marker: StreamMarker, sample: int, rate: float, trial_type: str, columns: Sequence[str]) -> Row:
    return {
        "onset": sample / rate,
        "duration": marker.get("duration", 0.0),
        "sample": sample,
        "trial_type": trial_type,
        **{name: marker.get(name) for name in columns},
        "note": marker.get("message"),
    }
