"""What the simulated responses to every kind of stimulus are made of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class SubjectTraits:
    """What sets one simulated subject apart. The maps are (channels,) gains, 1 above the source."""

    slowness: float  # from 0 to 1: where their latencies lie within the usual range
    parietal: np.ndarray
    occipital: np.ndarray


@dataclass
class Component:
    """One waveform with one scalp map. ``shape`` takes the seconds since ``start``, and the length."""

    start: float
    length: float  # seconds
    weights: np.ndarray  # (channels,)
    shape: Callable[[np.ndarray, float], np.ndarray]
    sustained: bool = False  # whether it lasts as long as the stimulus is really shown
