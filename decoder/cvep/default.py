"""The default c-VEP decoder. Its model of response and background is in docs/methods.md, "c-VEP"."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Self, TypedDict

import numpy as np
from scipy.special import softmax

from decoder.base import EpochInfo
from decoder.calibration import grouped_folds
from decoder.cvep.base import PREPROCESSING, CodeDecoder, checked_lengths
from decoder.cvep.blind import Labellings, Unlabelled, blind_evidence, label_trials
from decoder.cvep.edges import RATE, cached_trains, edge_trains, reconvolve, whole_blocks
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
from decoder.cvep.shifts import confusions, over_shifts
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.cvep.tempering import USUAL, Tempering, fit_tempering, temper
from decoder.trials.noise import Whitener
from decoder.trials.spatial import ChannelReduction, fit_reduction, project

_FOLDS = 4

# Selected on calibration runs.
_SURE_LOG_ODDS = 60.0  # of the best labelling, from which the full model takes over without a calibration
_SURE_SHARE = 0.8  # the mean posterior of its labels must reach this too

_KEPT_TRIALS, _KEPT_SECONDS = 30, 60.0  # at most, which can be labelled anew within a pause


class EdgeModel(TypedDict):
    """A subject's background and response. Models store the keys."""

    whitener: Whitener
    statistics: EdgeStatistics
    response: EdgeResponse


class DefaultCVEP(CodeDecoder):
    """Whitens the EEG, and matches it with what one response to edges predicts for each code.

    Epochs are in µV, of shape (epochs, channels, times): from the codes' onset at 240 Hz, with NaN for what
    was lost. Held-out calibration trials temper the evidence. Without any, it integrates the response out,
    until its own selections have taught it one.

    Attributes
    ----------
    reduction_ : ChannelReduction
    subject_ : EdgeModel or None
    tempering_ : list of float
        The values of ``Tempering``.
    self_taught_ : bool
        Whether it had no calibration.
    unlabelled_ : list of dict
        Without a calibration, the latest trials, until enough of them have given a full model.
    labellings_ : Labellings or None
        Of those trials.
    held_out_ : dict
        See ``Decoder``.
    """

    needs_calibration = False
    accepts_nan = True
    preprocessing = PREPROCESSING
    _templates: tuple[EdgeResponse, CodeSet, np.ndarray] | None = None

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        """Fit on any number of trials, or none; ``y``, shape (epochs,), is the class."""
        classes = Codes.of(info.classes)
        self.codes_ = classes.stored()
        self.reduction_, self.subject_ = _calibrate(X, y, classes, info.channels)
        self.self_taught_ = not len(y)
        self.unlabelled_: list[dict[str, Any]] = []
        self.labellings_: Labellings | None = None
        tempering, scores = USUAL, np.empty((0, len(classes)))
        if len(y) > 1:
            matches = _hold_out(X, y, classes, info.channels)
            tempering = fit_tempering(matches, [label - classes.set_of(label)[1].start for label in y])
            scores = classes.spread([temper(tempering, each)[-1] for each in matches], y)
        self.tempering_ = list(tempering)
        self.held_out_ = {"index": np.arange(len(scores)), "scores": scores}
        return self

    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """Log-likelihood ratios against nothing being attended."""
        evidence = self._evidence(Unlabelled(project(self.reduction_, epoch[None])[0], shown))
        return over_shifts(evidence, shown) if self.self_taught_ else evidence

    def learn(self, X: np.ndarray, posterior: np.ndarray, shown: CodeSet | None = None) -> None:
        """``X`` is one epoch, shape (channels, times). Each code counts as much as it is probable."""
        trial = Unlabelled(project(self.reduction_, X[None])[0], shown or Codes.restore(self.codes_).sets[0])
        if self.subject_ is None or self.unlabelled_:
            self._label_anew(trial)
            return
        if self.self_taught_ and confusions(trial.shown) is not None:  # the doubt would blur the response
            posterior = posterior.sum() * softmax(self._evidence(trial))
        self.subject_ = _with_trials(self.subject_["whitener"], [_attended(trial, posterior)], self.subject_)

    def _evidence(self, trial: Unlabelled) -> np.ndarray:
        if self.subject_ is None:
            return blind_evidence(self.labellings_, trial)
        response, length = self.subject_["response"], trial.signals.shape[1]
        size, kept = whole_blocks(length + len(SHIFTS)), self._templates
        if not (kept and kept[0] is response and kept[1] == trial.shown and kept[2].shape[1] == size):
            kept = self._templates = response, trial.shown, _templates(response, trial.shown, length)
        return temper(Tempering(*self.tempering_), _matches(self.subject_, kept[2], trial.signals, [length]))[
            0
        ]

    def _label_anew(self, latest: Unlabelled) -> None:
        """An early decision may be wrong, and must not be built on as if it were known."""
        trials = [Unlabelled(each["signals"], CodeSet.restore(each)) for each in self.unlabelled_] + [latest]
        self.labellings_, posteriors = label_trials(trials)
        sure = self.labellings_["log_odds"][0] > _SURE_LOG_ODDS
        sure &= np.mean([posterior.max() for posterior in posteriors]) > _SURE_SHARE
        self.subject_ = _fit_subject(list(map(_attended, trials, posteriors))) if sure else None
        if len(trials) >= _KEPT_TRIALS or sum(t.signals.shape[1] for t in trials) > _KEPT_SECONDS * RATE:
            trials = [] if sure else trials[1:]
        self.unlabelled_ = [{"signals": trial.signals, **trial.shown.stored()} for trial in trials]


