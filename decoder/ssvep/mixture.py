"""Mix the likelihood terms of a trial: phase-locked or free-running, on time or after a late gaze.

Equations: docs/methods.md, "Mixture".
"""

from typing import NamedTuple, NotRequired, TypedDict

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit, softmax

from decoder.calibration import log_sum


class LikelihoodTerms(NamedTuple):
    """Log-likelihood ratios against background alone. The leading axes are (epochs, windows, gazes)."""

    locked: np.ndarray  # (…, shifts, classes) of the samples from the gaze's arrival on
    free: np.ndarray  # (…, classes) likewise
    earlier: np.ndarray  # (…, classes) of the samples before it, when the gaze may rest on any target
    seconds: np.ndarray  # (epochs, windows) of EEG


class MixtureParameters(NamedTuple):
    """What held-out trials fit. Models store the values in this order."""

    log_locked_scale: float  # no model is exact, so its evidence is tempered
    log_free_scale: float
    locked_log_odds: float  # of a phase-locked response against a free-running one
    late_log_odds: float  # added to those that the counts give: a slow start can pass for a late gaze
    rest_drift: float  # the evidence that a second of rest gives to every target


class Mixture(TypedDict):
    """The weights of the likelihood terms. Counts include the prior's. Models store the keys."""

    gazes: np.ndarray  # (gazes,) how many trials began at each of GAZE_SECONDS
    shifts: np.ndarray  # (shifts,) how many had each latency of templates.SHIFTS
    settings: np.ndarray  # the values of MixtureParameters
    half_trust: NotRequired[float]  # _HALF_TRUST_SECONDS; an older model has none, and its settings assume 0


# Set in development; no derivation or tuning is on record.
GAZE_SECONDS = np.arange(0, 2.1, 0.25)  # when the gaze may reach the target
_LATE_GAZE = softmax(-GAZE_SECONDS[1:])  # the prior of a late one falls by a factor of e each second
_SHIFT_COUNTS = np.array([0.05, 0.15, 0.6, 2.4, 0.6, 0.15, 0.05])  # the prior of the latency, in trials
# Prior trials with the gaze on time and late. Stimuli that start with the trial come after a cue;
# free-running ones are the likelier found late.
_LOCKED_GAZE_COUNTS, _FREE_GAZE_COUNTS = (2.0, 0.1), (0.5, 1.5)
_FREE_LOG_ODDS = -3.0, 0.0  # locked_log_odds and late_log_odds, for free-running stimuli
_PRIOR_DEVIATIONS = np.array(MixtureParameters(0.35, 0.35, 2.5, 2.5, 1.0))
TRIAL_WEIGHT = 2.0  # a trial's windows overlap: together they count as this many
_TIMING_ROUNDS = 8  # of expectation-maximisation
_OPTIMISER = {"maxiter": 8, "eps": 1e-3, "ftol": 1e-3}

# Adjusted in development on the benchmark recordings; the criterion is not on record.
_TEMPERING = 0.9  # the prior's scale on the free term, and the fixed one where latencies are summed out
_LOCKED_LOG_ODDS = 3.0, -2.0  # as _FREE_LOG_ODDS, for phase-locked stimuli

# Selected on held-out calibration runs. A waveform is least certain at its start, where it has not settled.
_HALF_TRUST_SECONDS = 0.1  # of EEG, at which the phase-locked term counts half


def prior_mixture(*, phase_locked: bool) -> Mixture:
    """The mixture before any trial, for stimuli that start at a known phase or that run freely."""
    on_time, late = _LOCKED_GAZE_COUNTS if phase_locked else _FREE_GAZE_COUNTS
    log_odds = _LOCKED_LOG_ODDS if phase_locked else _FREE_LOG_ODDS
    settings = np.array(MixtureParameters(0.0, np.log(_TEMPERING), *log_odds, 0.0))
    gazes = np.r_[on_time, late * _LATE_GAZE]
    return Mixture(gazes=gazes, shifts=_SHIFT_COUNTS, settings=settings, half_trust=_HALF_TRUST_SECONDS)


def combine(mixture: Mixture, terms: LikelihoodTerms) -> np.ndarray:
    """Log-likelihood ratios against rest, shape (epochs, windows, classes), with all else summed out."""
    return log_sum(_by_gaze(mixture, _over_shifts(mixture, terms)), 2)


