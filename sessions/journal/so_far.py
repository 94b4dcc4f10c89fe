"""Reads a run that is still being recorded. It takes no lock, so the recorder never waits for it."""

from pathlib import Path

import numpy as np

from decoder.recording import Recording, Signal
from sessions.bids.events import COLUMNS
from sessions.bids.stimuli import stimuli_of
from sessions.journal.events import event_rows
from sessions.journal.files import read_journal


def recording_so_far(folder: Path, done: int) -> Recording | None:
    """A cued run with its first ``done`` selections. None until the journal holds them, or once it's gone."""
    try:
        journal = read_journal(folder)
    except FileNotFoundError:
        return None
    if not journal:
        return None
    aligned = [(round(record["position"]), record["marker"]) for record in journal.markers]
    ends = [place for place, (_, marker) in enumerate(aligned) if marker["kind"] == "progress"]
    if len(ends) < done:
        return None
    header = journal.header
    rows = [dict.fromkeys(COLUMNS) | row for row in event_rows(aligned[: ends[done - 1]], header["rate"])]
    eeg = [row for row, kind in enumerate(header["types"]) if kind == "eeg"]
    channels = tuple(header["channels"][row] for row in eeg)
    signal = Signal(header["subject"], channels, header["rate"], header["about"]["mains"])
    # A copy, since Windows cannot remove a journal that is mapped
    return Recording(folder.name, signal, np.array(journal.data[eeg]), stimuli_of(rows))
