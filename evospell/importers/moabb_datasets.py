"""MOABB's datasets. MOABB downloads them, and is an optional dependency."""

import difflib
import re
import sys
from collections.abc import Iterator
from typing import Any

from decoder.kinds import STIMULUS_TYPES
from evospell.importers.imported import Imported
from evospell.importers.kinds import KINDS
from evospell.importers.mne_formats import from_raw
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
    if dataset.paradigm not in KINDS:
        known = " or ".join(KINDS[name].named for name in STIMULUS_TYPES if name in KINDS)
        raise SessionError(f"{name} is a {dataset.paradigm} dataset. Choose {known} one.")
    if not subject.isdecimal() or int(subject) not in dataset.subject_list:
        raise SessionError(f"{name} has no subject {subject}. Give --subject out of {dataset.subject_list}.")
    kind = KINDS[dataset.paradigm](dataset)
    try:
        sessions = dataset.get_data([int(subject)])[int(subject)]
    except Exception as error:  # each dataset has its own downloader and reader
        raise SessionError(f"MOABB could not get {name}: {error}. Check the network and the disk.") from error
    for session, raws in sessions.items():
        kind.begin_session(list(raws.values()))
        for raw in raws.values():
            # Its annotations repeat its trigger lines.
            lines = [
                n for n, type_ in zip(raw.ch_names, raw.get_channel_types(), strict=True) if type_ == "stim"
            ]
            run = from_raw(raw.copy().drop_channels(lines), f"MOABB {name}")
            run.leave_out("Trigger lines", lines)
            run.scale = run.scale * dataset.unit_factor / 1e6
            run.session = re.sub("[^A-Za-z0-9]", "", session) if len(sessions) > 1 else None
            run.simulated = name.startswith("Fake")
            kind.add_stimuli(run, raw)
            yield run
