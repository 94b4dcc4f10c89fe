"""Whatever MNE reads: EDF, BDF, BrainVision, FIF, EEGLAB and more."""

import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from hardware.electrodes import VOLTAGE_TYPES, is_trigger, stated_type
from sessions.bids import edf
from sessions.bids.events import COLUMNS, GAP, LOST_SPANS, MARKER, TRIAL_TYPES, event_row
from sessions.bids.markers.marker import Marker
from sessions.bids.mne_files import file_units, open_raw, scaled_samples, unit_names
from sessions.bids.reading import run_at
from sessions.errors import SessionError

Annotation = tuple[int, float, str]  # sample, seconds and text
Break = tuple[int, float]  # the first sample after it, and its seconds; NaN if unknown

_KEPT_TYPES = (*VOLTAGE_TYPES, "misc", "bio", "resp", "gsr", "temperature")
_SEGMENT = re.compile(rb"^Mk\d+=New Segment,[^,]*,(\d+),[^,\n]*,[^,\n]*(?:,(\d{20}))?", re.MULTILINE)
_BOUNDARIES = ("boundary", "-99", "-99.0")  # EEGLAB's, among named events and among numbered ones
_BREAK_LABELS = ("boundary", "New Segment/", "EDGE boundary")


def read_with_mne(path: Path, options: ImportOptions) -> list[Imported]:
    raw = open_raw(path)
    run = from_raw(raw, f"{path.suffix[1:].upper()}, read by MNE")
    if path.suffix.lower() in edf.SUFFIXES:
        file = edf.Edf(path)
        _restore_codes(run, raw, file)
        _add_annotations(run, [(round(onset * run.rate), *rest) for onset, *rest in file.annotations()], path)
        if (lost := file.lost_before(run.rate, raw.n_times)).any():
            run.open_gaps(lost, events_count_gaps=True)
    else:
        _add_annotations(run, annotations_of(raw), path)
        _open_breaks(run, _breaks(path, raw))
    return [run]


def from_raw(raw: Any, format_name: str) -> Imported:
    """The signal of an ``mne.io.Raw``, without its annotations."""
    types = raw.get_channel_types()
    if not set(types).intersection(_KEPT_TYPES):
        raise SessionError(f"The recording has no EEG channel, only: {', '.join(sorted(set(types)))}.")
    picks = [index for index, kind in enumerate(types) if kind in (*_KEPT_TYPES, "stim")]
    applied, stated = file_units(raw)
    applied, units = np.where(np.isin(types, ["stim"]), 1.0, applied), unit_names(raw)
    run = Imported(
        format=format_name,
        data=scaled_samples(raw, picks, 1 / applied[picks]),
        rate=float(raw.info["sfreq"]),
        scale=stated[picks],
        channels=[raw.ch_names[pick] for pick in picks],
        types=[types[pick] for pick in picks],
        units=[units[pick] for pick in picks],
        extras=frozenset(row for row, pick in enumerate(picks) if types[pick] == "stim"),
        bad_channels=dict.fromkeys(raw.info["bads"], "Marked as bad in the source file"),
        mains=raw.info["line_freq"],
        acquired=raw.info["meas_date"],
    )
    others = [index for index in range(len(types)) if index not in picks]
    run.leave_out("Channels of other kinds", [f"{raw.ch_names[index]} ({types[index]})" for index in others])
    return run


def annotations_of(raw: Any) -> list[Annotation]:
    """MNE counts onsets from the start of acquisition, even in a cropped file."""
    return [
        (
            round((note["onset"] - raw.first_time) * raw.info["sfreq"]),
            float(np.nan_to_num(note["duration"])),
            str(note["description"]),
        )
        for note in raw.annotations
    ]


def _restore_codes(run: Imported, raw: Any, file: edf.Edf) -> None:
    for row, (name, kind) in enumerate(zip(run.channels or (), run.types or (), strict=True)):
        if is_trigger(name, kind):
            run.data[row] = file.codes(raw.ch_names.index(name), raw.n_times, status=kind == "stim")


def _add_annotations(run: Imported, annotations: list[Any], path: Path) -> None:
    for onset, duration, text in annotations:
        label = text.removeprefix("Comment/")  # as BrainVision files hold annotations
        if label in LOST_SPANS:
            run.events.append(event_row(onset, run.rate, duration=duration, trial_type=GAP))
        elif label.upper().startswith("BAD"):
            run.events.append(
                event_row(onset, run.rate, duration=duration, trial_type="BAD_segment", note=label)
            )
        else:
            run.markers.append(Marker.sent(onset, text, "annotations", duration))
    _add_bids_events(run, path)


