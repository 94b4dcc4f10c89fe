"""Finds the EEG runs of any BIDS dataset, and reads the text files that describe each."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sessions.bids.columns import Row
from sessions.bids.downloads import require_content
from sessions.bids.events import read_events, read_rows
from sessions.bids.labels import known_spelling
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.table import MarkerTable
from sessions.bids.stimuli import with_samples
from sessions.bids.tables import read_table
from sessions.errors import SessionError
from sessions.text_files import read_json

FORMAT_VERSION = 1  # of the "evospell" entry in a sidecar, and of what the event columns mean
FRAMES_FOLDER = Path("sourcedata", "frames")
_EXTENSIONS = (".vhdr", ".edf", ".bdf", ".set", ".fif")
_CALIBRATION = re.compile("train|calib", re.IGNORECASE)


@dataclass(frozen=True)
class RunFile:
    root: Path
    path: Path  # the data file; of a BrainVision triplet, the header
    table: MarkerTable | None = field(default=None, compare=False)  # what others' events mean

    @property
    def name(self) -> str:
        return self.path.stem.removesuffix("_eeg")

    @property
    def subject(self) -> str:
        return _entities(self.path)["sub"]

    @property
    def session(self) -> str | None:
        return _entities(self.path).get("ses")

    @property
    def task(self) -> str:
        return _entities(self.path).get("task", "")

    @property
    def acquisition(self) -> str | None:
        return _entities(self.path).get("acq")

    @property
    def run(self) -> int:
        """1 where the name has no run entity."""
        label = _entities(self.path).get("run", "")
        return int(label) if label.isdecimal() else 1

    def sidecar(self) -> dict[str, Any]:
        """``_eeg.json``, with all that it inherits."""
        return {key: value for path in self._inherited("eeg.json") for key, value in read_json(path).items()}

    def events(self) -> list[Row]:
        """Every row of ``events.tsv``, parsed, with None for n/a."""
        paths = self._inherited("events.tsv")
        return read_events(paths[-1]) if paths else []

    def event_columns(self) -> list[str]:
        """The header of ``events.tsv``, as the file spells it."""
        paths = self._inherited("events.tsv")
        return read_table(paths[-1], "onset").columns if paths else []

    def markers(self, rate: float) -> list[Marker]:
        """The same rows with their labels, for a run that another program recorded."""
        paths = self._inherited("events.tsv")
        found = read_rows(paths[-1], checked=self.table is None) if paths else []
        rows = with_samples([row for row, _ in found], rate)
        return [Marker.of_row(row, cells) for row, (_, cells) in zip(rows, found, strict=True)]

    def channels(self) -> list[dict[str, str]]:
        """The rows of ``channels.tsv``, without their n/a cells."""
        paths = self._inherited("channels.tsv")
        return read_table(paths[-1], "name").rows if paths else []

    def acquired(self) -> str | None:
        """The ``acq_time`` in ``scans.tsv``, where there is one."""
        visit = self.path.parents[1]
        name = self.path.relative_to(visit).as_posix()
        with suppress(SessionError, OSError):
            rows = (row for path in visit.glob("*_scans.tsv") for row in read_table(path, "filename").rows)
            return next((row.get("acq_time") for row in rows if row.get("filename") == name), None)
        return None

    def flips(self) -> np.ndarray | None:
        """(flips, 2): the time of each flip of the screen, and whether it came late. None if not logged."""
        path = self.root / FRAMES_FOLDER / f"{self.name}_frames.tsv"
        return np.loadtxt(path, skiprows=1, ndmin=2, encoding="utf-8") if path.exists() else None

    def _inherited(self, ending: str) -> list[Path]:
        """The files that apply to this run by BIDS's inheritance principle, the most specific last."""
        own = _entities(self.path).items()
        folders = [self.root / folder for folder in reversed(self.path.relative_to(self.root).parents)]
        paths = [
            path
            for folder in folders
            for path in sorted(folder.glob(f"*{ending}"), key=lambda path: len(path.name))
            if path.name.rpartition("_")[2] == ending and _entities(path).items() <= own
        ]
        require_content(*paths)
        return paths


def all_runs(root: Path) -> list[RunFile]:
    """Every run in order; none if the dataset does not exist yet."""
    paths = [*root.glob("sub-*/eeg/sub-*_eeg.*"), *root.glob("sub-*/ses-*/eeg/sub-*_eeg.*")]
    runs = {path.stem: RunFile(root, path) for path in sorted(paths) if path.suffix.lower() in _EXTENSIONS}
    return sorted(runs.values(), key=_order)


def run_at(path: Path) -> RunFile | None:
    """The run that this is a file of, if it lies in a dataset."""
    path = path.absolute()
    root = next((folder for folder in path.parents if (folder / "dataset_description.json").exists()), None)
    runs = all_runs(root) if root else []
    return next(
        (run for run in runs if path.with_name(run.path.name) == run.path and _is_of(path, run)), None
    )


def _is_of(path: Path, run: RunFile) -> bool:
    return run.name in (path.name, path.name.rpartition("_")[0])


def find_runs(
    root: Path | str,
    *,
    subject: str | None = None,
    session: str | None = None,
    task: str | None = None,
    acquisition: str | None = None,
    runs: Iterable[int] | None = None,
    markers: Path | str | None = None,
) -> list[RunFile]:
    """The runs that match, in order. Asking for what the dataset lacks is an error that says what it has."""
    root = Path(root)
    if not root.is_dir():
        raise SessionError(f"There is no dataset at {root}. Give the folder that holds the sub-… folders.")
    if not (found := all_runs(root)):
        raise SessionError(
            f"{root} holds no EEG run in BIDS. Give the folder that holds the sub-… folders, "
            "or make one with `evospell import`."
        )
    place = str(root)
    for entity, prefix, wanted in (
        ("subject", "sub-", subject),
        ("session", "ses-", session),
        ("task", "task-", task),
        ("acquisition", "acq-", acquisition),
    ):
        if wanted is not None:
            known = sorted({getattr(run, entity) for run in found} - {None})
            label = known_spelling(str(wanted).strip().removeprefix(prefix), known)
            _require(place, entity, [label], known)
            found = [run for run in found if getattr(run, entity) == label]
            place += f", {entity} {label}"
    if numbers := [int(number) if str(number).isdecimal() else number for number in runs or ()]:
        _require(place, "run", numbers, sorted({run.run for run in found}))
        found = [run for run in found if run.run in numbers]
    table = None if markers is None else MarkerTable.read(markers)
    return [RunFile(root, run.path, table) for run in found]


def _order(run: RunFile) -> tuple[str, str, str, bool, int]:
    """An evaluation calibrates on the first runs, and acq-test comes before acq-train in the alphabet."""
    return run.subject, run.session or "", run.task, not _CALIBRATION.search(run.acquisition or ""), run.run


def _entities(path: Path) -> dict[str, str]:
    return {key: label for key, _, label in (part.partition("-") for part in path.name.split("_")[:-1])}


def _require(place: str, entity: str, wanted: Sequence[Any], known: Sequence[Any]) -> None:
    if missing := [label for label in wanted if label not in known]:
        remedy = f"Choose from: {', '.join(map(str, known))}." if known else f"Leave out --{entity}."
        raise SessionError(f"{place} has no {entity} {missing[0]}. {remedy}")
