"""The area under the ROC curve."""

import numpy as np
from scipy.stats import rankdata


def area_under_curve(scores: np.ndarray, is_target: np.ndarray) -> float:
    """The chance that a target outscores another, by Mann and Whitney's U. Both arrays have shape (n,)."""
    targets, others = int(is_target.sum()), int((~is_target).sum())
    return float((rankdata(scores)[is_target].sum() - targets * (targets + 1) / 2) / (targets * others))