def _log_shares(counts: np.ndarray) -> np.ndarray:
    return np.log(counts / counts.sum())


def _over_shifts(mixture: Mixture, terms: LikelihoodTerms) -> LikelihoodTerms:
    """With the latency summed out, so that ``locked`` has the shape of ``free``."""
    weighted = _TEMPERING * terms.locked + _log_shares(mixture["shifts"])[:, None]
    return terms._replace(locked=log_sum(weighted, -2) / _TEMPERING)


def _by_gaze(mixture: Mixture, terms: LikelihoodTerms) -> np.ndarray:
    """Shape (epochs, windows, gazes, classes), weighted by how often each gaze comes."""
    settings = MixtureParameters(*mixture["settings"])
    locked_scale, free_scale = np.exp([settings.log_locked_scale, settings.log_free_scale])
    seconds, half_trust = terms.seconds[..., None, None], mixture.get("half_trust", 0.0)
    trust = 1 - half_trust / np.maximum(seconds + half_trust, 1e-9)
    since = np.logaddexp(
        trust * locked_scale * terms.locked + log_expit(settings.locked_log_odds),
        free_scale * terms.free + log_expit(-settings.locked_log_odds),
    )
    gazes = mixture["gazes"] * np.exp(settings.late_log_odds * (GAZE_SECONDS > 0))
    since -= settings.rest_drift * seconds
    return since + _elsewhere(free_scale * terms.earlier) + _log_shares(gazes)[:, None]


def _elsewhere(evidence: np.ndarray) -> np.ndarray:
    """For each class on the last axis, the evidence that the gaze was on another or, as likely, on none."""
    top = np.maximum(evidence.max(axis=-1, keepdims=True), 0)
    classes = evidence.shape[-1]
    others = np.exp(evidence - top) @ (1 - np.eye(classes)) / max(classes - 1, 1)
    return np.log((others + np.exp(-top)) / 2 + 1e-300) + top


def count_timing(prior: Mixture, terms: LikelihoodTerms, y: np.ndarray, rounds: int = 1) -> Mixture:
    """Count when the gaze and the response came, by expectation-maximisation.

    Parameters
    ----------
    prior : Mixture
        The counts are added to its own.
    terms : LikelihoodTerms
        Of trials that the templates were not fitted on. The longest window is used.
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest. Rest is left out.
    rounds : int
    """
    trials, mixture = np.flatnonzero(y >= 0), prior
    whole = LikelihoodTerms(*(values[trials, -1:] for values in terms))
    own = np.arange(len(trials)), 0, ..., y[trials]
    for _ in range(rounds):
        gazes = softmax(_by_gaze(mixture, _over_shifts(mixture, whole))[own], axis=1)
        shifts = softmax(_TEMPERING * whole.locked[own] + _log_shares(mixture["shifts"]), axis=2)
        mixture = {
            **prior,
            "gazes": prior["gazes"] + gazes.sum(axis=0),
            "shifts": prior["shifts"] + np.einsum("ng,ngs->s", gazes, shifts),
        }
    return mixture


def fit_mixture(prior: Mixture, terms: LikelihoodTerms, y: np.ndarray) -> Mixture:
    """Fit the counts, and then the parameters by their cross-entropy at all windows, under a normal prior.

    Parameters
    ----------
    prior : Mixture
    terms : LikelihoodTerms
        Of held-out trials.
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest. If any is, rest competes with the classes.
    """
    mixture = count_timing(prior, terms, y, rounds=_TIMING_ROUNDS)
    terms = _over_shifts(mixture, terms)
    rest = np.full((*terms.seconds.shape, 1), 0.0 if np.any(y < 0) else -np.inf)

    def adjusted(steps: np.ndarray) -> Mixture:
        return {**mixture, "settings": prior["settings"] + steps * _PRIOR_DEVIATIONS}

    def loss(steps: np.ndarray) -> float:
        evidence = np.concatenate([log_sum(_by_gaze(adjusted(steps), terms), 2), rest], axis=2)
        cross_entropy = log_sum(evidence, 2) - evidence[np.arange(len(y)), :, y]
        return float(TRIAL_WEIGHT * cross_entropy.mean(axis=1).sum() + steps @ steps / 2)

    start = np.zeros(len(_PRIOR_DEVIATIONS))
    return adjusted(minimize(loss, start, method="L-BFGS-B", options=_OPTIMISER).x)
