"""The part of a phase-locked response that its harmonics leave, learnt from how repeated trials agree.

A screen draws flicker in frames, and the neighbours flicker too. Both draw responses between the harmonics
that are the same in every trial of a target. Equations: docs/methods.md, "Remainder".
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, cg

from decoder.trials.noise import Whitened
from decoder.trials.spatial import scatter

# Selected on held-out calibration runs.
_SMOOTHING_HZ = 3.0  # the deviation of the Gaussian that smooths the spectra

_TOLERANCE = 1e-3  # of the conjugate gradients


def fit_remainder(residuals: Whitened, members: np.ndarray, rate: float) -> np.ndarray:
    """Each class's posterior mean, under a stationary Gaussian process that all classes share as a prior.

    Its covariance is that between different trials of one class, to which the background adds nothing.
    So the remainder is zero unless trials agree more than by chance, and if no class has a second trial.

    Parameters
    ----------
    residuals : Whitened
        Attended trials, less their harmonics and onset response.
    members : ndarray, shape (classes, epochs)
        1 where a trial attends a class, else 0.
    rate : float
        Hz.

    Returns
    -------
    remainder : ndarray, shape (classes, times, signals)
    """
    weights, weighted = residuals.weights, residuals.samples * residuals.weights[..., None]
    counts, sums = members @ weights, np.tensordot(members, weighted, 1)
    pairs = float(np.sum((members.T @ members - np.eye(len(weights))) @ weights * weights))
    if not (pairs > 0 and weighted.any()):
        return np.zeros_like(sums)
    size = next_fast_len(2 * weights.shape[1], real=True)  # padded, so that the end does not wrap around

    def spectrum(series: np.ndarray) -> np.ndarray:
        power = np.sum(np.abs(rfft(series, size, axis=1)) ** 2, axis=0)
        return gaussian_filter1d(power, _SMOOTHING_HZ / rate * size, axis=0, mode="mirror")

    between = (scatter(sums.mT) - scatter(weighted.mT)) / pairs
    observed, directions = np.linalg.eigh(between)
    own = spectrum(weighted @ directions)
    total = own / np.sum(weights**2)
    # Chance alone gives eigenvalues up to the edge of Wigner's semicircle. This is the Frobenius shrinker.
    edge = 2 * np.sqrt(len(observed) * np.mean(total**2) / pairs)
    if not (kept := observed > edge).any():
        return np.zeros_like(sums)
    variances, directions = np.sqrt(observed[kept] ** 2 - edge**2), directions[:, kept]
    sums = sums @ directions
    shape = np.maximum((spectrum(sums) - own[:, kept]) @ variances, 0)
    signal = np.outer(shape / shape.mean(), variances)
    shares = signal / np.maximum(total[:, kept], signal + 1e-30)
    return (_posterior_mean(sums, counts, shares, size) @ directions.T).astype(np.float32)


def _posterior_mean(sums: np.ndarray, counts: np.ndarray, prior: np.ndarray, size: int) -> np.ndarray:
    """Shaped like ``sums``, (classes, times, directions), whose weights add up to ``counts``.

    ``prior`` is a spectrum against noise of 1, for a transform of ``size`` samples. This would be a Wiener
    filter, but trials differ in length and in what they lost.
    """
    root = np.sqrt(counts)[..., None]

    def spread(flat: np.ndarray) -> np.ndarray:
        series = root * flat.reshape(sums.shape)
        return irfft(prior * rfft(series, size, axis=1), size, axis=1)[:, : sums.shape[1]]

    covariance = LinearOperator(
        (sums.size,) * 2, lambda flat: flat + (root * spread(flat)).ravel(), dtype=float
    )
    return spread(cg(covariance, (sums / np.maximum(root, 1e-9)).ravel(), rtol=_TOLERANCE)[0])
