"""Fit a decoder to the calibration runs of one subject or a group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from decoder import registry
from decoder.base import Decoder, Epochs, HeldOut, Progress
from decoder.cross_validation import cross_validate_group
from decoder.epoching import Labelled, epoching_of, labelled_stimuli, stimulation_of
from decoder.epochs import cut_epochs, repair_epochs
from decoder.errors import DecoderError
from decoder.groups import match_recordings
from decoder.leaks import Leaks, find_leaks, without_channels
from decoder.model import CalibrationRun, Model
from decoder.pipeline import FittedPipeline
from decoder.pools import other_subjects, pool_channels, pool_epochs
from decoder.recording import Classes, Kind, Recording, RunsBySubject
from decoder.signal.channels import shared_channels
from decoder.signal.fingerprint import fingerprint
from decoder.signal.repair import ChannelRepair, find_bad_channels

BadChannels = dict[tuple[str, str], str]  # why, by subject and channel


@dataclass(frozen=True)
class _Fitted:
    pipeline: FittedPipeline
    held_out: HeldOut
    bad_channels: BadChannels


@dataclass(frozen=True)
class _Recipe:
    name: str
    decoder: registry.Named
    kind: Kind
    params: Mapping[str, Any]
    classes: Classes | None
    pool: RunsBySubject
    progress: Progress | None


def train(
    subjects: RunsBySubject,
    decoder: registry.Named = "default",
    *,
    params: Mapping[str, Any] | None = None,
    pool: RunsBySubject = (),
    progress: Progress | None = None,
) -> Model:
    """Give each subject a decoder of their own.

    A joint decoder is fitted on the group's matched runs instead, and each subject gets the default beside
    it, for when someone is missing.

    Parameters
    ----------
    subjects
        The runs of each subject.
    decoder, params
        A decoder of ours or a plug-in, and its parameters.
    pool
        The runs of others, for a decoder that can learn from them.
    """
    kind = _common_kind(subjects)
    screened = [screen_runs(runs) for runs in subjects]
    subjects = [runs for runs, _ in screened]
    everything = [run for runs in subjects for run in runs]
    epoching, plugin = epoching_of(kind), registry.find_plugin(decoder)
    name = plugin.name if plugin else registry.resolve(str(decoder), kind)
    pool = other_subjects(
        () if plugin else pool, kind, [runs[0].signal.subject for runs in subjects], everything
    )
    recipe = _Recipe(name, plugin or name, kind, params or {}, epoching.classes(everything), pool, progress)
    prototype = registry.create(recipe.decoder, kind, **recipe.params)
    if prototype.needs_pool and not pool:
        raise DecoderError(
            f"The decoder {name!r} learns from other people. Give a dataset of them as the pool."
        )
    if not prototype.takes_pool:
        recipe = replace(recipe, pool=())
    joint = _fit(recipe, _matched(subjects)) if prototype.joint and len(subjects) > 1 else None
    own_recipe = replace(recipe, name=kind, decoder=kind, params={}, pool=()) if joint else recipe
    singles: list[_Fitted] = []
    for runs in subjects:
        if progress:
            progress("Training", len(singles), len(subjects))
        singles.append(_fit(own_recipe, [runs]))
    if progress:
        progress("Training", len(subjects), len(subjects))
    counted = [joint] if joint else singles
    left_out = [
        {(runs[0].signal.subject, channel): f"carries the labels: {how}" for channel, how in leaks.channels}
        for runs, leaks in screened
    ] + [fitted.bad_channels for fitted in counted]
    bad_channels = {
        channel if len(subjects) == 1 else f"{channel} of subject {subject}": why
        for channels in left_out
        for (subject, channel), why in channels.items()
    }
    labelled = labelled_stimuli(subjects[0], epoching, recipe.classes)
    result = cross_validate_group([fitted.held_out for fitted in counted], labelled, bad_channels)
    warnings = [
        *(leaks.warning for _, leaks in screened),
        result.warning,
        counted[0].pipeline.decoder.warning,
    ]
    return Model(
        kind=kind,
        signals=tuple(runs[0].signal for runs in subjects),
        pipelines=tuple(fitted.pipeline for fitted in singles),
        joint=joint.pipeline if joint else None,
        classes=recipe.classes,
        runs=tuple(run.name for run in everything),
        pool=tuple(runs[0].signal.subject for runs in recipe.pool),
        simulated=any(run.simulated for run in everything),
        cross_validation=replace(result, warning=" ".join(filter(None, warnings)) or None),
        calibration=tuple(CalibrationRun(fingerprint(run), stimulation_of(run)) for run in everything),
    )


def held_out_scores(runs: Sequence[Recording]) -> HeldOut:
    """The default decoder's scores of one subject's epochs that it was not fitted on, and their labels."""
    kind = _common_kind([runs])
    runs, leaks = screen_runs(runs)
    if leaks.warning:
        raise DecoderError(leaks.warning)
    return _fit(_Recipe(kind, kind, kind, {}, epoching_of(kind).classes(runs), (), None), [runs]).held_out


def screen_runs(runs: Sequence[Recording]) -> tuple[list[Recording], Leaks]:
    """One subject's runs without the channels that carry the labels in any of them."""
    leaks = reduce(or_, map(find_leaks, runs))
    return [without_channels(run, leaks.names) for run in runs], leaks


