"""Fit a decoder to the calibration runs of one person or a group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from decoder import registry
from decoder.base import Decoder, Epochs, Progress
from decoder.cross_validation import HeldOut, judge
from decoder.errors import DecoderError
from decoder.groups import match_recordings
from decoder.model import CalibrationRun, FittedPipeline, Model
from decoder.p300.overlap import ScoreModel, target_strengths
from decoder.papers.rules import FlashPaperDecoder, follows_paper
from decoder.pools import People, other_people, pool_channels, pool_epochs
from decoder.recording import Kind, Recording
from decoder.signal.channels import shared_channels
from decoder.signal.epochs import (
    Trial,
    clean_epochs,
    cut_epochs,
    flicker_classes,
    labelled_trials,
    longest_window,
    select_epochs,
)
from decoder.signal.fingerprint import fingerprint
from decoder.signal.leaks import Leaks, find_leaks, without_channels
from decoder.signal.repair import ChannelRepair, find_bad_channels
from decoder.stimulation import Stimulation, check_flicker

FEWEST_FLASHES = 4  # of each class


@dataclass(frozen=True)
class _Fitted:
    reader: FittedPipeline
    held_out: HeldOut
    bad_channels: dict[tuple[str, str], str]  # by person and channel


@dataclass(frozen=True)
class _Job:
    name: str
    kind: Kind
    params: Mapping[str, Any]
    frequencies: tuple[float, ...]
    pool: People
    progress: Progress | None


def train(
    people: People,
    decoder: str = "default",
    *,
    params: Mapping[str, Any] | None = None,
    pool: People = (),
    progress: Progress | None = None,
) -> Model:
    """``people[i]`` holds person i's runs, and ``pool`` likewise those of others to learn from.

    Each person gets a decoder of their own. A joint decoder is fitted on the group's matched runs, and each
    person gets the default beside it, for when someone is missing.
    """
    kind = _common_kind(people)
    screened = [screen_runs(runs) for runs in people]
    people = [runs for runs, _ in screened]
    everything = [run for runs in people for run in runs]
    name, names = registry.resolve(decoder, kind), [runs[0].signal.subject for runs in people]
    pool = other_people(pool, kind, names, everything)
    job = _Job(name, kind, params or {}, flicker_classes(everything)[0], pool, progress)
    prototype = registry.create(name, kind, **job.params)
    if prototype.needs_pool and not pool:
        raise DecoderError(
            f"The decoder {name!r} learns from other people. Give a dataset of them as the pool."
        )
    joint = _fit(job, _matched(people)) if prototype.joint and len(people) > 1 else None
    own_job = replace(job, name=kind, params={}, pool=()) if joint else job
    members: list[_Fitted] = []
    for runs in people:
        if progress:
            progress("Training", len(members), len(people))
        members.append(_fit(own_job, [runs]))
    if progress:
        progress("Training", len(people), len(people))
    voters = [joint] if joint else members
    left_out = [
        {(runs[0].signal.subject, channel): f"carries the labels: {how}" for channel, how in leaks.channels}
        for runs, leaks in screened
    ] + [voter.bad_channels for voter in voters]
    bad_channels = {
        channel if len(people) == 1 else f"{channel} of subject {person}": why
        for channels in left_out
        for (person, channel), why in channels.items()
    }
    verdict = judge([v.held_out for v in voters], labelled_trials(people[0], job.frequencies), bad_channels)
    warnings = [*(leaks.warning for _, leaks in screened), verdict.warning]
    return Model(
        kind=kind,
        signals=tuple(runs[0].signal for runs in people),
        pipelines=tuple(member.reader for member in members),
        joint=joint.reader if joint else None,
        frequencies=job.frequencies,
        runs=tuple(run.name for run in everything),
        pool=tuple(runs[0].signal.subject for runs in pool),
        simulated=any(run.simulated for run in everything),
        cross_validation=replace(verdict, warning=" ".join(filter(None, warnings)) or None),
        calibration=tuple(CalibrationRun(fingerprint(run), Stimulation.of(run)) for run in everything),
    )


def screen_runs(runs: Sequence[Recording]) -> tuple[list[Recording], Leaks]:
    """One person's runs without the channels that carry the labels in any of them."""
    leaks = reduce(or_, map(find_leaks, runs))
    return [without_channels(run, leaks.names) for run in runs], leaks


def _common_kind(people: People) -> Kind:
    if not people or not all(people):
        raise DecoderError("There are no runs to train on. Record a calibration first.")
    kinds = {run.kind for runs in people for run in runs if run.stimuli}
    if len(kinds) > 1:
        raise DecoderError("These runs mix P300 and SSVEP. Choose one paradigm with --task or --run.")
    return kinds.pop() if kinds else "p300"


