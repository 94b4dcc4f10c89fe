"""Loads a dataset as a pool: other subjects' calibrations, for a decoder to start from."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from decoder.pools import holds_copy
from decoder.recording import Kind, Recording
from decoder.signal.fingerprint import fingerprint
from decoder.training import screen_runs
from sessions.bids.downloads import NotDownloaded
from sessions.bids.loading import load
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError


def downloaded(files: Sequence[RunFile], notes: list[str]) -> Iterator[tuple[RunFile, Recording]]:
    """Each run that is there. The others are named in ``notes``."""
    for file in files:
        try:
            yield file, load(file)
        except NotDownloaded as error:
            notes.append(f"{file.name} is left out. {error}")


def load_pool(
    dataset: Path | str | None,
    kind: Kind,
    notes: list[str] | None = None,
    markers: Path | str | None = None,
    own: Sequence[RunFile] = (),
) -> list[list[Recording]]:
    """Everyone's labelled runs of this kind. Training leaves out the subjects under test by label.

    Here goes whoever has a copy of one of their ``own`` runs, which the model may later be tested on.
    """
    if dataset is None:
        return []
    subjects: dict[str, list[Recording]] = {}
    notes = [] if notes is None else notes
    for file, recording in downloaded(find_runs(Path(dataset), markers=markers), notes):
        if recording.labelled and recording.kind == kind:
            subjects.setdefault(file.subject, []).append(screen_runs([recording])[0][0])
    hashes: set[int] = set()
    for file in own:
        with suppress(SessionError):  # a run that cannot be read cannot be tested on
            hashes.update(fingerprint(load(file)))
    for subject in subjects.keys() - {file.subject for file in own}:
        if holds_copy(subjects[subject], hashes):
            notes.append(f"Subject {subject} of the pool is left out: they are the person under test.")
            del subjects[subject]
    if not subjects:
        raise SessionError(
            f"The pool {dataset} holds no labelled {kind.upper()} runs of others. Give one that does."
        )
    return list(subjects.values())
