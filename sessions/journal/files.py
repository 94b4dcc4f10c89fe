"""A journal is a folder of two append-only files, so any beginning of them is a valid journal.

``samples.f32`` holds little-endian float32, sample by sample, with NaN in every channel of a lost sample.
``log.jsonl`` holds one JSON object a line: the header, then markers and facts about the run.
"""

import json
import queue
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from filelock import FileLock

from sessions import disk
from sessions.errors import SessionError
from sessions.journal.checks import OF_SAMPLES, check_header, is_usable
from sessions.journal.records import MarkerRecord, Record

FORMAT_VERSION = 1
SAMPLES = "samples.f32"
LOG = "log.jsonl"
SYNC_SECONDS = 0.5
CHUNK_SAMPLES = 16384
_DTYPE = np.dtype("<f4")


def journals_folder(dataset: Path) -> Path:
    return dataset / "sourcedata" / "journals"


def lock_of(journal: Path) -> FileLock:
    """Held while a journal is written or saved. The system frees it when its holder dies."""
    return FileLock(journal.with_name(f"{journal.name}.lock"))


class JournalWriter:
    """Writes reach the system at once, which outlasts a kill, and the disk twice a second.

    Both happen in threads of their own, so that a slow disk holds up no sample on its way to the decoder.
    On Windows even a write waits while its file is synced. A failure is raised by the next call.
    """

    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self.samples = 0
        self._channels = len(header["channels"])
        self._error: OSError | None = None
        self._queue: queue.SimpleQueue[tuple[float, IO[bytes], bytes] | None] = queue.SimpleQueue()
        self._waiting_since: float | None = None  # when the write in progress was asked for
        folder.parent.mkdir(parents=True, exist_ok=True)
        self._lock = lock_of(folder)
        self._lock.acquire()
        folder.mkdir()
        self._log = (folder / LOG).open("xb", buffering=0)
        self._data = (folder / SAMPLES).open("xb", buffering=0)
        self._closed = threading.Event()
        _write_all(self._log, _line({"format_version": FORMAT_VERSION, **header}))
        self._sync()
        self._threads = [
            threading.Thread(target=job, daemon=True) for job in (self._drain, self._keep_synced)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def backlog(self) -> float:
        """The seconds of the run that are in memory alone, and that a kill would cost."""
        since = self._waiting_since
        return 0.0 if since is None else time.monotonic() - since

    def log(self, record: Record) -> None:
        self._write(self._log, _line(record))

    def append(self, first: int, data: np.ndarray) -> None:
        """Store (channels, samples) from index ``first`` on. Whatever was skipped is a gap."""
        self.fill_to(first)
        fresh = data[:, self.samples - first :]
        self._write(self._data, fresh.T.astype(_DTYPE).tobytes())
        self.samples += fresh.shape[1]

    def fill_to(self, index: int) -> None:
        while (count := min(index - self.samples, CHUNK_SAMPLES)) > 0:
            self._write(self._data, np.full((count, self._channels), np.nan, _DTYPE).tobytes())
            self.samples += count

    def close(self) -> None:
        """Wait until all is on the disk, and let go of the journal even if it is not."""
        self._closed.set()
        self._queue.put(None)
        for thread in self._threads:
            thread.join()
        self._sync()
        for file in (self._data, self._log):
            with suppress(OSError):
                file.close()
        self._lock.release()

    def check(self) -> None:
        if self._error:
            raise self._error

    def _write(self, file: IO[bytes], payload: bytes) -> None:
        self.check()
        self._queue.put((time.monotonic(), file, payload))

    def _drain(self) -> None:
        """Ends at the first failure: samples that were written after it would stand in the wrong place."""
        try:
            while item := self._queue.get():
                self._waiting_since, file, payload = item
                _write_all(file, payload)
                self._waiting_since = None
        except OSError as error:
            self._error = error

    def _keep_synced(self) -> None:
        while not self._closed.wait(SYNC_SECONDS):
            self._sync()

    def _sync(self) -> None:
        try:
            disk.sync(self._data.fileno())
            disk.sync(self._log.fileno())
        except OSError as error:
            self._error = error


def _line(record: Mapping[str, object]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _write_all(file: IO[bytes], payload: bytes) -> None:
    while payload:
        payload = payload[file.write(payload) :]


@dataclass(frozen=True)
class Journal:
    header: dict[str, Any]
    records: list[Record]
    data: np.ndarray  # (channels, samples), mapped from the file
    gaps: list[tuple[int, int]]  # first sample, count
    damaged_lines: list[int]  # of the log, which are left out of records

    @property
    def markers(self) -> list[MarkerRecord]:
        return [record for record in self.records if "marker" in record]


def read_journal(folder: Path) -> Journal | None:
    """All that is whole in a journal, wherever it was cut. None if it holds no sample."""
    path = folder / SAMPLES
    size = path.stat().st_size if path.exists() else 0
    if not size:
        return None
    header, records, damaged_lines = _read_log(folder / LOG)
    if "format_version" not in header:
        raise SessionError(
            f"The journal {folder} has lost its header. Its samples are in {SAMPLES}, as little-endian "
            "float32 in µV. Move the folder out of the dataset, and keep it."
        )
    if isinstance(header["format_version"], int) and header["format_version"] > FORMAT_VERSION:
        raise SessionError(f"The journal {folder} is from a newer evospell. Upgrade, then recover it.")
    check_header(header, folder / LOG, OF_SAMPLES)
    channels = len(header["channels"])
    if not (count := size // (channels * _DTYPE.itemsize)):
        return None
    data = np.memmap(path, _DTYPE, "r", shape=(count, channels))
    return Journal(header, records, data.T, _gaps(path, count, channels), damaged_lines)


def remove_journal(folder: Path) -> None:
    """Only our own two files go. The samples go first, since without the log they would look damaged."""
    with suppress(OSError):
        (folder / SAMPLES).unlink(missing_ok=True)
        (folder / LOG).unlink(missing_ok=True)
        folder.rmdir()


def _read_log(path: Path) -> tuple[dict[str, Any], list[Record], list[int]]:
    """The header, the records, and the lines that are damaged, which must not cost the ones after them."""
    header, damaged = {}, []
    records: list[Record] = []
    seen: set[int] = set()
    with suppress(FileNotFoundError), path.open("rb") as file:
        header = _parse(file.readline())
        for number, line in enumerate(file, 2):
            record = _parse(line)
            if not is_usable(record):
                cut_by_a_crash = not line.endswith(b"\n")
                damaged += [] if cut_by_a_crash or line.isspace() or record == header else [number]
            elif "time" not in record or hash(line) not in seen:  # no marker comes twice at one time
                seen.add(hash(line))
                records.append(record)
    return header, records, damaged


def _parse(line: bytes) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(record := json.loads(line), dict):
            return record
    return {}


def _gaps(path: Path, count: int, channels: int) -> list[tuple[int, int]]:
    lost = np.zeros(count + 2, bool)
    with path.open("rb") as file:  # read, not mapped, so that memory stays small
        for start in range(0, count, CHUNK_SAMPLES):
            rows = min(CHUNK_SAMPLES, count - start)
            chunk = np.fromfile(file, _DTYPE, rows * channels).reshape(rows, channels)
            lost[start + 1 : start + 1 + rows] = np.isnan(chunk).all(axis=1)
    edges = np.flatnonzero(np.diff(lost)).reshape(-1, 2)
    return [(int(first), int(end - first)) for first, end in edges]
