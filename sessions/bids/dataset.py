"""The files that all runs of a dataset share, and the one way in which files enter it.

A run is first written whole in a hidden staging folder. Its plan is written last, and from then on the run
only moves, by renames that need no space. Whoever takes the lock next finishes a move that was cut short,
or discards a staging folder that has no plan. The plan then waits in a queue until the run is listed in the
shared tables, so a table that is open in a spreadsheet keeps no run out.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from sessions import disk
from sessions.bids.metadata import DatasetSettings
from sessions.bids.participants import describe_column
from sessions.bids.tables import ParsedTable, column_key, format_table, read_table
from sessions.errors import SessionError
from sessions.text_files import read_json

DERIVATIVES = Path("derivatives", "evospell")
BIDS_VERSION = "1.10.0"
LOCK_SECONDS = 600
_WORK_FOLDER = ".evospell"  # BIDS tools pass over names that start with a dot

_README = """\
{name}

EEG from a brain-computer speller, in the Brain Imaging Data Structure (BIDS), written by evospell.
Each run has its samples in BrainVision format and its stimuli in events.tsv, whose columns are described
in events.json. The "evospell" entry of each _eeg.json says how the run was made, and whether it was
simulated.

Describe the study here. evospell never changes this file.
"""


@contextmanager
def locked(root: Path) -> Iterator[None]:
    """The sole right to write to a dataset. The system frees it when its holder dies."""
    if root.exists() and not root.is_dir():
        raise SessionError(f"{root} is a file, and a dataset is a folder. Choose another name.")
    try:
        (root / _WORK_FOLDER).mkdir(parents=True, exist_ok=True)
        with FileLock(root / _WORK_FOLDER / "lock", timeout=LOCK_SECONDS):
            _settle(root)
            yield
    except Timeout:
        raise SessionError(f"Another evospell keeps writing to {root}. Let it end, then try again.") from None
    except OSError as error:
        raise SessionError(
            f"Cannot write to {error.filename2 or error.filename or root}: {error.strerror or error}. "
            "Check that the disk has room, that you may write there, and that no other program has the "
            "file open. Then try again."
        ) from error


def finish_writes(root: Path) -> str | None:
    """Finish whatever was cut short or held up. If a table still lacks a run, say why and what mends it."""
    if not (_staging(root).exists() or _unlisted(root)):
        return None
    with locked(root):
        held = _list_runs(root, wait=False)
    if held is None:
        return None
    return (
        f"{held} The runs are stored, but that file does not list them all yet. The next run that is "
        f"stored adds them, and so does: evospell recover {root}"
    )


@contextmanager
def staged(
    root: Path, subject: str, participant: Mapping[str, Any], data_file: Path, acquired: str | None
) -> Iterator[Path]:
    """Yield a folder laid out like the dataset, whose content joins the dataset on success. Hold the lock."""
    staging = _staging(root)
    try:
        (staging / "files").mkdir(parents=True)
        yield staging / "files"
        plan = {
            "subject": subject,
            "participant": participant,
            "file": data_file.as_posix(),
            "time": acquired,
        }
        replace_file(root, staging / "plan.json", format_json(plan))
    finally:
        _settle(root)


def describe_dataset(root: Path, settings: DatasetSettings) -> None:
    """Write what is missing of the description and the README. Hold the lock."""
    keys = {**settings.description_keys(), "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
    if any(root.glob("CITATION.cff")):  # BIDS forbids these beside it
        keys = {key: value for key, value in keys.items() if key not in ("Authors", "License")}
    path = root / "dataset_description.json"
    _add_keys(root, path, keys if path.exists() else {**keys, **_provenance(), "SourceDatasets": []})
    if not any(root.glob("README*")):
        replace_file(root, root / "README", _README.format(name=settings.name))


def check_shared_files(root: Path) -> None:
    """Refuse now whatever edit would later keep a run from being listed."""
    scans = (*root.glob("sub-*/sub-*_scans.tsv"), *root.glob("sub-*/ses-*/sub-*_scans.tsv"))
    for path, key in {
        root / "participants.tsv": "participant_id",
        **dict.fromkeys(scans, "filename"),
    }.items():
        with suppress(PermissionError):  # held by another program, which only delays the listing
            _existing_table(path, key)
    if (root / "participants.json").exists():
        with suppress(PermissionError):
            read_json(root / "participants.json")


def derivatives_folder(root: Path) -> Path:
    """The folder for models and results, made and described if it is new."""
    folder = root / DERIVATIVES
    keys = {"Name": "evospell models and results", "BIDSVersion": BIDS_VERSION, "DatasetType": "derivative"}
    with locked(root):
        folder.mkdir(parents=True, exist_ok=True)
        _add_keys(root, folder / "dataset_description.json", keys | _provenance())
    return folder


def format_json(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def replace_file(root: Path, path: Path, text: str, *, wait: bool = True) -> None:
    draft = root / _WORK_FOLDER / "draft"
    disk.write_synced(draft, text)
    disk.rename(draft, path, wait=wait)


def _provenance() -> dict[str, Any]:
    return {"GeneratedBy": [{"Name": "evospell", "Version": version("evospell")}]}


def _staging(root: Path) -> Path:
    return root / _WORK_FOLDER / "staging"


def _unlisted(root: Path) -> list[Path]:
    """The plans of stored runs that the shared tables lack, oldest first."""
    return sorted((root / _WORK_FOLDER).glob("unlisted-*.json"))


def _settle(root: Path) -> None:
    """Finish the staged run if it has a plan, and clear the staging folder. Every step can be repeated."""
    staging, waiting = _staging(root), _unlisted(root)
    if (staging / "plan.json").exists():
        _move(staging / "files", root)
        number = int(waiting[-1].stem.partition("-")[2]) + 1 if waiting else 1
        disk.rename(staging / "plan.json", root / _WORK_FOLDER / f"unlisted-{number:06}.json")
    if staging.exists():
        disk.persist(lambda: shutil.rmtree(staging), staging)
    _list_runs(root, wait=not waiting)  # a table that was held before is not waited for again


def _list_runs(root: Path, *, wait: bool) -> disk.FileHeld | None:
    """Enter the stored runs in the shared tables, as far as the first table that another program holds."""
    try:
        for path in _unlisted(root):
            _list_run(root, read_json(path), wait)
            disk.persist(path.unlink, path)
    except disk.FileHeld as held:
        return held
    except PermissionError as error:  # some programs do not even let others read
        return disk.FileHeld(error.filename)
    return None


def _list_run(root: Path, plan: Mapping[str, Any], wait: bool) -> None:
    if participant := plan["participant"]:
        columns = {name: describe_column(name) for name in participant}
        _add_keys(root, root / "participants.json", columns, wait=wait)
    row = {"participant_id": f"sub-{plan['subject']}", **participant}
    _add_row(root, root / "participants.tsv", row, wait=wait)
    data_file = Path(plan["file"])
    visit = data_file.parents[1]
    scan = {"filename": data_file.relative_to(visit).as_posix(), "acq_time": plan["time"]}
    if (root / data_file).exists():  # it may have been deleted while it waited
        _add_row(root, root / visit / f"{'_'.join(visit.parts)}_scans.tsv", scan, wait=wait)


def _move(source: Path, destination: Path) -> None:
    if not destination.exists():
        disk.rename(source, destination)
    elif source.is_dir():
        # Readers find a run by its header, so that comes last.
        for child in sorted(source.iterdir(), key=lambda path: (path.suffix == ".vhdr", path.name)):
            _move(child, destination / child.name)
    else:
        raise SessionError(
            f"{destination} is in the way of a run that is being saved. Move it, then try again."
        )


def _add_keys(root: Path, path: Path, keys: Mapping[str, Any], *, wait: bool = True) -> None:
    existing = read_json(path) if path.exists() else {}
    if missing := {key: value for key, value in keys.items() if key not in existing}:
        replace_file(root, path, format_json(existing | missing), wait=wait)


def _existing_table(path: Path, key: str) -> ParsedTable:
    return read_table(path, key) if path.exists() and path.stat().st_size else ParsedTable([key], [], [])


def _add_row(root: Path, path: Path, fields: Mapping[str, Any], *, wait: bool) -> None:
    """Add the row, which its first field names, or fill its empty cells. What the table says stays."""
    key = next(iter(fields))
    table = _existing_table(path, key)
    old = next((row for row in table.rows if row.get(key) == fields[key]), {})
    if missing := {name: value for name, value in fields.items() if name not in old and value is not None}:
        rows = table.rows if old else [*table.rows, old]
        old.update(missing)
        others = [name for name in table.columns if column_key(name) != key]
        new = [name for name in fields if name not in map(column_key, table.columns)]
        replace_file(root, path, format_table([key, *others, *new], rows), wait=wait)
