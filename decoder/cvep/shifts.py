"""Codes that are shifts of one another, which only a calibration tells from an earlier or later response."""

from functools import lru_cache

import numpy as np

from decoder.calibration import log_sum
from decoder.cvep.stimulus import CodeSet

_LATENCY_DEVIATION = 0.03  # seconds, among people and screens; set
_FARTHEST = 4 * _LATENCY_DEVIATION


@lru_cache(maxsize=4)
def confusions(shown: CodeSet) -> np.ndarray | None:
    """The chance that each code (row) is taken for each other by its latency. None if none is."""
    weights = np.eye(len(shown.codes))
    places = {code: place for place, code in enumerate(shown.codes)}
    for own, code in enumerate(shown.codes):
        for shift in range(1, min(int(_FARTHEST * shown.bit_rate), len(code) // 2) + 1):
            if (other := places.get(code[shift:] + code[:shift], own)) != own:
                weight = np.exp(-((shift / shown.bit_rate / _LATENCY_DEVIATION) ** 2) / 2)
                weights[own, other] = weights[other, own] = max(weight, weights[own, other])
    return weights / weights.sum(axis=1, keepdims=True) if np.triu(weights, 1).any() else None


def over_shifts(evidence: np.ndarray, shown: CodeSet) -> np.ndarray:
    """A self-taught response may be that of a shifted code throughout, however well it fits."""
    if (weights := confusions(shown)) is None:
        return evidence
    with np.errstate(divide="ignore"):
        return log_sum(evidence + np.log(weights), 1)
