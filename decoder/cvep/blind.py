"""Tell codes apart before any response is known, by integrating it out.

Only the attended code explains the EEG with a response that is short, smooth and from one source. One trial
may not show that, so the likeliest labellings of all the trials so far are kept side by side.
Equations: docs/methods.md, "c-VEP without calibration".
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypedDict

import numpy as np

from decoder.calibration import log_sum
from decoder.cvep.edges import RATE, cached_trains, regressors, waveforms, whole_blocks
from decoder.cvep.noise import weigh, whiten_trial
from decoder.cvep.response import fit_background
from decoder.cvep.stimulus import CodeSet
from decoder.trials.noise import Whitener

# The first three were selected on calibration runs. The rest were set.
_PRIOR_VARIANCE = 0.005  # of each coefficient, against noise of variance 1
_WAVEFORMS = 16  # of the prior, for each of the two trains
_SCALE = 0.85  # no model is exact, so its evidence is tempered
_LABELLINGS = 16  # that are kept from trial to trial
_LIVE_LABELLINGS = 3  # that a running trial is tried with
_FIRST_SECONDS = 2.0  # of the first trial, to which its whitener is fitted anew at each look: more is slow


class Unlabelled(NamedTuple):
    signals: np.ndarray  # (signals, times), with NaN for what was lost
    shown: CodeSet


class Labellings(TypedDict):
    """The likeliest, best first. Models store the keys."""

    whitener: Whitener
    gram: np.ndarray  # (regressors, regressors), which is nearly the same whichever codes were attended
    moments: np.ndarray  # (labellings, regressors, signals)
    log_prior: float  # of any one labelling
    log_odds: np.ndarray  # (labellings,) against nothing ever being attended


def blind_basis() -> np.ndarray:
    """The leading waveforms of the prior, shape (lags, waveforms)."""
    return waveforms()[:, :_WAVEFORMS]


def blind_evidence(earlier: Labellings | None, trial: Unlabelled) -> np.ndarray:
    """Log-likelihood ratios against nothing being attended in this trial, shape (codes,)."""
    if earlier is None:
        held = np.isfinite(trial.signals).all(axis=0).cumsum()
        first = trial.signals[:, held <= _FIRST_SECONDS * RATE]
        return log_ratio(*_statistics(fit_background([first]), trial))
    gram, moments = _statistics(earlier["whitener"], trial)
    kept = slice(_LIVE_LABELLINGS)
    joint = log_ratio(earlier["gram"] + gram, earlier["moments"][kept, None] + moments)
    return log_sum(joint + earlier["log_prior"], 0) - log_sum(earlier["log_odds"][kept], 0)


def label_trials(trials: Sequence[Unlabelled]) -> tuple[Labellings, list[np.ndarray]]:
    """A beam search. It also gives each trial's posterior over its codes, short of 1 by that of idleness."""
    whitener = fit_background([trial.signals for trial in trials])
    size = 2 * _WAVEFORMS
    gram, moments = np.zeros((size, size)), np.zeros((1, size, len(trials[0].signals)))
    log_prior, labels = 0.0, np.zeros((1, 0), int)
    for trial in trials:
        own_gram, own = _statistics(whitener, trial)
        # An unattended trial adds noise to the moments just as a wrong code does, so it needs no label.
        gram, moments = gram + own_gram, (moments[:, None] + own).reshape(-1, *moments.shape[1:])
        log_prior -= np.log(len(own))
        log_odds = log_prior + log_ratio(gram, moments)
        kept = np.argsort(-log_odds, kind="stable")[:_LABELLINGS]
        labels = np.column_stack([labels[kept // len(own)], kept % len(own)])
        moments, log_odds = moments[kept], log_odds[kept]
    shares = np.exp(log_odds - np.logaddexp(log_sum(log_odds, 0), 0))
    posteriors = [
        np.bincount(own, shares, len(t.shown.codes)) for own, t in zip(labels.T, trials, strict=True)
    ]
    found = Labellings(whitener=whitener, gram=gram, moments=moments, log_prior=log_prior, log_odds=log_odds)
    return found, posteriors


def _statistics(whitener: Whitener, trial: Unlabelled) -> tuple[np.ndarray, np.ndarray]:
    """The codes' mean Gram matrix, and the moments of each, shape (codes, regressors, signals)."""
    noise = weigh(*whiten_trial(whitener, trial.signals), whitener["power"])
    length = len(noise.weights)
    designs, grams = _designs(trial.shown, whole_blocks(length))
    moments = (designs[:length].T @ noise.white).reshape(len(trial.shown.codes), 2 * _WAVEFORMS, -1)
    return np.tensordot(noise.weights, grams[:length], 1).astype(float), moments.astype(float)


@lru_cache(maxsize=2)
def _designs(shown: CodeSet, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Shape (times, codes × regressors), and each sample's part of the mean Gram matrix.

    What all the codes share, as the start of the trial, tells nothing and is left out.
    """
    trains, basis = cached_trains(shown, length)[:, :2], blind_basis()
    designs = np.stack([regressors(own, basis) for own in trains - trains.mean(axis=0)], axis=1)
    return designs.reshape(length, -1), designs.mT @ designs / len(trains)


def log_ratio(gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Of a response in one unknown spatial pattern against none, for moments of (…, regressors, signals)."""
    root = np.linalg.cholesky(np.eye(len(gram)) + _PRIOR_VARIANCE * gram)
    whitened = np.sqrt(_PRIOR_VARIANCE) * np.linalg.inv(root) @ moments
    explained = np.linalg.eigvalsh(whitened.mT @ whitened)
    best = explained[..., -1:]
    # Laplace's approximation of the mean over patterns, up to a constant; exact where all explain as much
    narrowing = np.log1p((best - explained) / explained.shape[-1]).sum(axis=-1)
    return _SCALE * ((best[..., 0] - narrowing) / 2 - np.log(root.diagonal()).sum())
