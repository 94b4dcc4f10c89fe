"""Scale a classifier's raw scores into log-likelihood ratios, on epochs that it was not fitted on.

Equations: docs/methods.md, "Calibration".
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, softmax

Fold = tuple[np.ndarray, np.ndarray]  # indices to fit on, indices held out

# Set in development; no derivation or tuning is on record.
_TRIAL_FOLDS = 4
_FOLDS = 5
_SLOPE_BOUNDS = 1e-3, 100.0  # log odds for one standard deviation of the scores

_CERTAIN_LOG_ODDS = 30  # expit is within 1e-13 of 0 or 1 here, so the intercept lies in between


def grouped_folds(groups: np.ndarray, count: int = _FOLDS) -> list[Fold]:
    """Up to ``count`` folds of consecutive groups, so that overlapping epochs stay on one side.

    Parameters
    ----------
    groups : ndarray, shape (epochs,)
        Each epoch's selection. A lone group is cut into consecutive parts.
    count : int

    Returns
    -------
    folds : list of (ndarray, ndarray)
        The indices to fit on, and those held out.
    """
    names, position = np.unique(groups, return_inverse=True)
    if len(names) < 2:
        position = np.arange(len(groups))
    units = int(position.max()) + 1
    fold_of = position * min(count, units) // units
    return [(np.flatnonzero(fold_of != f), np.flatnonzero(fold_of == f)) for f in np.unique(fold_of)]


def stratified_folds(y: np.ndarray, count: int = _TRIAL_FOLDS) -> list[Fold]:
    """Indices to fit on and to hold out. Each class of ``y``, shape (epochs,), is spread over the folds."""
    fold_of = np.argsort(np.argsort(y, kind="stable")) % count
    folds = np.unique(fold_of) if len(y) > 1 else ()
    return [(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in folds]


def cross_validate(
    fit_and_score: Callable[[np.ndarray, np.ndarray], np.ndarray], y: np.ndarray, groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Score each flash by a classifier that was fitted without its fold.

    Parameters
    ----------
    fit_and_score : callable
        Takes the indices to fit on and those held out, and returns the scores of the latter.
    y : ndarray, shape (epochs,)
        1 for a target, else 0. A fold that leaves only one class to fit on is skipped.
    groups : ndarray, shape (epochs,)
        As in ``grouped_folds``.

    Returns
    -------
    index, scores : ndarray, shape (scored epochs,)
        In the order of the epochs.
    """
    folds = [(train, test) for train, test in grouped_folds(groups) if len(np.unique(y[train])) > 1]
    if not folds:
        return np.empty(0, int), np.empty(0)
    index = np.concatenate([test for _, test in folds])
    scores = np.concatenate([fit_and_score(train, test) for train, test in folds])
    order = np.argsort(index)
    return index[order], scores[order]


def fit_llr(scores: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Slope and intercept that turn held-out flash scores into log-likelihood ratios.

    Platt's (1999) scaling, whose softened labels keep a few separable flashes from giving certainty. The
    slope stays positive, so scores no better than chance give next to no evidence and keep their order.

    Parameters
    ----------
    scores : ndarray, shape (epochs,)
        In any unit, higher for targets.
    y : ndarray, shape (epochs,)
        1 for a target, else 0.

    Returns
    -------
    scaling : ndarray, shape (2,)
        Slope and intercept, with the targets' prior odds taken out. Zeros for one class or equal scores.
    """
    targets, others = int(np.sum(y == 1)), int(np.sum(y == 0))
    if not targets or not others or np.ptp(scores) == 0:
        return np.zeros(2)
    centre, spread = scores.mean(), scores.std()
    standard = (scores - centre) / spread
    soft = np.where(y == 1, (targets + 1) / (targets + 2), 1 / (others + 2))

    def intercept(slope: float) -> float:
        reach = _CERTAIN_LOG_ODDS + slope * np.abs(standard).max()
        return brentq(lambda b: np.sum(soft - expit(slope * standard + b)), -reach, reach)

    slope = _root(lambda a: float(standard @ (soft - expit(a * standard + intercept(a)))))
    prior_odds = np.log(soft.sum() / (1 - soft).sum())
    return np.array([slope / spread, intercept(slope) - slope * centre / spread - prior_odds])


def apply_llr(scaling: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Log-likelihood ratios from raw scores of any shape, by the ``scaling`` of ``fit_llr``."""
    return scaling[0] * scores + scaling[1]


def fit_temperature(scores: np.ndarray, y: np.ndarray) -> float:
    """The factor that turns held-out class scores into log-likelihoods.

    Labels are softened as if one more trial had gone wrong, so that a flawless calibration stays finite.

    Parameters
    ----------
    scores : ndarray, shape (epochs, classes)
    y : ndarray, shape (epochs,)
        Each epoch's class, as a column of ``scores``.

    Returns
    -------
    factor : float
        The inverse of the softmax temperature. 0 if no score tells the classes apart.
    """
    trials, classes = scores.shape
    centred = scores - scores.mean(axis=1, keepdims=True)
    if not trials or not centred.any():
        return 0.0
    spread = centred.std()
    soft = np.full(scores.shape, 1 / ((trials + 2) * (classes - 1)))
    soft[np.arange(trials), y] = (trials + 1) / (trials + 2)
    standard = centred / spread
    return _root(lambda a: float(np.sum(standard * (soft - softmax(a * standard, axis=1))))) / spread


def log_sum(values: np.ndarray, axis: int) -> np.ndarray:
    """As SciPy's logsumexp, which takes several times as long."""
    top = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - top).sum(axis=axis)) + top.squeeze(axis)


def _root(gradient: Callable[[float], float]) -> float:
    """Where a falling gradient crosses zero, within ``_SLOPE_BOUNDS``."""
    low, high = _SLOPE_BOUNDS
    if gradient(low) <= 0:
        return low
    return high if gradient(high) >= 0 else brentq(gradient, low, high, xtol=1e-6)
