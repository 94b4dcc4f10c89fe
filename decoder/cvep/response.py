"""Learn the whitened response to edges by Bayesian regression, and match it with a trial.

Equations: docs/methods.md, "Response to edges".
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np
from scipy.linalg import eigh

from decoder.cvep.edges import RATE, TRAINS, regressors, waveforms
from decoder.cvep.noise import Weighed, weigh, whiten_trial
from decoder.trials.noise import Whitener, fit_whitener, join_epochs

SHIFTS = np.arange(-2, 3)  # samples by which a trial's response may be late

# Selected on held-out calibration trials, but for the stretch, the weight and the rounds, which were set.
_COMPONENTS = 6
_STRETCH_SECONDS = 2.0  # of a calibration trial that share one estimate of the noise
_FIRST_VARIANCE = 0.003  # of each coefficient's prior, against noise of variance 1
_VARIANCE_WEIGHT = 1.0  # in coefficients, by which that holds against MacKay's update
_ROUNDS = 4
_HALF_TRUST_SECONDS = 3.0  # of EEG, from which half of the response is believed: its patterns overfit too

_PLAIN_RIDGE = 30.0  # samples; keeps the first, rough regression finite


class Attended(NamedTuple):
    """A trial to learn from."""

    signals: np.ndarray  # (signals, times), with NaN for what was lost
    trains: np.ndarray  # (TRAINS, times) of the attended code; their mean over the posterior, if unsure


class EdgeStatistics(TypedDict):
    """All that the regression needs of any number of trials: they add up. Models store the keys."""

    gram: np.ndarray  # (regressors, regressors)
    moments: np.ndarray  # (regressors, signals)
    precision: np.ndarray  # (signals, signals), summed over the samples
    samples: float


class EdgeResponse(TypedDict):
    """In whitened signals. Models store the keys."""

    patterns: np.ndarray  # (signals, components)
    edges: np.ndarray  # (TRAINS, lags, components)
    onset: np.ndarray  # (lags, components)


class Match(NamedTuple):
    """The log-likelihood ratio of a response times g is ``g * product - g**2 * energy / 2``."""

    product: np.ndarray  # (…, SHIFTS, codes)
    energy: np.ndarray


def plain_response(trials: Sequence[Attended]) -> list[np.ndarray]:
    """What rising and falling edges explain of each trial by least squares, each (signals, times)."""
    designs = [
        _design(trial.trains[:2]) * np.isfinite(trial.signals).all(axis=0)[:, None] for trial in trials
    ]
    gram = sum((design.T @ design).astype(float) for design in designs)
    moments = sum(
        design.T @ np.nan_to_num(each.signals).T for design, each in zip(designs, trials, strict=True)
    )
    coefficients = np.linalg.solve(gram + _PLAIN_RIDGE * np.eye(designs[0].shape[1]), moments)
    return [(design @ coefficients).T for design in designs]


def fit_background(backgrounds: Sequence[np.ndarray]) -> Whitener:
    """From stretches of shape (signals, times), of any lengths."""
    return fit_whitener(join_epochs(*(each[None] for each in backgrounds)), RATE)


def gather(
    whitener: Whitener, trials: Sequence[Attended], earlier: EdgeStatistics | None = None
) -> EdgeStatistics:
    """The statistics of these trials, added to ``earlier`` ones."""
    size, signals = _design(trials[0].trains[:, :1]).shape[1], len(trials[0].signals)
    gram, moments, precision = np.zeros((size, size)), np.zeros((size, signals)), np.zeros((signals, signals))
    total = 0.0
    for trial in trials:
        (samples, held), design = whiten_trial(whitener, trial.signals), _design(trial.trains)
        count = max(round(len(held) / RATE / _STRETCH_SECONDS), 1)
        for rows in np.array_split(np.arange(len(held)), count):
            noise = weigh(samples[rows], held[rows], whitener["power"])
            rooted = design[rows] * np.sqrt(noise.weights)[:, None]
            gram += rooted.T @ rooted
            moments += design[rows].T @ noise.weighted
            precision += noise.weights.sum() * noise.precision
            total += float(noise.weights.sum())
    if earlier:
        gram, moments = gram + earlier["gram"], moments + earlier["moments"]
        precision, total = precision + earlier["precision"], total + earlier["samples"]
    return EdgeStatistics(gram=gram, moments=moments, precision=precision, samples=total)


def fit_response(statistics: EdgeStatistics) -> EdgeResponse:
    """The spatial patterns that the edges explain most of, and the posterior mean along each."""
    gram, moments = statistics["gram"], statistics["moments"]
    precision = (statistics["precision"] + np.eye(moments.shape[1])) / (statistics["samples"] + 1)
    explained = moments.T @ np.linalg.solve(gram + np.eye(len(gram)) / _FIRST_VARIANCE, moments)
    patterns = eigh(explained, precision)[1][:, ::-1][:, :_COMPONENTS]
    coefficients = np.column_stack([_posterior_mean(gram, own) for own in (moments @ patterns).T])
    coefficients *= statistics["samples"] / (statistics["samples"] + _HALF_TRUST_SECONDS * RATE)
    split = TRAINS * waveforms().shape[1]
    return EdgeResponse(
        patterns=patterns.astype(np.float32),
        edges=(waveforms() @ coefficients[:split].reshape(TRAINS, -1, patterns.shape[1])).astype(np.float32),
        onset=(waveforms(onset=True) @ coefficients[split:]).astype(np.float32),
    )


def without_onset(response: EdgeResponse, samples: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Whitened samples of shape (times, signals), less what all codes evoke as a trial starts."""
    onset, rest = response["onset"][: len(samples)] @ response["patterns"].T, samples.copy()
    rest[: len(onset)] -= onset * held[: len(onset), None]
    return rest


