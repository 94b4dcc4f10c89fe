"""The default c-VEP decoder. Its model of response and background is in docs/methods.md, "c-VEP"."""

from typing import Any, Self

import numpy as np
from scipy.special import softmax

from decoder.base import EpochInfo
from decoder.cvep.base import PREPROCESSING, CodeDecoder
from decoder.cvep.blind import Labellings, Unlabelled, blind_evidence, label_trials
from decoder.cvep.edges import RATE, cached_trains, whole_blocks
from decoder.cvep.response import Attended, EdgeResponse
from decoder.cvep.shifts import confusions, over_shifts
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.cvep.subject import (
    calibrate,
    fit_subject,
    hold_out,
    match_windows,
    speed_of,
    template_length,
    templates_of,
    with_trials,
)
from decoder.cvep.tempering import USUAL, Tempering, fit_tempering, temper
from decoder.trials.spatial import project

# The first was selected on calibration runs. The rest were set.
_SURE_LOG_ODDS = 25.0  # of the best labelling, from which the full model takes over without a calibration
_SURE_SHARE = 0.8  # the mean posterior of its labels must reach this too
_KNOWN_LOG_ODDS = 5.0  # from which an idle trial can be told from one with a weak response
_IDLE = 0.1  # the probability of attention below which it is then left out
_BESIDE = 0.1  # of the idle trials, in which the eyes are near enough to get what all codes have in common
_FEWEST_BESIDE = 4  # codes; the mean of fewer is too like each of them
_KEPT_TRIALS, _KEPT_SECONDS = 30, 60.0  # at most, which can be labelled anew within a pause


class DefaultCVEP(CodeDecoder):
    """Whitens the EEG, and matches it with what one response to edges predicts for each code.

    Epochs are in µV, of shape (epochs, channels, times): from the codes' onset at 240 Hz, with NaN for what
    was lost. Held-out calibration trials temper the evidence. Without any, it integrates the response out,
    until its own selections have taught it one.

    Attributes
    ----------
    speed_ : float
        Of the codes on the amplifier's clock, against their stated bit rate.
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
        self.speed_ = speed_of(X, y, classes, info.channels) if len(y) else 1.0
        classes = Codes(tuple(shown.faster(self.speed_) for shown in classes.sets))
        self.reduction_, self.subject_ = calibrate(X, y, classes, info.channels)
        self.self_taught_ = not len(y)
        self.unlabelled_: list[dict[str, Any]] = []
        self.labellings_: Labellings | None = None
        tempering, scores = USUAL, np.empty((0, len(classes)))
        if len(y) > 1:
            matches = hold_out(X, y, classes, info.channels)
            tempering = fit_tempering(matches, [label - classes.set_of(label)[1].start for label in y])
            scores = classes.spread([temper(tempering, each)[-1] for each in matches], y)
        self.tempering_ = list(tempering)
        self.held_out_ = {"index": np.arange(len(scores)), "scores": scores}
        return self

    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        """Log-likelihood ratios against nothing being attended."""
        evidence = self._evidence(self._trial(epoch, shown))
        return over_shifts(evidence, shown) if self.self_taught_ else evidence

    def learn(self, X: np.ndarray, posterior: np.ndarray, shown: CodeSet | None = None) -> None:
        """``X`` is one epoch, shape (channels, times). Each code counts as much as it is probable."""
        trial = self._trial(X, shown or Codes.restore(self.codes_).sets[0])
        if self.subject_ is None or self.unlabelled_:
            known = self.labellings_ is not None and self.labellings_["log_odds"][0] > _KNOWN_LOG_ODDS
            if not (known and posterior.sum() < _IDLE):  # a long rest must not crowd out what was learnt
                self._label_anew(trial)
        else:
            if self.self_taught_ and confusions(trial.shown) is not None:  # the doubt would blur the response
                posterior = posterior.sum() * softmax(self._evidence(trial))
            attended = [_attended(trial, posterior)]
            self.subject_ = with_trials(self.subject_["whitener"], attended, self.subject_)
        if self.subject_:  # in the pause, and not at the next trial's first look
            self._templates_of(self.subject_["response"], trial.shown, 1)

    def _trial(self, epoch: np.ndarray, shown: CodeSet) -> Unlabelled:
        return Unlabelled(project(self.reduction_, epoch[None])[0], shown.faster(self.speed_))

    def _evidence(self, trial: Unlabelled) -> np.ndarray:
        if self.subject_ is None:
            return blind_evidence(self.labellings_, trial)
        length = trial.signals.shape[1]
        templates = self._templates_of(self.subject_["response"], trial.shown, length)
        matches = match_windows(self.subject_, templates, trial.signals, [length])
        evidence = temper(Tempering(*self.tempering_), matches)[0]
        if len(trial.shown.codes) < _FEWEST_BESIDE:
            return evidence[:-1]
        return evidence[:-1] - np.logaddexp(np.log(1 - _BESIDE), np.log(_BESIDE) + evidence[-1])

    def _templates_of(self, response: EdgeResponse, shown: CodeSet, length: int) -> np.ndarray:
        """Those of the codes, and then their mean. They are kept from look to look."""
        kept = self._templates
        if not (
            kept and kept[0] is response and kept[1] == shown and kept[2].shape[1] == template_length(length)
        ):
            own = templates_of(response, shown, length)
            kept = self._templates = response, shown, np.vstack([own, own.mean(axis=0, keepdims=True)])
        return kept[2]

    def _label_anew(self, latest: Unlabelled) -> None:
        """An early decision may be wrong, and must not be built on as if it were known."""
        trials = [Unlabelled(each["signals"], CodeSet.restore(each)) for each in self.unlabelled_] + [latest]
        self.labellings_, posteriors = label_trials(trials)
        sure = self.labellings_["log_odds"][0] > _SURE_LOG_ODDS
        sure &= np.mean([posterior.max() for posterior in posteriors]) > _SURE_SHARE
        self.subject_ = fit_subject(list(map(_attended, trials, posteriors))) if sure else None
        if len(trials) >= _KEPT_TRIALS or sum(t.signals.shape[1] for t in trials) > _KEPT_SECONDS * RATE:
            trials = [] if sure else trials[1:]
        self.unlabelled_ = [{"signals": trial.signals, **trial.shown.stored()} for trial in trials]


def _attended(trial: Unlabelled, posterior: np.ndarray) -> Attended:
    length = trial.signals.shape[1]
    trains = cached_trains(trial.shown, whole_blocks(length))[..., :length]
    return Attended(trial.signals, np.tensordot(posterior.astype(np.float32), trains, 1))
