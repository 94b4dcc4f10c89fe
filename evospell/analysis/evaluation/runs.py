"""The labelled runs that an evaluation draws on. They are loaded where and when they are needed."""

import hashlib
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from decoder.base import Progress
from decoder.epoching import stimulation_of
from decoder.leaks import Leaks, find_leaks, without_channels
from decoder.recording import Kind, Recording
from decoder.signal.channels import channel_rows, shared_channels
from decoder.signal.fingerprint import fingerprint
from decoder.stimulation import Stimulation
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.runs import STEERED_NOTE, steered_live, stopped_live
from sessions.bids.loading import load
from sessions.bids.reading import RunFile
from sessions.errors import SessionError


@dataclass(frozen=True)
class LabelledRun:
    """A labelled run, or some of its selections."""

    file: RunFile
    kind: Kind
    selections: tuple[int, ...]
    digest: str  # of the samples and stimuli, as they are used
    simulated: bool
    channels: tuple[str, ...] = ()  # all, if empty
    shuffled: bool = False
    leaks: Leaks = field(default_factory=Leaks)
    without: tuple[str, ...] = ()  # the channels that leak in any of the subject's runs
    stimulation: Stimulation = field(default_factory=Stimulation, compare=False)
    fingerprint: tuple[int, ...] = ()
    stopped: bool = False  # whether a live decoder ended its selections
    notes: tuple[str, ...] = ()

    def load(self) -> Recording:
        recording = without_channels(_prepared(load(self.file), self.channels, self.shuffled), self.without)
        wanted = set(self.selections)
        return replace(recording, stimuli=tuple(s for s in recording.stimuli if s.selection in wanted))

    @property
    def key(self) -> tuple[str, str, tuple[int, ...], tuple[str, ...]]:
        return self.file.name, self.digest, self.selections, self.without


def survey(
    files: Sequence[RunFile],
    *,
    channels: Sequence[str] = (),
    shuffled: bool = False,
    progress: Progress | None = None,
    unread: dict[RunFile, str] | None = None,
) -> list[LabelledRun]:
    """Those of the runs that have labels. Given ``unread``, one that cannot be read goes there, with why."""
    runs = []
    for done, file in enumerate(files):
        if progress:
            progress("Reading", done, len(files))
        try:
            recording = load(file)
        except (SessionError, OSError) as error:
            if unread is None:
                raise
            unread[file] = str(error)
            continue
        recording = _prepared(recording, channels, shuffled)
        if recording.labelled:
            runs.append(labelled_run(file, recording, tuple(channels), shuffled))
    return runs


def labelled_run(
    file: RunFile, recording: Recording, channels: tuple[str, ...] = (), shuffled: bool = False
) -> LabelledRun:
    digest = hashlib.sha256(np.ascontiguousarray(recording.data).data)
    digest.update(repr((recording.signal, recording.stimuli, recording.candidates)).encode())
    selections = tuple(dict.fromkeys(stimulus.selection for stimulus in recording.stimuli))
    ours = file.sidecar().get("evospell") or {}
    steered = (STEERED_NOTE,) if steered_live(ours) else ()
    return LabelledRun(
        file,
        recording.kind,
        selections,
        digest.hexdigest(),
        recording.simulated,
        channels,
        shuffled,
        leaks=find_leaks(recording),
        stimulation=stimulation_of(recording),
        fingerprint=fingerprint(recording),
        stopped=stopped_live(ours),
        notes=recording.notes + steered + (() if ours.get("step") else _uneven(recording)),
    )


def by_subject(runs: Sequence[LabelledRun]) -> dict[str, list[LabelledRun]]:
    subjects: dict[str, list[LabelledRun]] = {}
    for run in runs:
        subjects.setdefault(run.file.subject, []).append(run)
    return subjects


def _uneven(recording: Recording) -> tuple[str, ...]:
    """Another program's dynamic stopping shows only in selections of many lengths."""
    lengths: Counter[int] = Counter()
    for stimulus in recording.stimuli:
        lengths[stimulus.selection] += scoring_of(recording.kind).size(stimulus)
    inner = list(lengths.values())[:-1]  # the last may end with the recording
    if not all(s.symbols for s in recording.stimuli) or len(set(inner)) < 3 or min(inner) > 0.75 * max(inner):
        return ()
    return ("Its selections differ in length. If a live decoder ended them, slower ones are marked down.",)


def _prepared(recording: Recording, channels: Sequence[str], shuffled: bool) -> Recording:
    if channels:
        recording = _narrowed(recording, channels)
    return _shuffled(recording) if shuffled and recording.stimuli else recording


def _narrowed(recording: Recording, channels: Sequence[str]) -> Recording:
    signal = recording.signal
    if lacking := [name for name in channels if not shared_channels([name], signal.channels)]:
        raise SessionError(
            f"{recording.name} has no channel {', '.join(lacking)}. It has: {', '.join(signal.channels)}."
        )
    rows = list(dict.fromkeys(channel_rows(channels, signal)))
    narrowed = replace(signal, channels=tuple(signal.channels[row] for row in rows))
    return replace(recording, signal=narrowed, data=recording.data[rows])


def _shuffled(recording: Recording) -> Recording:
    """Labels that say nothing about the EEG. Test labels are shuffled too, or a leak would not show."""
    random = np.random.default_rng(zlib.crc32(recording.name.encode()))
    donors = [recording.stimuli[index] for index in random.permutation(len(recording.stimuli))]
    return replace(recording, stimuli=tuple(scoring_of(recording.kind).relabel(recording.stimuli, donors)))
