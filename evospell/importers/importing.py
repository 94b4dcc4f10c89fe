"""Imports one file: reads it, settles its units, names and markers, and adds its runs to a dataset."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from evospell.importers import moabb_datasets, timing
from evospell.importers.channels import settle_channels
from evospell.importers.events import gather_markers, settle_events, task_of
from evospell.importers.formats import read_file
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from evospell.importers.screening import screen
from evospell.importers.units import to_microvolts
from sessions.bids.events import LOST_SPANS, check_row
from sessions.bids.gaps import blank_lost_spans
from sessions.bids.labels import clean_label
from sessions.bids.markers.table import MarkerTable
from sessions.bids.markers.triggers import pulses
from sessions.bids.metadata import DatasetSettings
from sessions.bids.reading import RunFile
from sessions.bids.sidecars import RunToWrite
from sessions.bids.writing import check_labels, write_run
from sessions.errors import SessionError

_SLOWEST_EEG = 60.0  # Hz


def import_file(source: str | Path, root: Path, subject: str, options: ImportOptions) -> Iterator[RunFile]:
    """Yield each run once it is stored. ``import_notes`` tells what the user should know of it."""
    label = clean_label(subject, "subject")
    runs: Iterable[Imported]
    if (name := str(source)).lower().startswith(moabb_datasets.PREFIX):
        runs = moabb_datasets.read_moabb(moabb_datasets.open_moabb(name.partition(":")[2]), label)
    else:
        runs = read_file(Path(source), options)
    return store_runs(runs, root, subject, options)


def import_notes(run: RunFile) -> list[str]:
    return run.sidecar()["evospell"]["imported"]["notes"]


def store_runs(
    runs: Iterable[Imported], root: Path, subject: str, options: ImportOptions
) -> Iterator[RunFile]:
    table = MarkerTable.read(options.markers) if options.markers else None
    for index, run in enumerate(runs):
        _settle_timing(run, options)
        gather_markers(run, options)
        run = settle_channels(run, options)
        assert run.channels and run.types
        unit_known = to_microvolts(run, options.unit)
        events = settle_events(run, table)
        for row in events:  # or a stimulus would get its defaults for what it lacks
            check_row(row, f"The marker at {row['onset']:.2f} s")
        blank_lost_spans(run.data, events, run.rate)  # gaps are written anew from what is missing
        events = [row for row in events if row["trial_type"] not in LOST_SPANS]
        session, task = options.session or run.session, options.task or task_of(events)
        check_labels(root, subject, session, task)
        hashes = screen(run, events, root, options)
        lost = np.isnan(run.data[[kind == "eeg" for kind in run.types]]).all(axis=0)
        imported = {"format": run.format, "unit_known": unit_known, "notes": run.notes, "fingerprint": hashes}
        yield write_run(
            root,
            RunToWrite(
                subject=subject,
                session=session,
                task=task,
                run=None if options.run is None else options.run + index,
                data=run.data,
                rate=run.rate,
                channels=run.channels,
                types=run.types,
                spare=run.spare,
                bad_channels=run.bad_channels,
                events=events,
                gaps=[
                    (int(first), int(count))
                    for first, count in zip(*pulses(lost.astype(np.int8)), strict=True)
                ],
                acquired=run.acquired,
                settings=DatasetSettings(mains=options.mains or run.mains),
                sidecar={"simulated": run.simulated, "imported": imported},
            ),
        )


def _settle_timing(run: Imported, options: ImportOptions) -> None:
    if options.rate and options.rate != run.rate:
        raise SessionError(f"The file states its rate, {run.rate:g} Hz. Leave out --rate.")
    if run.rate < _SLOWEST_EEG:
        run.notes.append(f"{run.rate:g} Hz is too slow for a speller. Check that the file holds the raw EEG.")
    run.data[np.isinf(run.data)] = np.nan
    counter, period = (None, None) if run.timed else timing.find_counter(run.data, run.names)
    if counter is not None:
        run.open_gaps(timing.lost_samples(len(counter), run.rate, None, counter, period))
