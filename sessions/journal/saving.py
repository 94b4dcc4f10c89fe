"""Writes journals as BIDS runs. A run that ended well and one that crashed take the same path."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from filelock import Timeout

from sessions import disk, logs
from sessions.bids.dataset import finish_writes
from sessions.bids.metadata import DatasetSettings
from sessions.bids.reading import RunFile
from sessions.bids.writing import RunToWrite, write_run
from sessions.errors import SessionError
from sessions.journal.checks import check_header
from sessions.journal.events import event_rows
from sessions.journal.files import LOG, Journal, journals_folder, lock_of, read_journal, remove_journal
from sessions.journal.records import MarkerRecord

HANDOVER_SECONDS = 15.0  # for a recorder that is closing its journal


class Postponed(SessionError):
    """A run that can be stored once another program lets go of a file."""


@dataclass
class JournalRecovery:
    runs: list[RunFile] = field(default_factory=list)
    in_use: int = 0  # journals that a live run is still writing
    problems: list[str] = field(default_factory=list)


def save_journal(dataset: Path, folder: Path, wait: float = HANDOVER_SECONDS) -> RunFile | None:
    """Store the run, and only then remove its journal. None if it held no samples, or is stored already."""
    lock = lock_of(folder)
    with lock.acquire(timeout=wait):
        try:
            stored = _store(dataset, folder)
        except Exception as error:  # whatever is wrong with one journal must not block the dataset
            kind: type[SessionError] = Postponed if isinstance(error, disk.FileHeld) else SessionError
            if not isinstance(error, (*logs.EXPECTED_ERRORS, OSError)):
                logs.log_error(error)
                kind = logs.UnexpectedError
            raise kind(
                f"A run could not be written as BIDS: {str(error).rstrip('.')}. Its journal is safe in "
                f"{folder}. Mend the cause, then run: evospell recover {dataset}"
            ) from error
        remove_journal(folder)  # if any is left, its uid keeps it from being stored twice
    with suppress(OSError):
        Path(lock.lock_file).unlink()
    return stored


def recover(dataset: Path | str) -> JournalRecovery:
    """Store every journal that was left behind, oldest first."""
    dataset = Path(dataset)
    recovery = JournalRecovery()
    for folder in sorted(path for path in journals_folder(dataset).glob("*") if path.is_dir()):
        try:
            if run := save_journal(dataset, folder, wait=2.0):
                recovery.runs.append(run)
                if (kept := _kept_log(folder)).exists():
                    recovery.problems.append(
                        f"{run.name} is stored, but its journal had damaged lines, so events may be missing. "
                        f"Its events.tsv names those lines, and {kept} keeps them."
                    )
        except Timeout:
            recovery.in_use += 1
        except SessionError as error:
            recovery.problems.append(str(error))
    try:
        recovery.problems += filter(None, [finish_writes(dataset)])
    except SessionError as error:
        recovery.problems.append(str(error))
    return recovery


def _store(dataset: Path, folder: Path) -> RunFile | None:
    journal = read_journal(folder)  # its mapped file closes on return, as Windows needs before removing it
    if journal:
        check_header(journal.header, folder / LOG)
    if journal and journal.damaged_lines:
        shutil.copyfile(folder / LOG, _kept_log(folder))
    return write_run(dataset, _as_run(journal)) if journal else None


def _kept_log(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.damaged.jsonl")


def _as_run(journal: Journal) -> RunToWrite:
    header, length = journal.header, journal.data.shape[1]
    markers = journal.markers
    aligned = [(round(record["position"]), record["marker"]) for record in markers]
    if lines := journal.damaged_lines:
        listed = ", ".join(map(str, lines[:20])) + ", …" * (len(lines) > 20)
        message = f"Events may be missing, since these lines of the journal were damaged: {listed}"
        aligned.append((0, {"kind": "note", "message": message}))
    facts: dict[str, Any] = {"completed": False, "interrupted": True, "done": 0}
    for record in journal.records:
        facts |= _facts_in(record)
    if "result" in facts:  # one without ``itr_estimated`` tells an estimate only by its accuracy
        estimated = facts["result"].get("estimated_accuracy") is not None
        facts["result"] = facts["result"] | {"itr_estimated": estimated}
    return RunToWrite(
        **{key: header[key] for key in ("subject", "task", "participant")},
        **{key: header[key] for key in ("rate", "channels", "types", "bad_channels")},
        session=header.get("session"),
        uid=header.get("uid"),
        instructions=header.get("instructions"),
        spare=header.get("spare") or (),
        data=journal.data,
        gaps=journal.gaps,
        events=[row for row in event_rows(aligned, header["rate"]) if 0 <= row["sample"] < length],
        acquired=datetime.fromisoformat(header["acquired"]),
        settings=DatasetSettings.model_validate(header["about"]),
        sidecar=header["sidecar"] | facts,
        flips=_flips(markers, header["rate"]),
    )


def _facts_in(record: Mapping[str, Any]) -> dict[str, Any]:
    """A marker of any kind may hold some."""
    return record.get("facts") or record.get("marker", {}).get("facts") or {}


def _flips(markers: list[MarkerRecord], rate: float) -> np.ndarray:
    batches = [np.empty((0, 2))]
    for record in markers:
        marker = record["marker"]
        if marker["kind"] == "frames":
            times = np.array(marker["times"]) - record["time"] + record["position"] / rate
            batches.append(np.column_stack([times, np.isin(np.arange(len(times)), marker["dropped"])]))
    flips = np.concatenate(batches)
    return flips[flips[:, 0] >= 0]