def match(response: EdgeResponse, templates: np.ndarray, noise: Weighed) -> Match:
    """``templates`` has shape (codes, times, components), and is longer than the trial by the SHIFTS."""
    patterns, length, reach = response["patterns"], len(noise.samples), SHIFTS.max()
    templates = templates[:, : length + reach]
    both = np.column_stack([noise.weighted @ patterns, noise.weights])
    padded = np.pad(both, ((reach, 2 * reach), (0, 0)))
    early = np.stack([padded[reach + shift :][: length + reach] for shift in SHIFTS])
    flat = templates.reshape(-1, templates.shape[2])
    power = np.einsum("tc,tc->t", flat @ (patterns.T @ noise.precision @ patterns), flat)
    product = early[..., :-1].reshape(len(SHIFTS), -1) @ flat.reshape(len(templates), -1).T
    return Match(product.astype(float), (early[..., -1] @ power.reshape(len(templates), -1).T).astype(float))


def _design(trains: np.ndarray) -> np.ndarray:
    """Shape (times, regressors): those of each train, and then those of the onset."""
    onset = waveforms(onset=True)[: trains.shape[1]]
    return np.hstack(
        [regressors(trains, waveforms()), np.pad(onset, ((0, trains.shape[1] - len(onset)), (0, 0)))]
    )


def _posterior_mean(gram: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Each train has one prior variance, which maximises the evidence (MacKay 1992)."""
    train = np.minimum(np.arange(len(gram)) // waveforms().shape[1], TRAINS)
    prior = np.full(len(gram), _FIRST_VARIANCE)
    for _ in range(_ROUNDS):
        covariance = np.linalg.inv(gram + np.diag(1 / prior))
        mean = covariance @ moments
        power = np.bincount(train, mean**2) + _VARIANCE_WEIGHT * _FIRST_VARIANCE
        prior = (power / (np.bincount(train, 1 - covariance.diagonal() / prior) + _VARIANCE_WEIGHT))[train]
    return mean
