"""Choose the runs that a command means."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from decoder.recording import Kind, Recording
from sessions.bids.events import STIMULI
from sessions.bids.kinds import KINDS, EventKind
from sessions.bids.labels import clean_label
from sessions.bids.markers.marker import list_labels
from sessions.bids.pools import load_pool
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError

STEERED_NOTE = (
    "The live decoder chose this run's flashes from the same EEG. Another decoder, or a fixed length, gains "
    "or loses by its choices, so that their accuracy and speed here do not show how they would spell."
)
_LISTED_RUNS = 3  # whose labels an error lists


def distinct_subjects(subjects: str | Sequence[str]) -> list[str]:
    given = [subjects] if isinstance(subjects, str | int) else subjects
    labels = [clean_label(subject, "subject") for subject in given]
    if not labels:
        raise SessionError("No subject is given. Name one with --subject.")
    if len({label.casefold() for label in labels}) < len(labels):
        raise SessionError(
            f"A subject is named twice in {', '.join(labels)}. Name each person of a group once."
        )
    return labels


def require_one(files: Sequence[RunFile], entity: str) -> None:
    """Refuse to guess among several sessions, tasks or acquisitions."""
    values = sorted({getattr(file, entity) or "(unnamed)" for file in files})
    if len(values) > 1:
        raise SessionError(
            f"Subject {files[0].subject} has several {entity}s: {', '.join(values)}. "
            f"Choose one with --{entity}."
        )


def of_one_session(files: Sequence[RunFile]) -> list[RunFile]:
    """Runs outside any session come first, since no --session could name them."""
    outside = [file for file in files if file.session is None]
    if {file.run for file in outside} == {file.run for file in files}:
        return outside
    require_one(files, "session")
    return list(files)


def distinct_runs(files: Sequence[RunFile]) -> list[RunFile]:
    """A subject's runs, if their numbers alone tell them apart."""
    files = of_one_session(files)
    require_one(files, "task")
    require_one(files, "acquisition")
    for number in sorted({file.run for file in files}):
        if len(names := [file.name for file in files if file.run == number]) > 1:
            raise SessionError(
                f"Several recordings are run {number}: {', '.join(names)}. Give each its own run number."
            )
    return files


def stopped_live(ours: Mapping[str, Any]) -> bool:
    """Whether our entry of a sidecar says that a decoder ended the run's selections when it was sure."""
    speller = ours.get("speller")
    if not isinstance(speller, dict) or ours.get("step") == "replay":
        return False
    return not (speller.get("repetitions") or speller.get("window") or speller.get("threshold") == 1)


def steered_live(ours: Mapping[str, Any]) -> bool:
    """Whether it says that a decoder chose the run's flashes, by the adaptive order."""
    settings = ours.get("settings")
    paradigm = settings.get("paradigm") if isinstance(settings, dict) else None
    spelt = isinstance(ours.get("speller"), dict) and ours.get("step") != "replay"
    return spelt and isinstance(paradigm, dict) and bool(paradigm.get("adaptive"))


def labels_found(files: Sequence[RunFile]) -> str:
    """For runs without a target: what their events are called instead, and how to say what that means."""
    markers = [marker for file in files[:_LISTED_RUNS] for marker in file.markers(1.0)]
    flashes = [marker for marker in markers if marker.row["trial_type"] in STIMULI]
    if flashes and not files[0].table and all(set(m.labels) <= {"trial_type", "target"} for m in flashes):
        return ""  # nothing was cued
    if not markers:
        return " They have no events.tsv, or an empty one."
    remedy = "Check the table of --markers" if files[0].table else "Say what they mean with --markers TABLE"
    return (
        f" The events have these labels: {list_labels(markers)}. {remedy}: a CSV file with the columns "
        f"marker and trial_type ({'; or '.join(map(_table_hint, KINDS.values()))})."
    )


def _table_hint(kind: EventKind[Any]) -> str:
    types = " or ".join(kind.classes or kind.trial_types)
    return f"{types}, with a column of {next(iter(kind.columns))}" if kind.columns else types


def pool_markers(
    dataset: Path | str, pool: Path | str | None, markers: Path | str | None
) -> Path | str | None:
    """A table of markers is for one dataset: another's codes mean other things."""
    return markers if pool is not None and Path(pool).resolve() == Path(dataset).resolve() else None


def pool_for(
    dataset: Path | str,
    subjects: Sequence[str],
    markers: Path | str | None,
    pool: Path | str | None,
    kind: Kind,
    notes: list[str],
) -> list[list[Recording]]:
    """The pool for these subjects of a dataset."""
    if pool is None:
        return []
    own = [file for subject in subjects for file in find_runs(dataset, subject=subject, markers=markers)]
    return load_pool(pool, kind, notes, pool_markers(dataset, pool, markers), own)
