"""Other people's calibrations, brought to a newcomer's channels and rate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoder.base import Decoder, EpochInfo, Epochs
from decoder.errors import DecoderError
from decoder.recording import Kind, Recording
from decoder.signal.channels import shared_channels
from decoder.signal.epochs import labelled_epochs
from decoder.signal.fingerprint import fingerprint, same_eeg

People = Sequence[Sequence[Recording]]  # each person's runs


def other_people(pool: People, kind: Kind, names: Sequence[str], own: Sequence[Recording] = ()) -> People:
    """The pool without the people under test, known by their label or by a copy of one of their runs."""
    prints = [fingerprint(run) for run in own] if pool else []
    others = [
        fitting
        for runs in pool
        if (fitting := [run for run in runs if run.kind == kind])
        and fitting[0].signal.subject not in names
        and not any(same_eeg(theirs, mine) for theirs in map(fingerprint, runs) for mine in prints)
    ]
    if pool and not others:
        raise DecoderError(
            f"The pool holds no {kind.upper()} runs of anyone but subject {', '.join(names)}. "
            "Give a pool of other people, under other subject labels."
        )
    return others


def pool_channels(channels: Sequence[str], pool: People) -> tuple[str, ...]:
    """Those of these channels that everyone in the pool has."""
    shared = shared_channels(channels, *(run.signal.channels for runs in pool for run in runs))
    if not shared:
        raise DecoderError(
            f"The pool has none of the channels {', '.join(channels)} in all its runs. "
            "Name the channels by their 10-20 positions, or choose another pool."
        )
    return shared


def pool_epochs(
    pool: People, decoder: Decoder, info: EpochInfo, length: int | None = None
) -> tuple[Epochs, ...]:
    """The labelled epochs of each person who has any, cut to at most ``length`` samples."""
    everyone = (
        labelled_epochs(runs, decoder, channels=info.channels, rate=info.rate, frequencies=info.frequencies)
        for runs in pool
    )
    labelled = tuple(replace(one, X=one.X[..., :length]) for one in everyone if len(np.unique(one.y)) > 1)
    if pool and not labelled:
        raise DecoderError("The pool holds no labelled runs. Give a dataset of calibrations.")
    return labelled
