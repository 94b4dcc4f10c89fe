"""Other subjects' calibrations, brought to a newcomer's channels and rate."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from decoder.base import Decoder, EpochInfo, Epochs
from decoder.epoching import epoching_of
from decoder.epochs import labelled_epochs
from decoder.errors import DecoderError
from decoder.recording import Kind, Recording, RunsBySubject
from decoder.signal.channels import shared_channels
from decoder.signal.fingerprint import fingerprint, same_eeg


def holds_copy(runs: Iterable[Recording], hashes: Collection[int]) -> bool:
    """Whether any of these runs shares EEG with those whose fingerprints are in ``hashes``."""
    return bool(hashes) and any(same_eeg(hashes, fingerprint(run)) for run in runs)


def other_subjects(
    pool: RunsBySubject, kind: Kind, names: Sequence[str], own: Sequence[Recording] = ()
) -> RunsBySubject:
    """The pool without the subjects under test, known by their label or by a copy of one of their runs."""
    hashes = {value for run in own for value in fingerprint(run)} if pool else set()
    others = [
        fitting
        for runs in pool
        if (fitting := [run for run in runs if run.stimuli and run.kind == kind])
        and fitting[0].signal.subject not in names
        and not holds_copy(runs, hashes)
    ]
    if pool and not others:
        raise DecoderError(
            f"The pool holds no {kind.upper()} runs of anyone but subject {', '.join(names)}. "
            "Give a pool of other people, under other subject labels."
        )
    return others


def pool_channels(channels: Sequence[str], pool: RunsBySubject) -> tuple[str, ...]:
    """Those of these channels that everyone in the pool has."""
    shared = shared_channels(channels, *(run.signal.channels for runs in pool for run in runs))
    if not shared:
        raise DecoderError(
            f"The pool has none of the channels {', '.join(channels)} in all its runs. "
            "Name the channels by their 10-20 positions, or choose another pool."
        )
    return shared


def pool_epochs(
    pool: RunsBySubject, decoder: Decoder, info: EpochInfo, length: int | None = None
) -> tuple[Epochs, ...]:
    """The labelled epochs of each subject who has any, cut to at most ``length`` samples."""
    everyone = (
        labelled_epochs(runs, decoder, channels=info.channels, rate=info.rate, classes=info.classes)
        for runs in pool
    )
    fewest = epoching_of(decoder.kind).fewest_labels
    labelled = tuple(replace(one, X=one.X[..., :length]) for one in everyone if len(set(one.y)) >= fewest)
    if pool and not labelled:
        raise DecoderError("The pool holds no labelled runs. Give a dataset of calibrations.")
    return labelled
