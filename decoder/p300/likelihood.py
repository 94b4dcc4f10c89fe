"""From the scores of flashes, whole or under way, to evidence about symbols.

Plainly adding scores treats every target response as alike, and each score as its own flash's alone. They
are not: responses weaken and overlap, a selection's first flash startles, now and then a flash is missed,
and attention can lapse. A plain sum is too sure of itself, and too hard on the true symbol.
Equations: docs/methods.md, "Evidence for symbols".
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from decoder.calibration import fit_llr
from decoder.p300.overlap import RECOVERY_SECONDS, Overlap, RecoveryTracker, target_strengths

# Selected by leaving each person out: benchmarks/p300_settings.py
_MISSED = 0.02  # the share of targets that draw no response
_LAPSES = 0.05  # the share of selections in which attention lapses
_LAPSE_SIZE = 0.3  # of the responses then
_STARTLE_DEVIATION = 0.5  # of the prior on the first flash's response, in target responses

_OVERLAPPING = 64  # earlier flashes that are remembered: 0.8 s of them at 80 a second


@dataclass(frozen=True)
class ScoreModel:
    """How a decoder's scores behaved on held-out flashes. Models store the fields.

    The defaults are those of the first release, which stored only the first two.

    Attributes
    ----------
    separation : float
        What an average target adds to its own score. For normal scores, it is the squared d'.
    recovery : float
        The targets' mean strength.
    recovery_seconds : float
        The time constant that those strengths were computed with.
    slope, intercept : float
        Make a score the log-likelihood ratio of its flash if no other flash drew a response.
    startle : float
        The response to a selection's first flash where that is no target, in target responses.
    """

    separation: float
    recovery: float
    recovery_seconds: float = 0.2
    slope: float = 1.0
    intercept: float = 0.0
    startle: float = 0.0

    @classmethod
    def fit(
        cls, scores: np.ndarray, y: np.ndarray, groups: np.ndarray, onsets: np.ndarray, overlap: Overlap
    ) -> Self:
        """From held-out log-likelihood ratios, and the arguments of ``target_strengths``."""
        is_target = y == 1
        if is_target.all() or not is_target.any() or not np.ptp(scores):
            return cls(0.0, 1.0)
        strengths = target_strengths(y, groups, onsets, RECOVERY_SECONDS)
        recovery = max(float(strengths[is_target].mean()), 1e-3)
        sizes = strengths / recovery
        spill = overlap.spill(sizes, groups, onsets)
        gain = max(float(np.polyfit(sizes + spill, scores, 1)[0]), 0.0)
        alone = scores - gain * spill
        slope, intercept = fit_llr(alone, y).tolist()
        first = alone[~is_target & (np.diff(groups, prepend=-1) != 0)] - alone[~is_target].mean()
        startle = slope * first.sum() / (slope * gain * len(first) + _STARTLE_DEVIATION**-2)
        return cls(slope * gain, recovery, RECOVERY_SECONDS, slope, intercept, float(np.clip(startle, 0, 1)))

    @property
    def possible(self) -> bool:
        positive = self.separation >= 0 and 0 < self.recovery <= 1 and self.recovery_seconds > 0
        return positive and bool(np.isfinite(list(vars(self).values())).all())


@dataclass(frozen=True)
class Expected:
    """What one flash should score, for each symbol that it lit if that is the target."""

    lit: np.ndarray  # (lit,) indices of symbols
    sizes: np.ndarray  # (lit,) of its own response, where 1 is an average target's
    spill: np.ndarray  # (samples + 1, lit) from the responses to earlier flashes
    otherwise: float  # the size of its response if it is no target


class FlashEvidence:
    """Each symbol's log-likelihood ratio within one selection, against nothing being attended.

    Each flash is given to ``expect`` when it is shown, and its ``terms`` to ``add`` when its epoch is whole.
    """

    def __init__(self, model: ScoreModel, overlap: Overlap, symbols: int) -> None:
        self._model, self._overlap = model, overlap
        self._recovery = RecoveryTracker(symbols, model.recovery_seconds)
        self._onsets: deque[float] = deque(maxlen=_OVERLAPPING)
        self._sizes: deque[np.ndarray] = deque(maxlen=_OVERLAPPING)
        self._attention = np.array([1, _LAPSE_SIZE])[:, None, None]
        self._totals = np.outer(np.log([1 - _LAPSES, _LAPSES + 1e-300]), np.ones(symbols))

    def expect(self, seconds: float, lit: np.ndarray) -> Expected:
        """Take the next flash's onset, and a mask of the symbols lit."""
        sizes, indices = self._recovery.flash(seconds, lit) / self._model.recovery, np.flatnonzero(lit)
        earlier = np.reshape(self._sizes, (-1, len(lit)))[:, indices]
        spill = self._overlap.after(seconds - np.array(self._onsets)).T @ earlier
        otherwise = 0.0 if self._onsets else self._model.startle
        self._onsets.append(seconds)
        self._sizes.append(sizes)
        return Expected(indices, sizes[indices], spill, otherwise)

    def terms(self, flash: Expected, scores: np.ndarray) -> np.ndarray:
        """What a flash adds at each level of attention, shape (samples, levels, symbols).

        ``scores`` holds its calibrated score after each number of samples, up to the whole epoch. The last
        alone will do.
        """
        model, last = self._model, slice(-len(scores), None)
        shares = self._overlap.shares[last, None]
        scores, separations = (
            model.slope * scores[:, None] + model.intercept * shares,
            model.separation * shares,
        )
        alone = scores - self._attention * model.separation * flash.spill[last]
        terms = np.zeros((len(scores), *self._totals.shape))
        terms[..., flash.lit] = (
            _log_ratio(alone, self._attention * flash.sizes, separations)
            - _log_ratio(scores, flash.otherwise, separations)
        ).transpose(1, 0, 2)
        return terms

    def add(self, terms: np.ndarray) -> None:
        """Count a whole flash's terms, shape (levels, symbols), for good."""
        self._totals += terms

    def evidence(self, under_way: Sequence[np.ndarray] = ()) -> np.ndarray:
        """Shape (symbols,), from the whole flashes and these terms of others, with attention summed out."""
        return np.logaddexp(*sum(under_way, self._totals))


def _log_ratio(score: np.ndarray, size: np.ndarray | float, separation: np.ndarray) -> np.ndarray:
    """Of a response of this size, unless the flash was missed, against none."""
    # A normal log-likelihood ratio has variance d and mean -d/2, to which a response adds size × d.
    seen = size * score + size * (1 - size) * separation / 2
    return np.logaddexp(seen + np.log(1 - _MISSED), np.log(_MISSED + 1e-300))
