"""The default SSVEP decoder. Its model of response and background is in docs/methods.md, "SSVEP"."""

from dataclasses import asdict
from typing import Self, TypedDict

import numpy as np

from decoder.base import Decoder, EpochInfo
from decoder.calibration import stratified_folds
from decoder.ssvep.flicker import CHECKED_WINDOWS, PREPROCESSING, Sinusoids
from decoder.ssvep.mixture import (
    GAZE_SECONDS,
    LikelihoodTerms,
    combine,
    count_timing,
    fit_mixture,
    prior_mixture,
)
from decoder.ssvep.pooling import Pooling, fit_pooling, pool
from decoder.ssvep.rhythms import Rhythms, fit_rhythms, free_evidence
from decoder.ssvep.templates import SHIFTS, Templates, fit_templates, locked_evidence
from decoder.trials.noise import Whitened, Whitener, fit_whitener, join_epochs, whiten
from decoder.trials.spatial import fit_reduction, project

# Set in development; no derivation or tuning is on record.
_LABEL_POSTERIOR = 0.7  # from which a decision becomes a label
_KEPT_TRIALS = 64  # while adapting, shared evenly among the labels
_KEPT_EACH = 5  # of each label, at the least


class SubjectModel(TypedDict):
    """A subject's background and response. Before any trial there is only the prior of the rhythms."""

    whitener: Whitener | None
    templates: Templates | None
    rhythms: Rhythms


