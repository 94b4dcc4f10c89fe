"""One run as an ``mne.io.Raw``."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import mne
import numpy as np

from decoder.signal.channels import canonical
from sessions.bids.columns import Row
from sessions.bids.events import GAP, LOST_SPANS, STIMULI
from sessions.bids.gaps import blank_lost_spans
from sessions.bids.loading import RunContent, bad_channels, read_run
from sessions.bids.reading import RunFile

SIMULATION = "SIMULATION: this signal comes from no person, and is no evidence about brains."
_VOLTS_PER_MICROVOLT = 1e-6
# From the types of BIDS to those of MNE. Any other is misc.
_TYPES = {
    **{name: name for name in ("eeg", "eog", "ecg", "emg", "ecog", "seeg", "dbs", "resp", "gsr")},
    **{"heog": "eog", "veog": "eog", "trig": "stim", "temp": "temperature"},
}


def raw_of_run(file: RunFile) -> tuple[mne.io.RawArray, list[str]]:
    """All channels of a run, and the notes on it."""
    content = read_run(file, eeg_only=False)
    raw, notes = make_raw(file, content)
    return raw, [f"{file.name}: {note}" for note in notes]


def make_raw(file: RunFile, content: RunContent) -> tuple[mne.io.RawArray, list[str]]:
    samples, notes = content.samples, list(content.notes)
    names, info = np.array(samples.channels), _info(file, content)
    missing = ~np.isfinite(samples.data)
    empty = missing.all(axis=1)
    if empty.any():
        notes.append(f"Without any sample, and so set to 0 and marked bad: {', '.join(names[empty])}.")
    bad = empty | np.isin(names, bad_channels(file, samples.channels))
    info["bads"] = [name for name, is_bad in zip(info.ch_names, bad, strict=True) if is_bad]
    lost = missing[np.isin(samples.types, "eeg") & ~bad].any(axis=0)
    if (patchy := missing[:, ~lost].any(axis=1) & ~bad).any():
        notes.append(f"Samples are missing outside the gaps, and are filled in: {', '.join(names[patchy])}.")
    data = _bridged(samples.data, missing)
    data[missing & np.isin(samples.types, "trig")[:, None]] = 0  # a line between two codes would be events
    data *= np.where(samples.voltages, _VOLTS_PER_MICROVOLT, 1)[:, None]
    raw = mne.io.RawArray(data, info, verbose="error")
    rows = [*content.rows, *_unlisted_gaps(content.rows, lost, samples.rate)]
    raw.set_annotations(_annotations(rows, samples.rate), emit_warning=False)
    if outside := len(rows) - len(raw.annotations):
        notes.append(f"{outside} of its {len(rows)} events lie outside the EEG, and have no annotation.")
    return raw, notes + [SIMULATION] * bool(content.ours.get("simulated"))


def _info(file: RunFile, content: RunContent) -> mne.Info:
    samples = content.samples
    types = [_TYPES.get(kind, "misc") for kind in samples.types]
    info = mne.create_info(samples.channels, samples.rate, types, verbose="error")
    for channel, voltage in zip(info["chs"], samples.voltages, strict=True):
        if voltage:
            channel["unit"] = mne.io.constants.FIFF.FIFF_UNIT_V
    info["line_freq"] = content.mains
    info["subject_info"] = {"his_id": f"sub-{file.subject}"}
    info["description"] = SIMULATION if content.ours.get("simulated") else None
    standard = _standard_positions()
    by_name = {canonical(name): position for name, position in standard["ch_pos"].items()}
    positions = {
        name: by_name[canonical(name)]
        for name, kind in zip(info.ch_names, types, strict=True)
        if kind == "eeg" and canonical(name) in by_name
    }
    if positions:
        montage = mne.channels.make_dig_montage(**standard | {"ch_pos": positions})
        info.set_montage(montage, on_missing="ignore", verbose="error")
    return info


@cache
def _standard_positions() -> dict:
    """The 10-05 system on the Colin27 head, which MNE's older releases call standard."""
    known = mne.channels.get_builtin_montages()
    name = "colin27_1005" if "colin27_1005" in known else "standard_1005"
    return mne.channels.make_standard_montage(name).get_positions()


def _bridged(data: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """In float64, with a straight line across each gap. A filter would spread a NaN, and ring at a step."""
    bridged = np.where(missing, 0, data).astype(float)
    for channel, absent in zip(bridged, missing, strict=True):
        if absent.any() and not absent.all():
            channel[absent] = np.interp(np.flatnonzero(absent), np.flatnonzero(~absent), channel[~absent])
    return bridged


def _unlisted_gaps(rows: Sequence[Row], lost: np.ndarray, rate: float) -> list[Row]:
    """Rows for the samples that the data file itself lacks, as a paused EDF does."""
    listed = np.zeros((1, len(lost)), np.float32)
    blank_lost_spans(listed, rows, rate)
    edges = np.flatnonzero(np.diff(lost & ~np.isnan(listed[0]), prepend=False, append=False))
    return [
        {"sample": first, "duration": (end - first) / rate, "trial_type": GAP}
        for first, end in edges.reshape(-1, 2).tolist()
    ]


def _annotations(rows: Sequence[Row], rate: float) -> mne.Annotations:
    """Named by ``trial_type``. As in MNE-BIDS, ``value`` tells apart the rows of a type that has several."""
    values = defaultdict(set)
    for row in rows:
        values[row["trial_type"]].add(row.get("value"))

    def description(row: Row) -> str:
        trial_type, value = row["trial_type"], row.get("value")
        if trial_type in (*STIMULI, *LOST_SPANS) or (trial_type and len(values[trial_type]) == 1):
            return trial_type
        return "/".join(filter(None, (trial_type, value))) or "n/a"

    onsets, durations = [row["sample"] / rate for row in rows], [row["duration"] or 0.0 for row in rows]
    return mne.Annotations(onsets, durations, [description(row) for row in rows])
