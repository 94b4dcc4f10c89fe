"""What the methods do to an epoch before they classify it."""

import numpy as np
from scipy.linalg import block_diag
from sklearn.covariance import shrunk_covariance

FLAT = 1e-6  # µV: a channel that varies less than this is dead
WHITENING_SHRINKAGE = 0.02


def standardise(X: np.ndarray) -> np.ndarray:
    """Detrend and z-score each channel of each epoch, shape (epochs, channels, times).

    The papers' 0.1 Hz high-pass, once causal, lets electrode drift and amplifier transients through; the
    detrending removes them. A channel that is flat or has lost samples becomes zeros.
    """
    X = np.array(X, dtype=np.float64, order="C")
    X[~np.isfinite(X).all(axis=-1)] = 0
    ramp = np.linspace(-1, 1, X.shape[-1])
    X -= X.mean(axis=-1, keepdims=True)
    X -= ramp * (X * ramp).sum(axis=-1, keepdims=True) / (ramp @ ramp)
    spread = X.std(axis=-1, keepdims=True)
    return np.divide(X, spread, out=np.zeros_like(X), where=spread > FLAT)


def whitener(epochs: np.ndarray, group_size: int = 1) -> np.ndarray:
    """The symmetric matrix that decorrelates each subject's channels, shape (channels, channels).

    Neighbouring electrodes share most of their noise. Without this, a network overfits a short calibration
    before gradient descent has found the differences between channels that hold the response.
    """
    blocks = []
    for own in np.split(epochs, group_size, axis=1):
        covariance = np.tensordot(own, own, axes=([0, 2], [0, 2])) / own[:, 0].size
        variances, axes = np.linalg.eigh(shrunk_covariance(covariance, WHITENING_SHRINKAGE))
        blocks.append(axes / np.sqrt(np.maximum(variances, FLAT)) @ axes.T)
    return block_diag(*blocks)


def bin_means(X: np.ndarray, bins: int) -> np.ndarray:
    """Decimate the last axis to the means of ``bins`` consecutive stretches."""
    return np.stack([part.mean(axis=-1) for part in np.array_split(X, bins, axis=-1)], axis=-1)


def end_to_end(stacked: np.ndarray, group_size: int) -> np.ndarray:
    """Serial fusion: (epochs, subjects × channels, columns) to (epochs, channels, subjects × columns)."""
    return np.concatenate(np.split(stacked, group_size, axis=1), axis=2)
