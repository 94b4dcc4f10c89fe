"""MOABB's P300 and SSVEP datasets. MOABB downloads them, and is an optional dependency."""

import difflib
import re
import sys
from collections.abc import Iterator
from typing import Any

from decoder.recording import IDLE
from evospell.importers.imported import Imported
from evospell.importers.mne_formats import annotations_of, from_raw
from sessions.bids.events import FLICKER, Row, event_row
from sessions.bids.markers.marker import Marker
from sessions.bids.tables import parse_number
from sessions.errors import SessionError

PREFIX = "moabb:"


def open_moabb(name: str) -> Any:
    try:
        from moabb.datasets import fake, utils
    except ImportError:
        raise SessionError(
            "MOABB is not installed. In the clone, run: python bootstrap.py install moabb. "
            f'In an environment of your own: "{sys.executable}" -m pip install "evospell[moabb]"'
        ) from None
    classes = {kind.__name__: kind for kind in (*utils.dataset_list, fake.FakeVirtualRealityDataset)}
    for known, kind in classes.items():
        if known.casefold() == name.casefold():
            return kind()
    nearest = difflib.get_close_matches(name, classes, n=3, cutoff=0)
    raise SessionError(f"MOABB has no dataset {name}. The nearest names are {', '.join(nearest)}.")


def read_moabb(dataset: Any, subject: str) -> Iterator[Imported]:
    """Every run of one of the dataset's subjects, who are numbered."""
    name = type(dataset).__name__
    if dataset.paradigm not in ("p300", "ssvep"):
        raise SessionError(f"{name} is a {dataset.paradigm} dataset. Choose a P300 or an SSVEP one.")
    if not subject.isdecimal() or int(subject) not in dataset.subject_list:
        raise SessionError(f"{name} has no subject {subject}. Give --subject out of {dataset.subject_list}.")
    layout = _flicker_layout(dataset) if dataset.paradigm == "ssvep" else None
    try:
        sessions = dataset.get_data([int(subject)])[int(subject)]
    except Exception as error:  # each dataset has its own downloader and reader
        raise SessionError(f"MOABB could not get {name}: {error}. Check the network and the disk.") from error
    for session, raws in sessions.items():
        for raw in raws.values():
            # Its annotations repeat its trigger lines.
            lines = [
                n for n, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind == "stim"
            ]
            run = from_raw(raw.copy().drop_channels(lines), f"MOABB {name}")
            run.leave_out("Trigger lines", lines)
            run.scale = run.scale * dataset.unit_factor / 1e6
            run.session = re.sub("[^A-Za-z0-9]", "", session) if len(sessions) > 1 else None
            run.simulated = name.startswith("Fake")
            trials = [trial for trial in annotations_of(raw) if trial[2] in dataset.event_id]
            if layout:
                run.events = _flicker_rows(trials, layout, run.rate)
            else:  # MOABB moves each annotation to the start of its epoch
                shift = int(dataset.interval[0] * run.rate)
                run.markers = [Marker.sent(at - shift, label, "annotations") for at, _, label in trials]
            yield run


def _flicker_layout(dataset: Any) -> Row:
    """Classes are named by their frequency. A few datasets also describe them as in ``8.2hz_0.5pi``."""
    try:
        frequencies = {label: parse_number(label) for label in dataset.event_id if label != "rest"}
    except ValueError:
        raise SessionError(
            f"MOABB gives no frequencies for the classes of this dataset ({', '.join(dataset.event_id)}). "
            "Import its files themselves, with --markers."
        ) from None
    experiment = getattr(getattr(dataset, "METADATA", None), "experiment", None)
    described = re.findall(r"([\d.]+)hz_([\d.]+)pi", str(getattr(experiment, "class_labels", "")))
    phases = {float(frequency): float(phase) % 2 for frequency, phase in described}
    symbols = sorted(frequencies, key=frequencies.__getitem__)
    hertz = [frequencies[symbol] for symbol in symbols]
    known = phases.keys() >= set(hertz)
    return {"symbols": symbols, "frequencies": hertz, "phases": [phases[f] for f in hertz] if known else None}


def _flicker_rows(trials: list[tuple[int, float, str]], layout: Row, rate: float) -> list[Row]:
    return [
        event_row(sample, rate, duration=duration, trial_type=FLICKER, selection=number, **layout)
        | {"target": IDLE if label == "rest" else label}
        for number, (sample, duration, label) in enumerate(trials, 1)
    ]
