"""Train a model on runs of a BIDS dataset."""

import tempfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from decoder.base import Progress
from decoder.model import Model
from decoder.notes import by_run, copy_note, originals, twin_notes
from decoder.plugins.adapter import PluginDecoder
from decoder.recording import Recording
from decoder.signal.fingerprint import fingerprint
from decoder.training import train
from evospell.analysis.options import TrainOptions
from evospell.analysis.runs import (
    distinct_subjects,
    labels_found,
    of_one_session,
    pool_for,
    require_one,
)
from evospell.analysis.variants import one_variant
from sessions import disk
from sessions.bids.loading import load
from sessions.bids.pools import downloaded
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError


def train_model(
    dataset: Path | str,
    subjects: str | Sequence[str],
    out: Path | str,
    options: TrainOptions,
    *,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda note: None,
) -> Model:
    """Train on the chosen runs, or on all labelled ones. ``out`` is written only if training succeeds.

    ``tell`` gets what the user should know of the runs, before training, which may fail for that reason.
    """
    variant = one_variant(options.decoder)
    if variant.plugin and options.pool:
        raise variant.plugin.refusal("cannot learn from a pool. Leave the pool out")
    check_destination(Path(out))
    notes: list[str] = []
    names, group = distinct_subjects(subjects), []
    for name in names:
        files = find_runs(dataset, subject=name, runs=options.runs, **options.narrowing)
        group.append(_distinct(_labelled_runs(files, bool(options.runs), notes), notes))
    everything = [run for theirs in group for run in theirs]
    notes += by_run((run.name, run.notes) for run in everything)
    notes += twin_notes({run.name: fingerprint(run) for run in everything if len(group) > 1})
    pool = pool_for(dataset, names, options.markers, options.pool, everything[0].kind, notes)
    for note in notes:
        tell(note)
    params = dict(variant.params) | (options.params or {})
    model = train(group, variant.decoder, params=params, pool=pool, progress=progress)
    with disk.replacing(Path(out)) as draft:
        model.save(draft)
    if isinstance(decoder := model.main.decoder, PluginDecoder) and decoder.refits:
        tell(
            f"What {model.decoder} learns cannot be stored as arrays, so the model holds its training EEG, "
            "and is fitted again on opening."
        )
    return model


def check_destination(out: Path) -> None:
    """Before training, which can take minutes. A model may replace an earlier model, and nothing else."""
    if out.is_dir():
        raise SessionError(f"{out} is a folder. Give the model's file name, such as {out / 'speller.model'}.")
    if out.exists() and out.stat().st_size and not _is_model(out):
        raise SessionError(f"{out} exists and is not a model, so it is left alone. Give another file name.")
    folder = next(parent for parent in out.absolute().parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise SessionError(
            f"Cannot write {out}: {error.strerror}. Name a file in a folder that you may write."
        ) from error


def _is_model(path: Path) -> bool:
    return zipfile.is_zipfile(path) and zipfile.Path(path, "model.json").exists()


def _labelled_runs(files: list[RunFile], chosen: bool, notes: list[str]) -> list[Recording]:
    """Runs that were ``chosen`` by number must all be fit to use."""
    files = of_one_session(files) if chosen else files
    absent: list[str] = []
    loaded = dict(downloaded(files, absent))
    if absent and (chosen or not loaded):
        load(next(file for file in files if file not in loaded))  # raises, with the remedy
    labelled = [file for file in loaded if loaded[file].labelled]
    unlabelled = [file for file in loaded if file not in labelled]
    if not labelled or (chosen and unlabelled):
        remedy = " Train on calibration or copy-spelling runs, or decode without --model."
        raise SessionError(
            f"No stimulus is labelled with a target in {', '.join(file.name for file in unlabelled)}."
            f"{labels_found(unlabelled) or remedy}"
        )
    require_one(labelled, "task")
    notes += absent
    if len(acquisitions := {file.acquisition or "(unnamed)": None for file in labelled}) > 1:
        notes.append(
            f"Subject {files[0].subject} is trained on all of the acquisitions {', '.join(acquisitions)}. "
            "--acquisition chooses one."
        )
    return [loaded[file] for file in labelled]


def _distinct(runs: list[Recording], notes: list[str]) -> list[Recording]:
    copies = originals({run.name: fingerprint(run) for run in runs})
    notes += [copy_note(*pair) for pair in copies.items()]
    return [run for run in runs if run.name not in copies]
