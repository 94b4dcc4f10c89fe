"""A run that is ready to be stored, and the text files that describe it."""

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from hardware.electrodes import VOLTAGE_TYPES
from sessions.bids import brainvision
from sessions.bids.columns import Row
from sessions.bids.dataset import format_json
from sessions.bids.events import GAP, format_events
from sessions.bids.kinds import kind_of_rows
from sessions.bids.metadata import DatasetSettings
from sessions.bids.participants import storable_fields
from sessions.bids.privacy import publishable
from sessions.bids.reading import FORMAT_VERSION
from sessions.bids.tables import MISSING, format_table


@dataclass(frozen=True, kw_only=True)
class RunToWrite:
    subject: str
    session: str | None = None
    task: str
    run: int | None = None  # None: the next free number
    data: np.ndarray  # (channels, samples) float32 µV; may be mapped from a file larger than memory
    rate: float
    channels: Sequence[str]
    types: Sequence[str]  # of VOLTAGE_TYPES, or "misc"
    spare: Sequence[str] = ()  # the "misc" channels that are in µV too
    bad_channels: Mapping[str, str] = field(default_factory=dict)  # name: why
    events: Sequence[Row] = ()
    gaps: Sequence[tuple[int, int]] = ()  # first lost sample, count
    acquired: datetime | None = None
    settings: DatasetSettings = field(default_factory=DatasetSettings)
    participant: Mapping[str, Any] = field(default_factory=dict)
    instructions: str | None = None  # as shown to the participant
    sidecar: Mapping[str, Any] = field(default_factory=dict)  # stored under the key "evospell"
    uid: str | None = None  # a run with the same uid is never stored twice
    flips: np.ndarray | None = None  # (flips, 2): seconds from the first sample, and whether it came late


def text_files(run: RunToWrite, name: str) -> dict[str, str]:
    """The content of each file that stands beside the samples, by file name."""
    channels = zip(run.channels, run.types, strict=True)
    units = ["µV" if kind in VOLTAGE_TYPES or channel in run.spare else MISSING for channel, kind in channels]
    files = {
        f"{name}_eeg.vhdr": brainvision.header_text(f"{name}_eeg", list(run.channels), units, run.rate),
        f"{name}_eeg.vmrk": brainvision.marker_text(f"{name}_eeg"),
        f"{name}_eeg.json": format_json(publishable(_eeg_sidecar(run))),
        f"{name}_channels.tsv": _channels_table(run, units),
    }
    if rows := event_rows(run):
        table, described = format_events(rows)
        files[f"{name}_events.tsv"] = table
        files[f"{name}_events.json"] = format_json(described | _presentation(run))
    return files


def event_rows(run: RunToWrite) -> list[Row]:
    gaps = [
        {"onset": first / run.rate, "duration": count / run.rate, "sample": first, "trial_type": GAP}
        for first, count in run.gaps
    ]
    return [{**row, "note": publishable(row.get("note"))} for row in run.events] + gaps


def frames_table(flips: np.ndarray) -> str:
    return "onset\tdropped\n" + "".join(f"{time:.6f}\t{dropped:.0f}\n" for time, dropped in flips.tolist())


def _eeg_sidecar(run: RunToWrite) -> dict[str, Any]:
    types = list(run.types)
    known = {
        "TaskDescription": _task_description(run),
        "Instructions": run.instructions,
        "HeadCircumference": storable_fields(run.participant).get("head_circumference"),
        "SoftwareVersions": None if "imported" in run.sidecar else f"evospell {version('evospell')}",
    }
    return {
        **dict.fromkeys(
            ("EEGReference", "PowerLineFrequency", "SoftwareFilters", "HardwareFilters"), MISSING
        ),
        **{key: value for key, value in known.items() if value},
        **run.settings.sidecar_keys(),
        "TaskName": run.task,
        "SamplingFrequency": run.rate,
        "RecordingDuration": run.data.shape[1] / run.rate,
        "RecordingType": "continuous",
        **{f"{kind.upper()}ChannelCount": types.count(kind) for kind in (*VOLTAGE_TYPES, "misc")},
        "TriggerChannelCount": 0,
        "evospell": {"simulated": False, **run.sidecar, "format_version": FORMAT_VERSION, "uid": run.uid},
    }


def _task_description(run: RunToWrite) -> str | None:
    task = kind.task_description if (kind := kind_of_rows(run.events)) else ""
    simulation = "SIMULATION: this signal comes from no person. " if run.sidecar.get("simulated") else ""
    return (simulation + task).strip() or None


def _presentation(run: RunToWrite) -> dict[str, Any]:
    if "imported" in run.sidecar:
        return {}
    software = {"SoftwareName": "evospell", "SoftwareVersion": version("evospell")}
    return {"StimulusPresentation": {"OperatingSystem": platform.system(), **software}}


def _channels_table(run: RunToWrite, units: list[str]) -> str:
    unit_known = run.sidecar.get("imported", {}).get("unit_known", True)
    rows = [
        {
            "name": name,
            "type": kind.upper(),
            "units": unit,
            "description": None if unit_known else "The source stated no unit: the scale is arbitrary",
            "sampling_frequency": run.rate,
            "status": "bad" if name in run.bad_channels else "good",
            "status_description": run.bad_channels.get(name),
        }
        for name, kind, unit in zip(run.channels, run.types, units, strict=True)
    ]
    return format_table(list(rows[0]), rows)