def _common_kind(subjects: RunsBySubject) -> Kind:
    if not subjects or not all(subjects):
        raise DecoderError("There are no runs to train on. Record a calibration first.")
    for runs in subjects:
        if not any(run.stimuli for run in runs):
            raise _unlabelled(runs)
    kinds = sorted({run.kind for runs in subjects for run in runs if run.stimuli})
    if len(kinds) > 1:
        mixed = " and ".join(kind.upper() for kind in kinds)
        raise DecoderError(f"These runs mix {mixed}. Choose one paradigm with --task or --run.")
    return kinds[0]


def _matched(subjects: RunsBySubject) -> RunsBySubject:
    """Everyone's runs with the first subject's stimuli and labels, on their own samples."""
    if len({len(runs) for runs in subjects}) > 1:
        raise DecoderError(
            "A joint decoder needs the same runs of everyone, but their numbers differ. "
            "Choose them with --run."
        )
    matched: list[list[Recording]] = [[] for _ in subjects]
    for together in map(match_recordings, zip(*subjects, strict=True)):
        shown = list(zip(*(run.stimuli for run in together), strict=True))
        for index, run in enumerate(together):
            stimuli = (
                replace(s[0], sample=s[index].sample, duration=min(x.duration for x in s)) for s in shown
            )
            matched[index].append(replace(run, stimuli=tuple(stimuli)))
    return matched


def _fit(recipe: _Recipe, subjects: RunsBySubject) -> _Fitted:
    """One decoder, for one subject or jointly for several."""
    decoder, epoching = (
        registry.create(recipe.decoder, recipe.kind, **recipe.params),
        epoching_of(recipe.kind),
    )
    everyone, labelled = _cut(recipe, subjects, decoder)
    everyone, bad_channels = _without_bad_channels(everyone) if decoder.repair else (everyone, {})
    repairs = tuple(ChannelRepair.fit(epochs.X) for epochs in everyone)
    repaired = [repair_epochs(e.X, repair, decoder) for e, repair in zip(everyone, repairs, strict=True)]
    stacked = replace(everyone[0], X=np.concatenate([X for X, _ in repaired], axis=1))
    epochs = stacked.select(np.all([trust > 0 for _, trust in repaired], axis=0))
    if lacking := epoching.shortfall(epochs, decoder, recipe.name):
        raise DecoderError(f"{_names(subjects[0])}: {lacking}")
    pool = pool_epochs(recipe.pool, decoder, epochs.info, epochs.X.shape[2])
    info = replace(epochs.info, group_size=len(subjects), pool=pool, progress=recipe.progress)
    held_out = np.array(decoder.fit(epochs.X, epochs.y, info).held_out_["index"], int)
    pipeline = FittedPipeline(recipe.name, decoder, info.channels, info.rate, repairs)
    pipeline, scores = epoching.complete(pipeline, epochs, labelled, held_out)
    return _Fitted(pipeline, (scores, epochs.y[held_out]), bad_channels)


def _cut(
    recipe: _Recipe, subjects: RunsBySubject, decoder: Decoder
) -> tuple[list[Epochs], list[Labelled[Any]]]:
    signals = [run.signal for runs in subjects for run in runs]
    channels = shared_channels(*(signal.channels for signal in signals))
    if not channels:
        raise DecoderError(
            "These runs have no channel in common. Choose runs of one montage; for a group, the default "
            "decoder lets each person have their own."
        )
    channels = pool_channels(channels, recipe.pool)
    rate = decoder.preprocessing.rate or min(signal.rate for signal in signals)
    cut = [
        cut_epochs(runs, decoder, channels=channels, rate=rate, classes=recipe.classes) for runs in subjects
    ]
    if not cut[0][1]:
        raise _unlabelled(subjects[0])
    return [epochs for epochs, _ in cut], cut[0][1]


def _without_bad_channels(everyone: list[Epochs]) -> tuple[list[Epochs], BadChannels]:
    channels = everyone[0].info.channels
    bad = {(e.subject, name): why for e in everyone for name, why in find_bad_channels(e.X, channels).items()}
    rows = [row for row, name in enumerate(channels) if all(name != channel for _, channel in bad)]
    if not rows:
        found = ", ".join(
            f"{channel} of subject {subject} ({why})" for (subject, channel), why in bad.items()
        )
        raise DecoderError(f"No channel is usable: {found}. Check the electrodes, and calibrate again.")
    good = tuple(channels[row] for row in rows)
    return [replace(e, X=e.X[:, rows], info=replace(e.info, channels=good)) for e in everyone], bad


def _unlabelled(runs: Sequence[Recording]) -> DecoderError:
    return DecoderError(
        f"{_names(runs)}: no stimulus is labelled with a target. "
        "Train on a calibration or copy-spelling run, or decode without a model."
    )


def _names(runs: Sequence[Recording]) -> str:
    return ", ".join(run.name for run in runs)
