"""Reduce a large montage to the few signals that carry the response."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
from scipy.linalg import eigh

from decoder.signal.channels import canonical
from decoder.ssvep.flicker import Sinusoids

MOST_SIGNALS = 12
_LEARNT_SIGNALS = 4
_VISUAL_FIRST = (
    *("OZ", "O1", "O2", "POZ", "PO3", "PO4", "PO7", "PO8", "PZ", "PO5", "PO6", "IZ", "PO9", "PO10"),
    *("P3", "P4", "P7", "P8", "P1", "P2", "P5", "P6", "CPZ", "CP1", "CP2", "CZ", "C3", "C4"),
)


class ChannelReduction(TypedDict):
    projection: np.ndarray  # (signals, channels)
    covariance: np.ndarray  # (channels, channels), to rebuild a channel that fails later


def visual_rows(channels: Sequence[str], count: int) -> list[int]:
    """The channels nearest the visual cortex. Where names do not tell, they are spread over the rest."""
    names = [canonical(name) for name in channels]
    rows = [names.index(name) for name in _VISUAL_FIRST if name in names][:count]
    others = [row for row in range(len(names)) if row not in rows]
    spread = np.linspace(0, len(others) - 1, min(count - len(rows), len(others))).astype(int)
    return sorted([*rows, *(others[position] for position in spread)])


def fit_reduction(
    X: np.ndarray, y: np.ndarray, channels: Sequence[str], flicker: Sinusoids
) -> ChannelReduction:
    """A small montage stays whole. A large one gives its visual channels, and filters learnt over all.

    The filters maximise the power at the attended flicker against the rest. X is (epochs, channels, times).
    """
    identity = np.eye(len(channels))
    if not np.any(y >= 0):
        return ChannelReduction(projection=identity[visual_rows(channels, MOST_SIGNALS)], covariance=identity)
    if len(channels) <= MOST_SIGNALS:
        return ChannelReduction(projection=identity, covariance=scatter(X))
    slopes = np.diff(X)  # flattens the spectrum, or the slowest waves would decide
    steady = flicker.steady_part(slopes, y)
    filters = discriminant_filters(scatter(steady), scatter(slopes - steady), _LEARNT_SIGNALS)
    visual = identity[visual_rows(channels, MOST_SIGNALS - _LEARNT_SIGNALS)]
    return ChannelReduction(projection=np.vstack([visual, filters]), covariance=scatter(X))


def project(reduction: ChannelReduction, X: np.ndarray) -> np.ndarray:
    """Shape (epochs, signals, times), NaN at the moments that were lost.

    A channel that lacks much of what the others hold is replaced by its best guess from them.
    """
    covariance = loaded(reduction["covariance"], 1e-3)
    projected = np.full((len(X), len(reduction["projection"]), X.shape[2]), np.nan)
    for epoch, out in zip(X, projected, strict=True):
        held = np.isfinite(epoch).sum(axis=1)
        good = held >= 0.75 * held.max()
        projection = reduction["projection"]
        if not good.all():
            projection = projection @ np.linalg.solve(covariance[np.ix_(good, good)], covariance[good]).T
        whole = np.isfinite(epoch[good]).all(axis=0)
        out[:, whole] = projection @ epoch[good][:, whole]
    return projected


def scatter(X: np.ndarray) -> np.ndarray:
    """The sum of products between channels, of epochs shaped (epochs, channels, times)."""
    held = np.nan_to_num(X)
    return np.sum(held @ held.mT, axis=0)


def loaded(covariance: np.ndarray, share: float) -> np.ndarray:
    """With a share of its diagonal added: invertible even for bridged, flat or re-referenced channels."""
    diagonal = covariance.diagonal()
    return covariance + np.diag(share * diagonal + 1e-9 * diagonal.mean() + 1e-30)


def discriminant_filters(signal: np.ndarray, noise: np.ndarray, count: int) -> np.ndarray:
    """The spatial filters with the highest ratio of signal to noise, best first: (count, channels)."""
    return eigh(signal, loaded(noise, 1e-3))[1].T[::-1][:count]
