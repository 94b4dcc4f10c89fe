"""Weigh the accounts of a trial: phase-locked or free-running, on time or after a late glance."""

from typing import NamedTuple, TypedDict

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit, softmax

GAZE_SECONDS = np.arange(0, 2.1, 0.25)  # when the gaze may reach the target

_SHIFT_COUNTS = np.array([0.05, 0.15, 0.6, 2.4, 0.6, 0.15, 0.05])
_LATE_GAZE = softmax(-GAZE_SECONDS[1:])
_USUAL_SCALE = 0.9
_TRIAL_WEIGHT = 2.0  # a trial's windows overlap: together they count as this many


class LikelihoodTerms(NamedTuple):
    """Log-likelihood ratios against background alone. The leading axes are (epochs, windows, gazes)."""

    locked: np.ndarray  # (…, shifts, classes) of the samples from the gaze's arrival on
    free: np.ndarray  # (…, classes) likewise
    earlier: np.ndarray  # (…, classes) of the samples before it, when the gaze may rest on any target
    seconds: np.ndarray  # (epochs, windows) of EEG


class MixtureParameters(NamedTuple):
    log_locked_scale: float  # no model is exact, so its evidence is discounted
    log_free_scale: float
    locked_log_odds: float
    late_log_odds: float  # added to those that the counts give: a slow start can pass for a late gaze
    rest_drift: float  # the evidence that a second of rest gives to every target


_SPREADS = np.array(MixtureParameters(0.35, 0.35, 2.5, 2.5, 1.0))  # about the usual values


class Mixture(TypedDict):
    gazes: np.ndarray  # how many trials began at each of GAZE_SECONDS
    shifts: np.ndarray  # how many had each latency
    settings: np.ndarray  # the values of Settings


def prior_mixture(*, phase_locked: bool) -> Mixture:
    """Stimuli that start with the trial come after a cue. Free-running ones are the likelier found late."""
    on_time, late, locked_odds, late_odds = (2.0, 0.1, 3.0, -2.0) if phase_locked else (0.5, 1.5, -3.0, 0.0)
    settings = np.array(
        MixtureParameters(np.log(_USUAL_SCALE), np.log(_USUAL_SCALE), locked_odds, late_odds, 0.0)
    )
    return Mixture(gazes=np.r_[on_time, late * _LATE_GAZE], shifts=_SHIFT_COUNTS, settings=settings)


def combine(mixture: Mixture, terms: LikelihoodTerms) -> np.ndarray:
    """Log-likelihood ratios against rest, shape (epochs, windows, classes)."""
    return _log_sum(_by_gaze(mixture, _over_shifts(mixture, terms)), 2)


def _log_shares(counts: np.ndarray) -> np.ndarray:
    return np.log(counts / counts.sum())


def _log_sum(values: np.ndarray, axis: int) -> np.ndarray:
    """As SciPy's logsumexp, which takes several times as long."""
    top = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - top).sum(axis=axis)) + top.squeeze(axis)


def _over_shifts(mixture: Mixture, terms: LikelihoodTerms) -> LikelihoodTerms:
    weighted = _USUAL_SCALE * terms.locked + _log_shares(mixture["shifts"])[:, None]
    return terms._replace(locked=_log_sum(weighted, -2) / _USUAL_SCALE)


def _by_gaze(mixture: Mixture, terms: LikelihoodTerms) -> np.ndarray:
    """Shape (epochs, windows, gazes, classes), weighted by how often each gaze comes."""
    settings = MixtureParameters(*mixture["settings"])
    locked_scale, free_scale = np.exp([settings.log_locked_scale, settings.log_free_scale])
    since = np.logaddexp(
        locked_scale * terms.locked + log_expit(settings.locked_log_odds),
        free_scale * terms.free + log_expit(-settings.locked_log_odds),
    )
    gazes = mixture["gazes"] * np.exp(settings.late_log_odds * (GAZE_SECONDS > 0))
    since -= settings.rest_drift * terms.seconds[..., None, None]
    return since + _elsewhere(free_scale * terms.earlier) + _log_shares(gazes)[:, None]


def _elsewhere(evidence: np.ndarray) -> np.ndarray:
    """For each target, the evidence that the gaze was either on another or on none."""
    top = np.maximum(evidence.max(axis=-1, keepdims=True), 0)
    classes = evidence.shape[-1]
    others = np.exp(evidence - top) @ (1 - np.eye(classes)) / max(classes - 1, 1)
    return np.log((others + np.exp(-top)) / 2 + 1e-300) + top


def count_timing(prior: Mixture, terms: LikelihoodTerms, y: np.ndarray, rounds: int = 1) -> Mixture:
    """Add when the gaze and the response came in trials not yet learnt from, by expectation maximisation."""
    trials, mixture = np.flatnonzero(y >= 0), prior
    whole = LikelihoodTerms(*(values[trials, -1:] for values in terms))
    own = np.arange(len(trials)), 0, ..., y[trials]
    for _ in range(rounds):
        gazes = softmax(_by_gaze(mixture, _over_shifts(mixture, whole))[own], axis=1)
        shifts = softmax(_USUAL_SCALE * whole.locked[own] + _log_shares(mixture["shifts"]), axis=2)
        mixture = Mixture(
            gazes=prior["gazes"] + gazes.sum(axis=0),
            shifts=prior["shifts"] + np.einsum("ng,ngs->s", gazes, shifts),
            settings=prior["settings"],
        )
    return mixture


def fit_mixture(prior: Mixture, terms: LikelihoodTerms, y: np.ndarray) -> Mixture:
    """The mixture whose posteriors are truest to the labels of held-out trials, at all their windows."""
    mixture = count_timing(prior, terms, y, rounds=8)
    terms = _over_shifts(mixture, terms)
    rest = np.full((*terms.seconds.shape, 1), 0.0 if np.any(y < 0) else -np.inf)

    def adjusted(steps: np.ndarray) -> Mixture:
        return {**mixture, "settings": prior["settings"] + steps * _SPREADS}

    def loss(steps: np.ndarray) -> float:
        evidence = np.concatenate([_log_sum(_by_gaze(adjusted(steps), terms), 2), rest], axis=2)
        surprise = _log_sum(evidence, 2) - evidence[np.arange(len(y)), :, y]
        return float(_TRIAL_WEIGHT * surprise.mean(axis=1).sum() + steps @ steps / 2)

    options = {"maxiter": 8, "eps": 1e-3, "ftol": 1e-3}
    return adjusted(minimize(loss, np.zeros(len(_SPREADS)), method="L-BFGS-B", options=options).x)
