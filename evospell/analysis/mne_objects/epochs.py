"""The stimuli of a subject's runs as ``mne.Epochs``."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import mne
import numpy as np

from decoder.notes import by_run
from decoder.recording import Stimulus, Trial
from decoder.signal.channels import canonical
from evospell.analysis.mne_objects.events import event_codes, metadata_of, stimulus_rows
from evospell.analysis.mne_objects.raw import make_raw
from evospell.analysis.runs import labels_found
from sessions.bids.columns import Row
from sessions.bids.loading import read_run
from sessions.bids.reading import RunFile
from sessions.bids.stimuli import implausibilities
from sessions.errors import SessionError

FLASH_SPAN = (-0.4, 0.8)  # seconds: what the default decoder of flashes reads
_LATE_FRAMES = 0.04  # seconds by which trials of one planned length may differ: two frames at 50 Hz
_OUTSIDE, _DUPLICATE = "NO_DATA", "DROP DUPLICATE"  # MNE's own reasons to drop an epoch


@dataclass(frozen=True)
class _EpochedRun:
    name: str
    raw: mne.io.RawArray
    stimuli: tuple[Stimulus, ...]
    rows: list[Row]  # one for each stimulus
    notes: list[str]


def epochs_of_runs(
    files: Sequence[RunFile], tmin: float | None, tmax: float | None, *, chosen: bool
) -> tuple[mne.Epochs, list[str]]:
    """An epoch for each stimulus, and the notes. Runs that were ``chosen`` by number must all have some."""
    runs = [_read(file) for file in files]
    empty = [file for file, run in zip(files, runs, strict=True) if not run.stimuli]
    if empty and (chosen or len(empty) == len(runs)):
        raise SessionError(
            f"There are no known stimuli in {', '.join(file.name for file in empty)}, so only read_raw "
            f"can read {'them' if len(empty) > 1 else 'it'}.{labels_found(empty)}"
        )
    notes = by_run((run.name, run.notes if run.stimuli else ["Left out: no known stimuli."]) for run in runs)
    runs = [run for run in runs if run.stimuli]
    stimuli = [stimulus for run in runs for stimulus in run.stimuli]
    if len(kinds := {stimulus.kind.upper() for stimulus in stimuli}) > 1:
        raise SessionError(f"These runs mix {' and '.join(sorted(kinds))} stimuli. Choose runs of one kind.")
    raw = _joined(runs, notes)
    rate = raw.info["sfreq"]
    first, last = _span(stimuli, rate, tmin, tmax, notes)
    rows = [row for run in runs for row in run.rows]
    codes, event_id = event_codes(stimuli, rows)
    reasons = [reason for run in runs for reason in _faults(run, first, last)]
    epochs = mne.Epochs(
        raw,
        np.column_stack([_joined_samples(runs, reasons), np.zeros(len(codes), int), codes]),
        event_id,
        first / rate,
        last / rate,
        baseline=None,
        proj=False,
        reject_by_annotation=False,  # it compares seconds, and so may round into a neighbouring gap
        metadata=metadata_of(rows),
        verbose="error",
    )
    _drop(epochs, reasons, notes)
    with mne.use_log_level("error"):
        return epochs.load_data(), notes


def _read(file: RunFile) -> _EpochedRun:
    content = read_run(file)
    raw, notes = make_raw(file, content)
    notes += [] if content.live else implausibilities(content.stimuli)
    return _EpochedRun(file.name, raw, content.stimuli, stimulus_rows(file, content), notes)


def _joined(runs: Sequence[_EpochedRun], notes: list[str]) -> mne.io.RawArray:
    """End to end, with the channel names and order of the first run."""
    first = runs[0]
    if len(runs) == 1:
        return first.raw
    raws = [_with_channels_of(first, run) for run in runs]
    bad = [name for name in first.raw.ch_names if any(name in raw.info["bads"] for raw in raws)]
    if some := [name for name in bad if not all(name in raw.info["bads"] for raw in raws)]:
        notes.append(f"Bad in only some of the runs, and marked bad for all: {', '.join(some)}.")
    description = next(filter(None, (raw.info["description"] for raw in raws)), None)
    for raw in raws:
        raw.info["bads"], raw.info["description"] = bad, description
    return mne.concatenate_raws(raws, verbose="error")


def _with_channels_of(first: _EpochedRun, run: _EpochedRun) -> mne.io.RawArray:
    """A copy of a run's EEG. An electrode may be spelt in another way, such as T5 for P7."""
    rates = first.raw.info["sfreq"], run.raw.info["sfreq"]
    if rates[0] != rates[1]:
        raise SessionError(
            f"{first.name} has {rates[0]:.10g} Hz and {run.name} has {rates[1]:.10g} Hz, so their epochs "
            "cannot be joined. Read them apart with `runs`, and resample."
        )
    wanted = first.raw.ch_names
    spellings = {canonical(name): name for name in wanted}
    names = [name if name in wanted else spellings.get(canonical(name), name) for name in run.raw.ch_names]
    if odd := (Counter(wanted) - Counter(names)) + (Counter(names) - Counter(wanted)):
        raise SessionError(
            f"Only one of {first.name} and {run.name} has {', '.join(odd)}, so their epochs cannot be "
            "joined. Read them apart with `runs`, and use mne.equalize_channels."
        )
    renamed = dict(zip(run.raw.ch_names, names, strict=True))
    return run.raw.copy().rename_channels(renamed, verbose="error").reorder_channels(wanted)


