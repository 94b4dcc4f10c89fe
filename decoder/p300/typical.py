"""The typical target response of a visual speller, an N200 and a P300, from which the prior mean is built.

Places are in steps of the 10-10 system from Cz: to the side (either one), and towards the nose.
"""

import re
from collections.abc import Sequence

import numpy as np

from decoder.signal.channels import canonical

_ROWS = {"FP": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3}
_ROWS |= {"O": -4, "I": -5}
_POSITION = re.compile(rf"({'|'.join(_ROWS)})(Z|\d\d?)")

# Set in development, with the benchmark recordings at hand; no fit to them or to a paper is on record.
_N200_SIDE, _N200_FRONT, _N200_WIDTH = 2.4, -3.5, 1.5  # a Gaussian on each side, near PO7 and PO8
_P300_FRONT, _P300_WIDTH = -0.5, 3.0  # one on the midline, between Cz and CPz
# Gaussians of (height, peak in s, deviation in s). The causal high-pass gives each wave its later rebound.
_N200_WAVES = (-1.0, 0.22, 0.035), (0.4, 0.35, 0.05)
_P300_WAVES = (1.0, 0.24, 0.05), (-0.7, 0.46, 0.08)
_FEWEST_PLACED = 0.75  # the share of channels that must have 10-10 names
_VANISHING_ROW = 8  # rows narrow with their distance from Cz, and would have no width at this one
_POLAR_ROW, _POLAR_STRETCH = 4, 2.5  # Fp1 and O1 lie further out than the other electrodes numbered 1


def scalp_patterns(channels: Sequence[str]) -> np.ndarray:
    """The N200's and the P300's weight on each channel, shape (2, channels). Zero if names do not tell."""
    places = [_place(name) for name in channels]
    if len(known := [place for place in places if place]) < _FEWEST_PLACED * len(places):
        return np.zeros((2, len(places)))
    side, front = np.array([place or np.mean(known, axis=0) for place in places]).T

    def patch(at_side: float, at_front: float, width: float) -> np.ndarray:
        return np.exp(-((side - at_side) ** 2 + (front - at_front) ** 2) / (2 * width**2))

    n200 = patch(-_N200_SIDE, _N200_FRONT, _N200_WIDTH) + patch(_N200_SIDE, _N200_FRONT, _N200_WIDTH)
    return np.array([n200, patch(0, _P300_FRONT, _P300_WIDTH)])


def time_courses(times: np.ndarray) -> np.ndarray:
    """The N200's and the P300's, shape (2, times), at these seconds after the flash. They have no unit."""
    return np.array(
        [
            sum(height * np.exp(-0.5 * ((times - peak) / width) ** 2) for height, peak, width in waves)
            for waves in (_N200_WAVES, _P300_WAVES)
        ]
    )


def _place(name: str) -> tuple[float, float] | None:
    """Steps to the side of Cz and to the front, or None for a name outside the 10-10 system."""
    if not (match := _POSITION.fullmatch(canonical(name).upper())):
        return None
    front, column = _ROWS[match[1]], 0 if match[2] == "Z" else (int(match[2]) + 1) // 2
    stretch = _POLAR_STRETCH if abs(front) == _POLAR_ROW else 1
    return column * (1 - abs(front) / _VANISHING_ROW) * stretch, front
