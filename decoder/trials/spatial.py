"""Spatial filters, and the reduction of a large montage to the few signals that carry the response.

Equations: docs/methods.md, "Channel reduction".
"""

from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np
from scipy.linalg import eigh

from decoder.signal.channels import canonical

# Set in development; no derivation or tuning is on record.
MOST_SIGNALS = 12  # only two of the benchmark's people have more channels, to vouch for this or the next
_LEARNT_SIGNALS = 4
_FEWEST_HELD = 0.75  # of the samples of the most complete channel; a channel with fewer is rebuilt
_LOADING = 1e-3  # of a covariance between channels, before it is inverted
_VISUAL_FIRST = (
    *("OZ", "O1", "O2", "POZ", "PO3", "PO4", "PO7", "PO8", "PZ", "PO5", "PO6", "IZ", "PO9", "PO10"),
    *("P3", "P4", "P7", "P8", "P1", "P2", "P5", "P6", "CPZ", "CP1", "CP2", "CZ", "C3", "C4"),
)

_FLAT_LOADING = 1e-9  # of the mean variance, for a channel that has none of its own

Explained = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from X and y to the response in X


class ChannelReduction(TypedDict):
    """The map from channels to signals. Models store the keys."""

    projection: np.ndarray  # (signals, channels)
    covariance: np.ndarray  # (channels, channels), to rebuild a channel that fails later


def visual_rows(channels: Sequence[str], count: int) -> list[int]:
    """The rows of ``count`` channels near the visual cortex; evenly spread where names do not tell."""
    names = [canonical(name) for name in channels]
    rows = [names.index(name) for name in _VISUAL_FIRST if name in names][:count]
    others = [row for row in range(len(names)) if row not in rows]
    spread = np.linspace(0, len(others) - 1, min(count - len(rows), len(others))).astype(int)
    return sorted([*rows, *(others[position] for position in spread)])


def fit_reduction(
    X: np.ndarray, y: np.ndarray, channels: Sequence[str], explained: Explained
) -> ChannelReduction:
    """Keep a small montage whole. Of a large one, keep the visual channels and filters learnt over all.

    The filters maximise the power of the response against the rest. With no attended trial there
    are none, and more visual channels take their place.

    Parameters
    ----------
    X : ndarray, shape (epochs, channels, times)
        In µV, with NaN for what was lost.
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest.
    channels : sequence of str
    explained : callable
        Gives what the attended stimuli explain of such epochs.
    """
    identity = np.eye(len(channels))
    if not np.any(y >= 0):
        return ChannelReduction(projection=identity[visual_rows(channels, MOST_SIGNALS)], covariance=identity)
    if len(channels) <= MOST_SIGNALS:
        return ChannelReduction(projection=identity, covariance=scatter(X))
    slopes = np.diff(X)  # flattens the spectrum, or the slowest waves would decide
    response = explained(slopes, y)
    filters = discriminant_filters(scatter(response), scatter(slopes - response), _LEARNT_SIGNALS)
    visual = identity[visual_rows(channels, MOST_SIGNALS - _LEARNT_SIGNALS)]
    return ChannelReduction(projection=np.vstack([visual, filters]), covariance=scatter(X))


def project(reduction: ChannelReduction, X: np.ndarray) -> np.ndarray:
    """Apply a reduction. A channel that lacks much of what the others hold is first regressed on them.

    Parameters
    ----------
    reduction : ChannelReduction
    X : ndarray, shape (epochs, channels, times)
        In µV, with NaN for what was lost.

    Returns
    -------
    signals : ndarray, shape (epochs, signals, times)
        NaN at the samples that any remaining channel lost.
    """
    covariance = loaded(reduction["covariance"], _LOADING)
    projected = np.full((len(X), len(reduction["projection"]), X.shape[2]), np.nan)
    for epoch, out in zip(X, projected, strict=True):
        held = np.isfinite(epoch).sum(axis=1)
        good = held >= _FEWEST_HELD * held.max()
        projection = reduction["projection"]
        if not good.all():
            projection = projection @ np.linalg.solve(covariance[np.ix_(good, good)], covariance[good]).T
        whole = np.isfinite(epoch[good]).all(axis=0)
        out[:, whole] = projection @ epoch[good][:, whole]
    return projected


def scatter(X: np.ndarray) -> np.ndarray:
    """The sum of outer products, shape (channels, channels), of (epochs, channels, times). NaN is 0."""
    held = np.nan_to_num(X)
    return np.sum(held @ held.mT, axis=0)


def loaded(covariance: np.ndarray, share: float) -> np.ndarray:
    """Diagonal loading by this share: invertible even for bridged, flat or re-referenced channels."""
    diagonal = covariance.diagonal()
    return covariance + np.diag(share * diagonal + _FLAT_LOADING * diagonal.mean() + 1e-30)


def discriminant_filters(signal: np.ndarray, noise: np.ndarray, count: int) -> np.ndarray:
    """The spatial filters with the highest ratio of signal to noise: generalised eigenvectors.

    Parameters
    ----------
    signal, noise : ndarray, shape (channels, channels)
        Covariances.
    count : int

    Returns
    -------
    filters : ndarray, shape (count, channels)
        Best first. Each passes noise of unit variance.
    """
    return eigh(signal, loaded(noise, _LOADING))[1].T[::-1][:count]