def _joined_samples(runs: Sequence[_EpochedRun], reasons: Sequence[str]) -> np.ndarray:
    """Where the stimuli lie in the joined runs. Those to drop go past the end, where none coincide."""
    *starts, end = np.cumsum([0, *(run.raw.n_times for run in runs)])
    samples = [start + each.sample for start, run in zip(starts, runs, strict=True) for each in run.stimuli]
    return np.where(np.equal(reasons, ""), samples, end + np.arange(len(samples)))


def _span(
    stimuli: Sequence[Stimulus], rate: float, tmin: float | None, tmax: float | None, notes: list[str]
) -> tuple[int, int]:
    """The first and the last sample of an epoch, counted from the onset."""
    for name, time in (("tmin", tmin), ("tmax", tmax)):
        if time is not None and not (isinstance(time, Real) and math.isfinite(time)):
            raise SessionError(f"{name} is {time!r}. Give seconds from the onset of the stimulus.")
    if isinstance(stimuli[0], Trial):
        start, end = 0.0, _end_of_trials([trial.duration for trial in stimuli], rate, tmax, notes)
    else:
        start, end = FLASH_SPAN[0], FLASH_SPAN[1] if tmax is None else tmax
    start = start if tmin is None else tmin
    if round(start * rate) >= round(end * rate):
        raise SessionError(f"The epochs would run from {start:g} s to {end:g} s. Give a tmax after tmin.")
    return round(start * rate), round(end * rate)


def _end_of_trials(durations: Sequence[float], rate: float, tmax: float | None, notes: list[str]) -> float:
    """Unless ``tmax`` says otherwise, the last sample within the shortest trial."""
    shortest, longest = min(durations), max(durations)
    if tmax is None:
        if longest - shortest > _LATE_FRAMES:
            notes.append(
                f"The trials last {shortest:.2f} to {longest:.2f} s, and all are cut to the shortest. "
                "Give tmax for longer epochs."
            )
        return (round(shortest * rate) - 1) / rate
    if short := sum(duration < tmax - _LATE_FRAMES for duration in durations):
        notes.append(
            f"{short} of {len(durations)} trials end before tmax, so their epochs hold EEG from after the "
            f'stimulation. epochs["duration >= {tmax - _LATE_FRAMES:g}"] gives the others.'
        )
    return tmax


def _faults(run: _EpochedRun, first: int, last: int) -> list[str]:
    """For each stimulus, why it has no epoch, as ``drop_log`` will say it. Empty where it has one."""
    samples = np.array([stimulus.sample for stimulus in run.stimuli])
    reasons = np.full(len(samples), "", object)
    reasons[1:][np.diff(samples) == 0] = _DUPLICATE
    spans, rate = run.raw.annotations, run.raw.info["sfreq"]
    for onset, duration, description in zip(spans.onset, spans.duration, spans.description, strict=True):
        if description.lower().startswith("bad"):
            start, end = round(onset * rate), round((onset + duration) * rate)
            reasons[(samples + last >= start) & (samples + first < end)] = str(description)
    reasons[(samples + min(first, 0) < 0) | (samples + max(last, 0) >= run.raw.n_times)] = _OUTSIDE
    return reasons.tolist()


def _drop(epochs: mne.Epochs, reasons: Sequence[str], notes: list[str]) -> None:
    for reason in filter(None, dict.fromkeys(reasons)):
        epochs.drop([reasons[index] == reason for index in epochs.selection], reason, verbose="error")
    dropped = Counter(entry[0] for entry in epochs.drop_log if entry)
    meanings = {_OUTSIDE: "past the edge of the run", _DUPLICATE: "on the sample of another stimulus"}
    why = ", ".join(f"{count} {meanings.get(reason, f'in {reason}')}" for reason, count in dropped.items())
    if dropped.total() == len(reasons):
        raise SessionError(f"No epoch is left: {why}. Give a shorter span with tmin and tmax, in seconds.")
    if dropped:
        notes.append(f"{dropped.total()} of {len(reasons)} epochs are dropped: {why}. See epochs.drop_log.")