def _attended(trial: Unlabelled, posterior: np.ndarray) -> Attended:
    length = trial.signals.shape[1]
    trains = cached_trains(trial.shown, whole_blocks(length))[..., :length]
    return Attended(trial.signals, np.tensordot(posterior.astype(np.float32), trains, 1))


def _labelled(classes: Codes, X: np.ndarray, y: np.ndarray) -> list[Attended]:
    return [
        Attended(x, edge_trains(classes.code(label), x.shape[1])[0]) for x, label in zip(X, y, strict=True)
    ]


def _explained(classes: Codes, X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.array(plain_response(_labelled(classes, X, y)))


def _calibrate(
    X: np.ndarray, y: np.ndarray, classes: Codes, channels: Sequence[str]
) -> tuple[ChannelReduction, EdgeModel | None]:
    reduction = fit_reduction(X, y, channels, partial(_explained, classes))
    return reduction, _fit_subject(_labelled(classes, project(reduction, X), y)) if len(y) else None


def _fit_subject(trials: Sequence[Attended]) -> EdgeModel:
    backgrounds = [trial.signals - part for trial, part in zip(trials, plain_response(trials), strict=True)]
    return _with_trials(fit_background(backgrounds), trials)


def _with_trials(
    whitener: Whitener, trials: Sequence[Attended], earlier: EdgeModel | None = None
) -> EdgeModel:
    statistics = gather(whitener, trials, earlier["statistics"] if earlier else None)
    return EdgeModel(whitener=whitener, statistics=statistics, response=fit_response(statistics))


def _templates(response: EdgeResponse, shown: CodeSet, length: int) -> np.ndarray:
    return reconvolve(cached_trains(shown, whole_blocks(length + len(SHIFTS))), response["edges"])


def _matches(subject: EdgeModel, templates: np.ndarray, signals: np.ndarray, ends: Sequence[int]) -> Match:
    """Of shape (windows, SHIFTS, codes), for the windows of a trial that end at these samples."""
    response, whitener = subject["response"], subject["whitener"]
    samples, held = whiten_trial(whitener, signals)
    samples = without_onset(response, samples, held)
    each = [match(response, templates, weigh(samples[:end], held[:end], whitener["power"])) for end in ends]
    return Match(*map(np.stack, zip(*each, strict=True)))


def _hold_out(X: np.ndarray, y: np.ndarray, classes: Codes, channels: Sequence[str]) -> list[Match]:
    """Each trial's match with the codes that it showed, under a model that was fitted without it."""
    ends = checked_lengths(X.shape[2])
    matches = []
    for train, test in grouped_folds(np.arange(len(y)), _FOLDS):
        reduction, subject = _calibrate(X[train], y[train], classes, channels)
        assert subject
        sets = [classes.set_of(label)[0] for label in y[test]]
        templates = {shown: _templates(subject["response"], shown, X.shape[2]) for shown in set(sets)}
        for signals, shown in zip(project(reduction, X[test]), sets, strict=True):
            matches.append(_matches(subject, templates[shown], signals, ends))
    return matches
