"""One subject's model of background and response: fit it, and match trials with it.

``X`` has shape (trials, channels, times) in µV, with NaN for what was lost, and ``y`` indexes ``classes``.
"""

from collections.abc import Sequence
from functools import partial
from typing import TypedDict

import numpy as np

from decoder.calibration import grouped_folds
from decoder.cvep.base import checked_lengths
from decoder.cvep.clock import fit_speed
from decoder.cvep.edges import cached_trains, edge_trains, reconvolve, whole_blocks
from decoder.cvep.noise import weigh, whiten_trial
from decoder.cvep.response import (
    SHIFTS,
    Attended,
    EdgeResponse,
    EdgeStatistics,
    Match,
    fit_background,
    fit_response,
    gather,
    match,
    plain_response,
    without_onset,
)
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.trials.noise import Whitener
from decoder.trials.spatial import ChannelReduction, fit_reduction, project

_FOLDS = 4


class EdgeModel(TypedDict):
    """A subject's background and response. Models store the keys."""

    whitener: Whitener
    statistics: EdgeStatistics
    response: EdgeResponse


def _labelled(classes: Codes, X: np.ndarray, y: np.ndarray) -> list[Attended]:
    return [
        Attended(x, edge_trains(classes.code(label), x.shape[1])[0]) for x, label in zip(X, y, strict=True)
    ]


def _explained(classes: Codes, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array(plain_response(_labelled(classes, X, y)))


def speed_of(X: np.ndarray, y: np.ndarray, classes: Codes, channels: Sequence[str]) -> float:
    """It is one number, so the held-out folds share it."""
    signals = project(fit_reduction(X, y, channels, partial(_explained, classes)), X)
    return fit_speed(signals, [classes.code(label) for label in y])


def calibrate(
    X: np.ndarray, y: np.ndarray, classes: Codes, channels: Sequence[str]
) -> tuple[ChannelReduction, EdgeModel | None]:
    reduction = fit_reduction(X, y, channels, partial(_explained, classes))
    return reduction, fit_subject(_labelled(classes, project(reduction, X), y)) if len(y) else None


def fit_subject(trials: Sequence[Attended]) -> EdgeModel:
    backgrounds = [trial.signals - part for trial, part in zip(trials, plain_response(trials), strict=True)]
    return with_trials(fit_background(backgrounds), trials)


def with_trials(
    whitener: Whitener, trials: Sequence[Attended], earlier: EdgeModel | None = None
) -> EdgeModel:
    statistics = gather(whitener, trials, earlier["statistics"] if earlier else None)
    return EdgeModel(whitener=whitener, statistics=statistics, response=fit_response(statistics))


def template_length(window: int) -> int:
    return whole_blocks(window + len(SHIFTS))


def templates_of(response: EdgeResponse, shown: CodeSet, length: int) -> np.ndarray:
    return reconvolve(cached_trains(shown, template_length(length)), response["edges"])


def match_windows(
    subject: EdgeModel, templates: np.ndarray, signals: np.ndarray, ends: Sequence[int]
) -> Match:
    """Of shape (windows, SHIFTS, codes), for the windows of a trial that end at these samples."""
    response, whitener = subject["response"], subject["whitener"]
    samples, held = whiten_trial(whitener, signals)
    samples = without_onset(response, samples, held)
    each = [match(response, templates, weigh(samples[:end], held[:end], whitener["power"])) for end in ends]
    return Match(*map(np.stack, zip(*each, strict=True)))


def hold_out(X: np.ndarray, y: np.ndarray, classes: Codes, channels: Sequence[str]) -> list[Match]:
    """Each trial's match with the codes that it showed, under a model that was fitted without it."""
    ends = checked_lengths(X.shape[2])
    matches = []
    for train, test in grouped_folds(np.arange(len(y)), _FOLDS):
        reduction, subject = calibrate(X[train], y[train], classes, channels)
        assert subject
        sets = [classes.set_of(label)[0] for label in y[test]]
        templates = {shown: templates_of(subject["response"], shown, X.shape[2]) for shown in set(sets)}
        for signals, shown in zip(project(reduction, X[test]), sets, strict=True):
            matches.append(match_windows(subject, templates[shown], signals, ends))
    return matches
