"""From the scores of flashes to evidence about symbols, allowing for responses that overlap and vary.

Plainly adding scores treats every target response as alike. They are not: one that closely follows another
is much weaker, attention differs from selection to selection, and now and then a flash is missed or an
artefact mimics a response. A plain sum is too sure of itself, and too hard on the true symbol.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

_RECOVERY_SECONDS = 0.2
_ATTENTION = np.array([0.5, 0.75, 1.0, 1.25, 1.5])  # the response's size in a selection, against the usual
_LOG_ATTENTION_PRIOR = np.log([0.06, 0.24, 0.4, 0.24, 0.06])
_MISSED = 0.02  # the share of targets that draw no response
_MIMICKED = 0.002  # the share of other flashes that look like a target


def recovery(seconds: np.ndarray) -> np.ndarray:
    """The size of a target response this long after the previous one, from 0 to 1."""
    return 1 - np.exp(-np.abs(seconds) / _RECOVERY_SECONDS)


def target_strengths(y: np.ndarray, groups: np.ndarray, onsets: np.ndarray | None) -> np.ndarray:
    """Each flash's ``recovery`` if it was a target, and otherwise 0."""
    strengths, targets = y.astype(float), np.flatnonzero(y)
    if onsets is not None:
        follows = np.diff(groups[targets]) == 0
        strengths[targets[1:][follows]] = recovery(np.diff(onsets[targets])[follows])
    return strengths


@dataclass(frozen=True)
class ScoreModel:
    """How a decoder's calibrated scores behaved on held-out flashes."""

    separation: float  # the targets' mean score, less the others'
    recovery: float  # the targets' mean

    @classmethod
    def fit(cls, scores: np.ndarray, strengths: np.ndarray) -> Self:
        is_target = strengths > 0
        if is_target.all() or not is_target.any():
            return cls(0.0, 1.0)
        separation = scores[is_target].mean() - scores[~is_target].mean()
        return cls(max(float(separation), 0.0), float(strengths[is_target].mean()))


class RecoveryTracker:
    """How strong a response each symbol's flash would draw, if that symbol were the target."""

    def __init__(self, symbols: int) -> None:
        self._last_lit = np.full(symbols, -np.inf)

    def flash(self, seconds: float, lit: np.ndarray) -> np.ndarray:
        strengths = recovery(seconds - self._last_lit) * lit
        self._last_lit[lit] = seconds
        return strengths


class FlashEvidence:
    """Each symbol's log-likelihood ratio within one selection."""

    def __init__(self, model: ScoreModel, symbols: int) -> None:
        self._model = model
        self._totals = np.tile(_LOG_ATTENTION_PRIOR[:, None], symbols)

    def add(self, score: float, strengths: np.ndarray) -> np.ndarray:
        """Take a flash's score and each symbol's strength in it; return the evidence so far."""
        size = np.outer(_ATTENTION, strengths / self._model.recovery)
        ratio = size * score + size * (1 - size) * self._model.separation / 2  # exact for normal scores
        self._totals += _mixture(ratio, 1 - _MISSED) - _mixture(ratio, _MIMICKED)
        return np.logaddexp.reduce(self._totals, axis=0)


def _mixture(log_ratio: np.ndarray, share: float) -> np.ndarray:
    """The log-likelihood ratio when only this share of flashes draws a response."""
    return np.logaddexp(log_ratio + np.log(share), np.log(1 - share))
