"""The default SSVEP decoder: the likelihood of a generative model of response and background."""

from dataclasses import asdict
from typing import Self, TypedDict

import numpy as np

from decoder.base import Decoder, EpochInfo
from decoder.ssvep.flicker import CHECKED_WINDOWS, PREPROCESSING, Sinusoids, stratified_folds
from decoder.ssvep.mixture import (
    GAZE_SECONDS,
    LikelihoodTerms,
    combine,
    count_timing,
    fit_mixture,
    prior_mixture,
)
from decoder.ssvep.noise import Whitened, Whitener, fit_whitener, whiten
from decoder.ssvep.rhythms import Rhythms, fit_rhythms, free_evidence
from decoder.ssvep.spatial import fit_reduction, project
from decoder.ssvep.templates import SHIFTS, Templates, fit_templates, locked_evidence

_SURE_ENOUGH = 0.7  # to learn from a decision
_REMEMBERED_TRIALS = 64  # while adapting
_REMEMBERED_EACH = 5  # of each target, at the least


class SubjectModel(TypedDict):
    """One person's background and response. Before any trial, only the rhythms have a first guess."""

    whitener: Whitener | None
    templates: Templates | None
    rhythms: Rhythms


class DefaultSSVEP(Decoder):
    """Whitens the EEG, and weighs a phase-locked and a free-running account of what is left.

    Held-out calibration trials set the weights. Without any, it starts from the free-running account and
    learns the rest from its own decisions.
    """

    kind = "ssvep"
    needs_calibration = False
    accepts_nan = True
    learns_idle = True
    preprocessing = PREPROCESSING

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        flicker = Sinusoids.of(info)
        self.flicker_ = asdict(flicker)
        self.montage_ = fit_reduction(X, y, info.channels, flicker)
        self.trials_, self.labels_ = project(self.montage_, X).astype(np.float32), np.asarray(y, int)
        self.person_ = _fit_subject(self.trials_, self.labels_, flicker)
        self.mixture_ = prior_mixture(phase_locked=bool(flicker.phases))
        index, scores = np.empty(0, int), np.empty((0, len(flicker.frequencies)))
        if np.sum(y >= 0) > 1:
            index, terms = _hold_out(X, y, info.channels, flicker)
            self.mixture_ = fit_mixture(self.mixture_, terms, y[index])
            scores = combine(self.mixture_, terms)[:, -1]
        self.held_out_ = {"index": np.sort(index), "scores": scores[np.argsort(index)]}
        return self

    @property
    def phases(self) -> tuple[float, ...]:
        return Sinusoids.restore(self.flicker_).phases

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Log-likelihood ratios against rest, shape (epochs, classes), for epochs of any length."""
        flicker, signals = Sinusoids.restore(self.flicker_), project(self.montage_, X)
        each = [_likelihood_terms(self.person_, epoch[None], flicker) for epoch in signals]
        return np.array([combine(self.mixture_, terms)[0, 0] for terms in each])

    def learn(self, X: np.ndarray, posterior: np.ndarray) -> None:
        """Refit on the latest trials. An unsure decision teaches only the background."""
        flicker = Sinusoids.restore(self.flicker_)
        label = np.array([posterior.argmax() if posterior.max() >= _SURE_ENOUGH else -1])
        trial = project(self.montage_, X[None]).astype(np.float32)
        self.mixture_ = count_timing(self.mixture_, _likelihood_terms(self.person_, trial, flicker), label)
        labels = np.concatenate([self.labels_, label])
        kept = _latest(labels)
        self.trials_, self.labels_ = _join(self.trials_, trial)[kept], labels[kept]
        self.person_ = _fit_subject(self.trials_, self.labels_, flicker)


def _latest(labels: np.ndarray) -> np.ndarray:
    """Which trials to keep. Each target has its share, so a rare one is not crowded out."""
    later = np.triu(np.equal.outer(labels, labels), 1).sum(axis=1)
    return later < max(_REMEMBERED_TRIALS // len(np.unique(labels)), _REMEMBERED_EACH)


def _fit_subject(signals: np.ndarray, y: np.ndarray, flicker: Sinusoids) -> SubjectModel:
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
    """The accounts at each of these windows and at the whole epoch."""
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
    return LikelihoodTerms(
        locked, free, earlier, np.cumsum(white.weights > 0, axis=1)[:, ends - 1] / flicker.rate
    )


def _hold_out(
    X: np.ndarray, y: np.ndarray, channels: tuple[str, ...], flicker: Sinusoids
) -> tuple[np.ndarray, LikelihoodTerms]:
    """The trials' indices, and their accounts by models that never saw them."""
    folds, parts = stratified_folds(y), []
    for train, test in folds:
        signals = project(fit_reduction(X[train], y[train], channels, flicker), X)
        subject = _fit_subject(signals[train], y[train], flicker)
        parts.append(_likelihood_terms(subject, signals[test], flicker, CHECKED_WINDOWS))
    return np.concatenate([test for _, test in folds]), LikelihoodTerms(
        *map(np.concatenate, zip(*parts, strict=True))
    )


def _join(*batches: np.ndarray) -> np.ndarray:
    """Epochs of unequal length in one array, padded with NaN."""
    length = max(batch.shape[2] for batch in batches)
    padding = [((0, 0), (0, 0), (0, length - batch.shape[2])) for batch in batches]
    return np.concatenate(
        [np.pad(b, p, constant_values=np.nan) for b, p in zip(batches, padding, strict=True)]
    )
