"""From the scores of flashes to evidence about symbols, allowing for responses that overlap and vary.

Plainly adding scores treats every target response as alike. They are not: one that closely follows another
is much weaker (Martens et al. 2009), attention differs from selection to selection, and now and then a flash
is missed or an artefact mimics a response. A plain sum is too sure of itself, and too hard on the true
symbol. Equations: docs/methods.md, "Evidence for symbols".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

# Set in development; no derivation or tuning is on record.
_RECOVERY_SECONDS = 0.2  # the time constant with which a response regains its size after the last
_LOG_ATTENTION_PRIOR = np.log([0.06, 0.24, 0.4, 0.24, 0.06])  # of _ATTENTION: near a normal of deviation 0.25
_MISSED = 0.02  # the share of targets that draw no response
_MIMICKED = 0.002  # the share of non-targets that look like a target

# Adjusted in development on the benchmark recordings; the criterion is not on record.
_ATTENTION = np.array([0.5, 0.75, 1.0, 1.25, 1.5])  # the response's size in a selection, against the mean


def recovery(seconds: np.ndarray) -> np.ndarray:
    """The size of a target response this long after the previous one, from 0 to 1."""
    return 1 - np.exp(-np.abs(seconds) / _RECOVERY_SECONDS)


def target_strengths(y: np.ndarray, groups: np.ndarray, onsets: np.ndarray | None) -> np.ndarray:
    """How strong a response each labelled flash should draw.

    Parameters
    ----------
    y : ndarray, shape (flashes,)
        1 for a target and 0 for a non-target, in the order shown.
    groups : ndarray, shape (flashes,)
        Each flash's selection.
    onsets : ndarray, shape (flashes,), or None
        In seconds. With None, every target counts in full.

    Returns
    -------
    strengths : ndarray, shape (flashes,)
        0 for a non-target, 1 for a selection's first target, and the ``recovery`` of each later one.
    """
    strengths, targets = y.astype(float), np.flatnonzero(y)
    if onsets is not None:
        follows = np.diff(groups[targets]) == 0
        strengths[targets[1:][follows]] = recovery(np.diff(onsets[targets])[follows])
    return strengths


@dataclass(frozen=True)
class ScoreModel:
    """How a decoder's calibrated scores behaved on held-out flashes. Models store the fields.

    Attributes
    ----------
    separation : float
        The targets' mean score less the non-targets'. For normal scores, it is the squared d'.
    recovery : float
        The targets' mean strength.
    """

    separation: float
    recovery: float

    @classmethod
    def fit(cls, scores: np.ndarray, strengths: np.ndarray) -> Self:
        """From log-likelihood ratios and ``target_strengths``, both of shape (flashes,)."""
        is_target = strengths > 0
        if is_target.all() or not is_target.any():
            return cls(0.0, 1.0)
        separation = scores[is_target].mean() - scores[~is_target].mean()
        return cls(max(float(separation), 0.0), float(strengths[is_target].mean()))


class RecoveryTracker:
    """``target_strengths`` within one selection, under each hypothesis about which symbol is the target."""

    def __init__(self, symbols: int) -> None:
        self._last_lit = np.full(symbols, -np.inf)

    def flash(self, seconds: float, lit: np.ndarray) -> np.ndarray:
        """Take a flash's onset and a mask of the symbols lit; return the strengths. Both are (symbols,)."""
        strengths = recovery(seconds - self._last_lit) * lit
        self._last_lit[lit] = seconds
        return strengths


class FlashEvidence:
    """Each symbol's log-likelihood ratio within one selection, against nothing being attended.

    Parameters
    ----------
    model : ScoreModel
    symbols : int
        How many there are.
    """

    def __init__(self, model: ScoreModel, symbols: int) -> None:
        self._model = model
        self._totals = np.tile(_LOG_ATTENTION_PRIOR[:, None], symbols)

    def add(self, score: float, strengths: np.ndarray) -> np.ndarray:
        """Take one more flash.

        Parameters
        ----------
        score : float
            Its calibrated log-likelihood ratio.
        strengths : ndarray, shape (symbols,)
            From ``RecoveryTracker.flash``.

        Returns
        -------
        evidence : ndarray, shape (symbols,)
            Of all flashes so far, with the level of attention summed out.
        """
        size = np.outer(_ATTENTION, strengths / self._model.recovery)
        # A normal log-likelihood ratio has variance d and mean -d/2, to which a response adds size × d.
        ratio = size * score + size * (1 - size) * self._model.separation / 2
        self._totals += _mixture(ratio, 1 - _MISSED) - _mixture(ratio, _MIMICKED)
        return np.logaddexp.reduce(self._totals, axis=0)


def _mixture(log_ratio: np.ndarray, share: float) -> np.ndarray:
    """The log-likelihood ratio when only this share of flashes draws a response."""
    return np.logaddexp(log_ratio + np.log(share), np.log(1 - share))
