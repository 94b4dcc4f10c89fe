"""How the responses to a selection's flashes weaken and overlap one another.

A target that closely follows another draws a much weaker response (Martens et al. 2009), and each response
reaches into the scores of its neighbours in time. Equations: docs/methods.md, "Evidence for symbols".
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

RECOVERY_SECONDS = 0.3  # the time constant with which a response regains its size. Selected
_LAGS_A_SAMPLE = 4


def recovery(seconds: np.ndarray, time_constant: float) -> np.ndarray:
    """The size of a target response this long after the previous one, from 0 to 1."""
    return 1 - np.exp(-np.abs(seconds) / time_constant)


def target_strengths(
    y: np.ndarray, groups: np.ndarray, onsets: np.ndarray, time_constant: float
) -> np.ndarray:
    """How strong a response each labelled flash should draw.

    Parameters
    ----------
    y : ndarray, shape (flashes,)
        1 for a target and 0 for a non-target, in the order shown.
    groups : ndarray, shape (flashes,)
        Each flash's selection.
    onsets : ndarray, shape (flashes,)
        In seconds.
    time_constant : float
        Of the recovery, in seconds.

    Returns
    -------
    strengths : ndarray, shape (flashes,)
        0 for a non-target, 1 for a selection's first target, and the ``recovery`` of each later one.
    """
    strengths, targets = y.astype(float), np.flatnonzero(y)
    follows = np.diff(groups[targets]) == 0
    strengths[targets[1:][follows]] = recovery(np.diff(onsets[targets])[follows], time_constant)
    return strengths


class RecoveryTracker:
    """``target_strengths`` within one selection, under each hypothesis about which symbol is the target."""

    def __init__(self, symbols: int, time_constant: float = RECOVERY_SECONDS) -> None:
        self._last_lit, self._time_constant = np.full(symbols, -np.inf), time_constant

    def flash(self, seconds: float, lit: np.ndarray) -> np.ndarray:
        """Take a flash's onset and a mask of the symbols lit; return the strengths. Both are (symbols,)."""
        strengths = recovery(seconds - self._last_lit, self._time_constant) * lit
        self._last_lit[lit] = seconds
        return strengths


@dataclass(frozen=True)
class Overlap:
    """What a target adds to its own score and to those of later flashes, as their samples come in.

    Attributes
    ----------
    table : ndarray, shape (lags + 1, samples + 1)
        For a flash that follows the target by so many quarters of a sample, once so many of its own samples
        are scored. The target's own whole score is 1. The last row is 0, and stands for all longer lags.
    rate : float
        Hz, of those samples.
    """

    table: np.ndarray
    rate: float

    @classmethod
    def of(cls, response: np.ndarray, rate: float) -> Self:
        """From a matched filter's whitened response, shape (components, samples)."""
        products = np.einsum("st,lst->lt", response.T @ response, _advances(response.shape[1]))
        table = np.pad(np.cumsum(products, axis=1), ((0, 1), (1, 0)))
        return cls(table / (table[0, -1] + 1e-30), rate)

    @classmethod
    def unknown(cls) -> Self:
        """Of a decoder that scores only whole epochs, which count as one sample."""
        return cls(np.array([[0.0, 1.0], [0.0, 0.0]]), 1000.0)

    @property
    def shares(self) -> np.ndarray:
        """How much of a flash's evidence is in after each number of samples, from 0 to 1."""
        return self.table[0]

    def after(self, seconds: np.ndarray) -> np.ndarray:
        """The rows for these lags, shape (lags, samples + 1)."""
        rows = np.minimum(np.abs(seconds) * self.rate * _LAGS_A_SAMPLE + 0.5, len(self.table) - 1)
        return self.table[rows.astype(int)]

    def spill(self, sizes: np.ndarray, groups: np.ndarray, onsets: np.ndarray) -> np.ndarray:
        """What the responses of the other flashes add to each whole score. All are of shape (flashes,)."""
        spill = np.zeros(len(sizes))
        for target in np.flatnonzero(sizes):
            others = np.flatnonzero(groups == groups[target])
            others = others[others != target]
            spill[others] += sizes[target] * self.after(onsets[others] - onsets[target])[:, -1]
        return spill


@cache
def _advances(samples: int) -> np.ndarray:
    """Sinc interpolation that moves a time course earlier by each lag: (lags, samples, samples)."""
    times, lags = np.arange(samples), np.arange(_LAGS_A_SAMPLE * samples) / _LAGS_A_SAMPLE
    return np.sinc(times[:, None] - times - lags[:, None, None])