def _add_bids_events(run: Imported, path: Path) -> None:
    """The data file of a BIDS run often has no events but those of its ``events.tsv``."""
    if not (stored := run_at(path)):
        return
    ours = stored.sidecar().get("evospell")
    run.simulated = isinstance(ours, dict) and bool(ours.get("simulated"))
    _describe_channels(run, stored.channels())
    if not (listed := stored.markers(run.rate)):
        return
    lines = any(map(is_trigger, run.names, run.types or ()))
    if lines or any(marker.labels["annotations"] not in _BREAK_LABELS for marker in run.markers):
        run.notes.append(
            "The file has markers of its own, so the events.tsv beside it is left out. To use that, give "
            "its dataset to train, decode or evaluate as it is."
        )
        return
    for marker in listed:
        row = {name: marker.row[name] for name in COLUMNS if name not in ("onset", "sample")}
        if row["trial_type"] not in TRIAL_TYPES:
            row |= {"trial_type": MARKER, "value": "/".join(marker.names.values())}
        run.markers.append(replace(marker, row=row | {"duration": marker.duration}))


def _describe_channels(run: Imported, rows: list[dict[str, str]]) -> None:
    """By the run's ``channels.tsv``. Its word counts where a channel is no EEG; many call every one so."""
    assert run.channels and run.types
    described = {row.get("name", "").casefold(): row for row in rows}
    for index, name in enumerate(run.channels):
        row = described.get(name.casefold(), {})
        if run.types[index] == "eeg" and (kind := row.get("type", "eeg").lower()) != "eeg":
            run.types[index] = kind if stated_type(kind) else "misc"
        if row.get("status", "").lower() == "bad":
            run.bad_channels[name] = row.get("status_description", "Marked as bad in the source dataset")


def _breaks(path: Path, raw: Any) -> list[Break]:
    """MNE joins the pieces of a paused or cut recording without a word."""
    import mne

    rate = raw.info["sfreq"]
    if path.suffix.lower() == ".vhdr":
        return _segment_breaks(path, rate)
    if path.suffix.lower() == ".set" and set(_BOUNDARIES).intersection(raw.annotations.description):
        # The duration of a boundary is what was removed there. The Raw's own copy is cut off at its end.
        notes = [note for note in mne.read_annotations(path) if note["description"] in _BOUNDARIES]
        return [(int(np.ceil(note["onset"] * rate - 0.01)), note["duration"] or np.nan) for note in notes]
    return [(sample, np.nan) for sample, _, text in annotations_of(raw) if text in _BREAK_LABELS]


def _segment_breaks(header: Path, rate: float) -> list[Break]:
    """BrainVision's Recorder begins a dated segment whenever it goes on after a pause."""
    named = re.search(rb"^MarkerFile=(.+?)\s*$", header.read_bytes(), re.MULTILINE)
    paths = [header.parent / named[1].decode(errors="replace")] if named else []
    path = next(filter(Path.is_file, [*paths, header.with_suffix(".vmrk")]), None)
    breaks, before = [], (0, np.nan)
    for position, date in _SEGMENT.findall(path.read_bytes()) if path else ():
        sample, seconds = int(position) - 1, _seconds(date.decode())
        paused = seconds - before[1] - (sample - before[0]) / rate
        breaks.append((sample, paused if paused > -1 else np.nan))
        before = sample, seconds
    return breaks


def _seconds(date: str) -> float:
    try:
        return (datetime.strptime(date, "%Y%m%d%H%M%S%f") - datetime(2000, 1, 1)).total_seconds()
    except ValueError:  # absent, or zeroed for anonymity
        return np.nan


def _open_breaks(run: Imported, breaks: list[Break]) -> None:
    lost = np.zeros(run.data.shape[1], np.int64)
    within = [(sample, seconds * run.rate) for sample, seconds in breaks if 0 < sample < len(lost)]
    for sample, count in within:
        lost[sample] += round(count) if count > 1.5 else 0  # every event of some files lasts one sample
    run.note_cuts([sample for sample, _ in within if not lost[sample]])
    if lost.any():
        run.open_gaps(lost)