class DefaultSSVEP(Decoder):
    """Whitens the EEG, and mixes the likelihoods of a phase-locked and of a free-running response.

    Epochs are in µV, of shape (epochs, channels, times): from the flicker's onset at 250 Hz, with NaN for
    what was lost. Held-out calibration trials set the mixture's weights, and how much ensemble TRCA adds.
    Without any, it starts from the free-running likelihood and learns the rest from its own decisions.

    Attributes
    ----------
    flicker_ : dict
        The fields of the ``Sinusoids``.
    montage_ : ChannelReduction
    person_ : SubjectModel
        Model files hold it, and the reduction, under these names.
    mixture_ : Mixture
    pooling_ : Pooling or None
    trials_ : ndarray, shape (trials, signals, times)
        The reduced epochs that ``learn`` refits on.
    labels_ : ndarray, shape (trials,)
    held_out_ : dict
        See ``Decoder``.
    """

    kind = "ssvep"
    needs_calibration = False
    takes_pool = False
    accepts_nan = True
    learns_idle = True
    preprocessing = PREPROCESSING
    pooling_: Pooling | None = None  # an older model has none

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        """Fit on any number of trials, or none; ``y``, shape (epochs,), is the class, or -1 for rest."""
        flicker = Sinusoids.of(info)
        self.flicker_ = asdict(flicker)
        self.montage_ = fit_reduction(X, y, info.channels, flicker.steady_part)
        self.trials_, self.labels_ = project(self.montage_, X).astype(np.float32), np.asarray(y, int)
        self.person_ = _fit_subject(self.trials_, self.labels_, flicker)
        self.mixture_ = prior_mixture(phase_locked=bool(flicker.phases))
        self.pooling_, scores = None, np.empty((0, len(flicker.frequencies)))
        if np.sum(y >= 0) > 1:
            index, terms = _hold_out(X, y, info.channels, flicker)
            self.mixture_ = fit_mixture(self.mixture_, terms, y[index])
            evidence = combine(self.mixture_, terms)[np.argsort(index)]
            self.pooling_, evidence = fit_pooling(X, self.labels_, info, evidence)
            scores = evidence[:, -1]
        self.held_out_ = {"index": np.arange(len(scores)), "scores": scores}
        return self

    @property
    def phases(self) -> tuple[float, ...]:
        return Sinusoids.restore(self.flicker_).phases

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Log-likelihood ratios against rest, shape (epochs, classes), for epochs of any length."""
        flicker, signals = Sinusoids.restore(self.flicker_), project(self.montage_, X)
        each = [_likelihood_terms(self.person_, epoch[None], flicker) for epoch in signals]
        evidence = [combine(self.mixture_, terms)[0, 0] for terms in each]
        return np.array([pool(self.pooling_, *pair) for pair in zip(X, evidence, strict=True)])

    def learn(self, X: np.ndarray, posterior: np.ndarray) -> None:
        """Refit on the latest trials. An unsure decision teaches only the background.

        ``X`` is one epoch, shape (channels, times), and ``posterior`` has shape (classes,).
        """
        flicker = Sinusoids.restore(self.flicker_)
        label = np.array([posterior.argmax() if posterior.max() >= _LABEL_POSTERIOR else -1])
        trial = project(self.montage_, X[None]).astype(np.float32)
        self.mixture_ = count_timing(self.mixture_, _likelihood_terms(self.person_, trial, flicker), label)
        labels = np.concatenate([self.labels_, label])
        kept = _latest(labels)
        self.trials_, self.labels_ = join_epochs(self.trials_, trial)[kept], labels[kept]
        self.person_ = _fit_subject(self.trials_, self.labels_, flicker)


def _latest(labels: np.ndarray) -> np.ndarray:
    """A mask of the trials to keep. Each label has its share, so a rare one is not crowded out."""
    later = np.triu(np.equal.outer(labels, labels), 1).sum(axis=1)
    return later < max(_KEPT_TRIALS // len(np.unique(labels)), _KEPT_EACH)


def _fit_subject(signals: np.ndarray, y: np.ndarray, flicker: Sinusoids) -> SubjectModel:
    """From reduced epochs, shape (epochs, signals, times), and their labels."""
    if not np.isfinite(signals).any():
        nothing = Whitened(np.zeros((0, 1, signals.shape[1]), np.float32), np.zeros((0, 1), np.float32))
        return SubjectModel(whitener=None, templates=None, rhythms=fit_rhythms(nothing, y[:0], flicker))
    signals = signals.astype(float)
    whitener = fit_whitener(signals - flicker.steady_part(signals, y), flicker.rate)
    white = whiten(whitener, signals, flicker.rate)
    return SubjectModel(
        whitener=whitener, templates=fit_templates(white, y, flicker), rhythms=fit_rhythms(white, y, flicker)
    )


def _likelihood_terms(
    subject: SubjectModel, signals: np.ndarray, flicker: Sinusoids, windows: tuple[float, ...] = ()
) -> LikelihoodTerms:
    """Of reduced epochs (epochs, signals, times), at each of these windows in seconds and at their end."""
    whitener = fit_whitener(signals, flicker.rate) if subject["whitener"] is None else subject["whitener"]
    white = whiten(whitener, signals, flicker.rate)
    starts, ends = (
        np.round(GAZE_SECONDS * flicker.rate).astype(int),
        flicker.window_ends(windows, signals.shape[2]),
    )
    free, earlier = free_evidence(subject["rhythms"], white, flicker, starts, ends)
    if subject["templates"] is None:
        locked = free[..., None, :].repeat(len(SHIFTS), axis=-2)
    else:
        locked = locked_evidence(subject["templates"], white, flicker, starts, ends)
    seconds = np.cumsum(white.weights > 0, axis=1)[:, ends - 1] / flicker.rate
    return LikelihoodTerms(locked, free, earlier, seconds)


def _hold_out(
    X: np.ndarray, y: np.ndarray, channels: tuple[str, ...], flicker: Sinusoids
) -> tuple[np.ndarray, LikelihoodTerms]:
    """The trials' indices, and their likelihood terms under models that were fitted without them."""
    folds, parts = stratified_folds(y), []
    for train, test in folds:
        signals = project(fit_reduction(X[train], y[train], channels, flicker.steady_part), X)
        subject = _fit_subject(signals[train], y[train], flicker)
        parts.append(_likelihood_terms(subject, signals[test], flicker, CHECKED_WINDOWS))
    index = np.concatenate([test for _, test in folds])
    return index, LikelihoodTerms(*map(np.concatenate, zip(*parts, strict=True)))
