"""The free-running response: sinusoids of unknown phase, whose strength and topography are learnt.

Each harmonic's complex amplitude over the whitened signals is Gaussian with zero mean, and is integrated out.
Equations: docs/methods.md, "Free-running term".
"""

from itertools import pairwise
from typing import TypedDict

import numpy as np
from scipy.special import gammaincinv

from decoder.ssvep.flicker import HARMONICS, Sinusoids
from decoder.trials.noise import Whitened

# Set in development; no derivation or tuning is on record.
_PRIOR_SNR = 10.0 / np.arange(1, HARMONICS + 1) ** 2  # each harmonic's signal-to-noise ratio after a second
_PRIOR_TRIALS = 1.0  # the weight of that prior
_POOLED_TRIALS = 1.5  # the weight of all targets' covariance beside a target's own
_DIFFUSE_SHARE = 0.1  # of the strength, added evenly in all directions
_LEVEL_PRIOR = 32.0  # the weight of a noise level of 1, in trials × signals
_SILENT = 0.25  # a noise level below this marks a frequency that was filtered out


class Rhythms(TypedDict):
    """The eigenvectors and eigenvalues of each amplitude's covariance. Models store the keys."""

    directions: np.ndarray  # (classes, harmonics, signals, signals): complex filters, as columns
    strengths: np.ndarray  # (classes, harmonics, signals): ratio of signal to noise that one sample adds


def fit_rhythms(white: Whitened, y: np.ndarray, flicker: Sinusoids) -> Rhythms:
    """Learn the covariance of each class's amplitude at each harmonic.

    With no attended trial, it is the prior: ``_PRIOR_SNR``, spread evenly over the signals.

    Parameters
    ----------
    white : Whitened
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest.
    flicker : Sinusoids
    """
    classes, signals = len(flicker.frequencies), white.samples.shape[2]
    counts = white.weights.sum(axis=1)
    amplitudes = _demodulate(white, flicker, 0, white.weights.shape[1])
    amplitudes /= np.sqrt(np.maximum(counts, 1))[:, None, None, None]
    levels = _noise_levels(amplitudes, y)
    audible = (levels > _SILENT) & flicker.carriers(1)[..., 0].astype(bool)
    scales = audible / np.sqrt(np.maximum(levels, _SILENT))
    attended = np.flatnonzero(y >= 0)
    responses, y, counts = (
        (amplitudes * scales[..., None])[attended, y[attended]],
        y[attended],
        counts[attended],
    )
    diffuse = np.eye(signals) / signals
    prior = _PRIOR_SNR[:, None, None] / flicker.rate * diffuse
    pooled = _shrunk_covariance(responses, counts, prior, _PRIOR_TRIALS)
    pooled += _DIFFUSE_SHARE * np.trace(pooled, axis1=1, axis2=2)[:, None, None] * diffuse
    own = [
        _shrunk_covariance(responses[y == k], counts[y == k], pooled, _POOLED_TRIALS) for k in range(classes)
    ]
    strengths, directions = np.linalg.eigh(own)
    return Rhythms(
        directions=(directions.conj() * scales[..., None, None]).astype(np.complex64),
        strengths=(np.maximum(strengths, 0) * audible[..., None]).astype(np.float32),
    )


def _noise_levels(amplitudes: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The power at each harmonic while its class is not attended; 1 if the whitening were perfect.

    From amplitudes of shape (epochs, classes, harmonics, signals) to shape (classes, harmonics).
    """
    signals = amplitudes.shape[3]
    # The power of white noise has a gamma distribution, whose median this divides by.
    power = np.sum(np.abs(amplitudes) ** 2, axis=3) / gammaincinv(signals, 0.5)
    levels = np.ones(amplitudes.shape[1:3])
    for target in range(len(levels)):
        if len(others := power[y != target, target]):
            trust = len(others) / (len(others) + _LEVEL_PRIOR / signals)
            levels[target] = np.median(others, axis=0) ** trust
    return levels


def _shrunk_covariance(
    responses: np.ndarray, counts: np.ndarray, prior: np.ndarray, weight: float
) -> np.ndarray:
    """The covariance that one sample adds, shape (harmonics, signals, signals), drawn toward a prior.

    ``responses`` is (trials, harmonics, signals), ``counts`` the samples in each trial, and ``weight`` that
    of the prior in trials. Eigenvalues that noise alone could give are dropped, and the rest shrunk for
    the Frobenius loss (Donoho, Gavish and Johnstone 2018).
    """
    trials, _, signals = responses.shape
    if not trials:
        return prior.astype(complex)
    observed, vectors = np.linalg.eigh(np.einsum("nha,nhb->hab", responses, responses.conj()) / trials)
    ratio = signals / trials
    excess = np.maximum(observed - 1 - ratio, 2 * ratio**0.5)
    spikes = (excess + np.sqrt(np.maximum(excess**2 - 4 * ratio, 0))) / 2
    shrunk = (spikes**2 - ratio) / (spikes + ratio) / max(counts.mean(), 1)
    return (trials * (vectors * shrunk[:, None]) @ vectors.conj().mT + weight * prior) / (trials + weight)


def _demodulate(white: Whitened, flicker: Sinusoids, first: int, last: int) -> np.ndarray:
    """Weighted Fourier sums, shape (epochs, classes, harmonics, signals)."""
    carriers = flicker.carriers(last)[..., first:]
    weighted = white.samples[:, first:last] * white.weights[:, first:last, None]
    sums = (carriers.reshape(-1, last - first) @ weighted.astype(np.complex64)).conj()
    return sums.reshape(len(weighted), *carriers.shape[:2], weighted.shape[2])


def free_evidence(
    rhythms: Rhythms, white: Whitened, flicker: Sinusoids, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh the power at each class's harmonics, with their amplitudes integrated out.

    Parameters
    ----------
    rhythms : Rhythms
    white : Whitened
    flicker : Sinusoids
    starts, ends : ndarray of int, shapes (starts,) and (ends,)
        In samples from the onset, ascending. A start beyond an end leaves no samples, and gives 0.

    Returns
    -------
    since, before : ndarray, shape (epochs, ends, starts, classes)
        Log-likelihood ratios, against background alone, of the samples between each start and end, and of
        those before the start.
    """
    edges = np.unique([0, *ends, *np.minimum(starts, ends[-1])])
    pieces = [_demodulate(white, flicker, *span) for span in pairwise(edges)]
    sums = np.cumsum([np.zeros_like(pieces[0]), *pieces], axis=0)
    sums = (sums.transpose(1, 2, 3, 0, 4) @ rhythms["directions"]).transpose(0, 3, 1, 2, 4)
    counts = np.pad(white.weights.cumsum(axis=1), ((0, 0), (1, 0)))[:, edges, None, None, None]

    def ratio(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
        gained = rhythms["strengths"] * counts
        power = sums.real**2 + sums.imag**2
        return np.sum(power * rhythms["strengths"] / (1 + gained) - np.log1p(gained), axis=(-2, -1))

    since = np.searchsorted(edges, np.minimum(starts, ends[:, None]))
    after = [
        ratio(sums[:, [end]] - sums[:, begun], counts[:, [end]] - counts[:, begun])
        for end, begun in zip(np.searchsorted(edges, ends), since, strict=True)
    ]
    return np.stack(after, axis=1), ratio(sums, counts)[:, since]
