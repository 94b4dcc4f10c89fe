"""The last check of an imported run, whatever its format: as training will see it, is it plausible?"""

from contextlib import suppress
from pathlib import Path

import numpy as np

from decoder.leaks import find_leaks
from decoder.recording import Recording, Signal
from decoder.signal.fingerprint import fingerprint, same_eeg
from evospell.importers.channels import demote
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from sessions.bids.columns import Row
from sessions.bids.events import COLUMNS
from sessions.bids.reading import all_runs
from sessions.bids.stimuli import implausibilities, require_one_kind, stimuli_of
from sessions.errors import SessionError

_STORED_HASHES = 48  # of a fingerprint, which is enough to know a second import of one file


def screen(run: Imported, events: list[Row], root: Path, options: ImportOptions) -> list[int]:
    """Add what is doubtful to the run's notes, and return its fingerprint."""
    rows = [row for row, kind in enumerate(run.types or ()) if kind == "eeg"]
    signal = Signal("", tuple(run.names[row] for row in rows), run.rate)
    stimuli = stimuli_of([dict.fromkeys(COLUMNS) | row for row in events])
    require_one_kind(stimuli, "The file")
    recording = Recording("", signal, run.data if len(rows) == len(run.data) else run.data[rows], stimuli)
    leaks = find_leaks(recording)
    demote(run, dict(leaks.channels), options)
    run.notes += [leaks.warning] if leaks.warning else []
    run.notes += implausibilities(stimuli) + _missing_eeg(recording)
    hashes = list(fingerprint(recording)[:_STORED_HASHES])
    if twins := _twins(root, hashes):
        run.notes.append(
            f"The dataset has this EEG already, as {', '.join(twins)}. Training and evaluation use one copy."
        )
    return hashes


def _missing_eeg(recording: Recording) -> list[str]:
    missing = np.isnan(recording.data)
    lost = missing.all(axis=0)
    notes = []
    if holed := np.array(recording.signal.channels)[missing.sum(axis=1) > lost.sum()].tolist():
        notes.append(f"Some samples of {', '.join(holed)} are no numbers, and count as lost.")
    samples = [stimulus.sample for stimulus in recording.stimuli]
    if count := sum(not 0 <= sample < len(lost) or lost[sample] for sample in samples):
        notes.append(f"{count} of {len(samples)} stimuli fall where there is no EEG.")
    return notes


def _twins(root: Path, hashes: list[int]) -> list[str]:
    twins = []
    for other in all_runs(root) if hashes else ():
        with suppress(SessionError, OSError, LookupError, TypeError):  # not imported, or not readable
            if same_eeg(hashes, other.sidecar()["evospell"]["imported"]["fingerprint"]):
                twins.append(other.name)
    return twins