def _matched(people: People) -> People:
    """Everyone's runs with the first person's stimuli and labels, on their own samples."""
    if len({len(runs) for runs in people}) > 1:
        raise DecoderError(
            "A joint decoder needs the same runs of everyone, but their numbers differ. "
            "Choose them with --run."
        )
    matched: list[list[Recording]] = [[] for _ in people]
    for together in map(match_recordings, zip(*people, strict=True)):
        shown = list(zip(*(run.stimuli for run in together), strict=True))
        for person, run in enumerate(together):
            stimuli = (
                replace(s[0], sample=s[person].sample, duration=min(x.duration for x in s)) for s in shown
            )
            matched[person].append(replace(run, stimuli=tuple(stimuli)))
    return matched


def _fit(job: _Job, people: People) -> _Fitted:
    """One decoder, for one person or jointly for several."""
    decoder = registry.create(job.name, job.kind, **job.params)
    everyone, trials = _cut(job, people, decoder)
    everyone, bad_channels = _without_bad_channels(everyone) if decoder.repair else (everyone, {})
    guards = tuple(ChannelRepair.fit(epochs.X) for epochs in everyone)
    cleaned = [clean_epochs(e, g, decoder) for e, g in zip(everyone, guards, strict=True)]
    stacked = replace(everyone[0], X=np.concatenate([epochs.X for epochs, _ in cleaned], axis=1))
    epochs = select_epochs(stacked, np.all([usable for _, usable in cleaned], axis=0))
    _check_labels(epochs.y, job, decoder, people[0])
    pool = pool_epochs(job.pool, decoder, epochs.info, epochs.X.shape[2])
    decoder.fit(
        epochs.X, epochs.y, replace(epochs.info, people=len(people), pool=pool, progress=job.progress)
    )
    for shown in {(trial.stimulus.frequencies, trial.stimulus.phases) for trial in trials} - {((), ())}:
        check_flicker(shown, (job.frequencies, decoder.phases))
    index, scores = np.array(decoder.held_out_["index"], int), np.array(decoder.held_out_["scores"])
    reader = FittedPipeline(job.name, decoder, epochs.info.channels, epochs.info.rate, guards)
    if job.kind == "p300":
        strengths = target_strengths(epochs.y, epochs.info.groups, epochs.info.onsets)
        reader = replace(reader, scores=ScoreModel.fit(scores, strengths[index]))
    elif decoder.needs_calibration:
        windows = [longest_window(trial.stimulus) for trial in trials]
        reader = replace(reader, window=max(windows) if decoder.accepts_nan else min(windows))
    if isinstance(decoder, FlashPaperDecoder) and follows_paper(decoder):
        scores = decoder.outputs(scores)  # the expected accuracy is that of the rule in use
    return _Fitted(reader, (scores, epochs.y[index]), bad_channels)


def _cut(job: _Job, people: People, decoder: Decoder) -> tuple[list[Epochs], list[Trial]]:
    signals = [run.signal for runs in people for run in runs]
    channels = shared_channels(*(signal.channels for signal in signals))
    if not channels:
        raise DecoderError(
            "These runs have no channel in common. Choose runs of one montage; for a group, the default "
            "decoder lets each person have their own."
        )
    channels = pool_channels(channels, job.pool)
    rate = decoder.preprocessing.rate or min(signal.rate for signal in signals)
    cut = [
        cut_epochs(runs, decoder, channels=channels, rate=rate, frequencies=job.frequencies)
        for runs in people
    ]
    if not cut[0][1]:
        raise DecoderError(
            f"{_names(people[0])}: no stimulus is labelled with a target. "
            "Train on a calibration or copy-spelling run, or decode without a model."
        )
    return [epochs for epochs, _ in cut], cut[0][1]


def _without_bad_channels(everyone: list[Epochs]) -> tuple[list[Epochs], dict[tuple[str, str], str]]:
    channels = everyone[0].info.channels
    bad = {(e.subject, name): why for e in everyone for name, why in find_bad_channels(e.X, channels).items()}
    rows = [row for row, name in enumerate(channels) if all(name != channel for _, channel in bad)]
    if not rows:
        found = ", ".join(f"{channel} of subject {person} ({why})" for (person, channel), why in bad.items())
        raise DecoderError(f"No channel is usable: {found}. Check the electrodes, and calibrate again.")
    good = tuple(channels[row] for row in rows)
    return [replace(e, X=e.X[:, rows], info=replace(e.info, channels=good)) for e in everyone], bad


def _check_labels(y: np.ndarray, job: _Job, decoder: Decoder, runs: Sequence[Recording]) -> None:
    if job.kind == "p300" and min(np.bincount(y, minlength=2)) < FEWEST_FLASHES:
        raise DecoderError(
            f"{_names(runs)}: only {np.sum(y == 1)} target and {np.sum(y == 0)} non-target flashes "
            f"have EEG, and training needs at least {FEWEST_FLASHES} of each. Record a longer calibration."
        )
    uncued = [f"{frequency:g}" for index, frequency in enumerate(job.frequencies) if index not in y]
    if uncued and decoder.needs_calibration:
        raise DecoderError(
            f"{_names(runs)}: no trial with EEG attends {', '.join(uncued)} Hz, and {job.name!r} needs every "
            "target. Calibrate on all of them, or use the default decoder."
        )


def _names(runs: Sequence[Recording]) -> str:
    return ", ".join(run.name for run in runs)
