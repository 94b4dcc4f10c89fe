"""The model files that visits leave in a dataset. Each is named after the last run that it learnt from."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count, takewhile
from pathlib import Path

from sessions.bids.dataset import DERIVATIVES, derivatives_folder
from sessions.bids.privacy import publishable
from sessions.bids.reading import RunFile, all_runs
from sessions.errors import SessionError
from sessions.study.resuming import Subjects, recorded
from sessions.study.settings import Study

LATEST = "latest"  # in place of a model's file name


def new_model_path(run: RunFile, *, adapted: bool = False) -> Path:
    """Runs name the model that they started from, so none is ever replaced."""
    derivatives_folder(run.root)
    return next(path for path in _paths(run, adapted) if not path.exists())


def with_latest_model(study: Study, subjects: Subjects) -> Study:
    """The study with a file in place of ``model: latest``. A file of that very name goes first."""
    given = study.decoder and study.decoder.model
    if not given or given.name != LATEST or given.is_file():
        return study
    found = [
        (run.acquired(), model)
        for run in all_runs(study.dataset)
        if run.subject in subjects.labels and run.task == subjects.task
        if (model := _newest(run, adapted=True) or _newest(run, adapted=False))
        if _group(run) == set(subjects.labels)
    ]
    if not found:
        raise SessionError(
            f"No visit has left a model of subject {', '.join(subjects.labels)} for the task {subjects.task} "
            f"in {study.dataset}. Calibrate first, without 'model: latest' and --model, or name a file."
        )
    if all(time for time, _ in found):  # else they were removed for privacy, and the labels' order holds
        found.sort(key=lambda pair: str(pair[0]))
    return study.with_decoder(None, found[-1][1])


def model_to_resume(study: Study, subjects: Subjects, visit: str) -> tuple[Path, list[str]] | None:
    """What an interrupted visit had learnt, and whom it left out. None if it has another decoder now."""
    runs = [pair for pair in recorded(study, subjects, subjects.labels[0]) if pair[1]["visit"]["id"] == visit]
    if not (study.decoder and runs):
        return None
    run, ours = runs[-1]
    if not ours.get("model"):
        return None
    then, now = ours["settings"]["decoder"], publishable(study.decoder.model_dump(exclude={"accept_model"}))
    if any(then.get(key) != value for key, value in now.items()):
        return None
    path = _newest(run, adapted=True)
    if not path and ours["model"] != now["model"]:  # the run broke off
        path = _folder(run) / ours["model"]
    return (path, ours.get("left_out") or []) if path else None


def _folder(run: RunFile) -> Path:
    return run.root / DERIVATIVES / f"sub-{run.subject}"


def _paths(run: RunFile, adapted: bool) -> Iterator[Path]:
    name = run.name + "_adapted" * adapted
    return (_folder(run) / (f"{name}_{n}.model" if n > 1 else f"{name}.model") for n in count(1))


def _newest(run: RunFile, *, adapted: bool) -> Path | None:
    return [None, *takewhile(Path.exists, _paths(run, adapted))][-1]


def _group(run: RunFile) -> set[str]:
    with suppress(SessionError):  # one damaged sidecar is no reason to keep a subject waiting
        return set((run.sidecar().get("evospell") or {}).get("group") or [run.subject])
    return set()
