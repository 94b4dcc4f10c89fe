"""The targets' flicker as sinusoids, and the epochs that every SSVEP decoder here reads."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from decoder.base import VISUAL_LATENCY, EpochInfo, Preprocessing
from decoder.ssvep.stimulus import Frequencies

# Set in development; no derivation or tuning is on record.
HIGHEST_HZ = 90.0
HARMONICS = 5
PREPROCESSING = Preprocessing(band=(3.0, HIGHEST_HZ), notch=True, start=0.0, stop=None, rate=250.0)
CHECKED_WINDOWS = (0.15, 0.3, 0.45, 0.7, 1.0, 1.5, 2.0, 3.0)  # seconds at which evidence is calibrated

_HIGHEST_SHARE = 0.45  # of the rate, where design_filter ends every band
_RIDGE = 1e-6  # keeps the basis finite where a harmonic is zero, or a window is too short for all of them
_CACHED_SAMPLES = 1024  # carriers are made in multiples of this, so that a growing window reuses them


@dataclass(frozen=True)
class Sinusoids:
    """The harmonics of each class's flicker. Sample 0 of every array is the flicker's onset.

    Attributes
    ----------
    frequencies : tuple of float
        Hz, of each class.
    phases : tuple of float
        Multiples of π, of each class. Empty for free-running stimuli.
    rate : float
        Hz, of the epochs.
    """

    frequencies: tuple[float, ...]
    phases: tuple[float, ...]
    rate: float

    @classmethod
    def of(cls, info: EpochInfo) -> Self:
        classes = Frequencies.of(info.classes)
        return cls(
            tuple(map(float, classes.frequencies)), tuple(map(float, classes.phases)), float(info.rate)
        )

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        """From the fields, as a model file holds them."""
        return cls(tuple(state["frequencies"]), tuple(state["phases"]), state["rate"])

    @property
    def harmonics(self) -> np.ndarray:
        """Hz, shape (classes, harmonics)."""
        return np.outer(self.frequencies, np.arange(1, HARMONICS + 1))

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def window_ends(self, windows: tuple[float, ...], length: int) -> np.ndarray:
        """The epoch's samples at each window (s) that is shorter than ``length``, and then ``length``."""
        ends = [self.samples(VISUAL_LATENCY + window) for window in windows]
        return np.array([*(end for end in ends if end < length), length])

    def carriers(self, length: int) -> np.ndarray:
        """Complex sinusoids, shape (classes, harmonics, length). Those beyond the band are zero."""
        return _carriers(self, -(-length // _CACHED_SAMPLES) * _CACHED_SAMPLES)[..., :length]

    def basis(self, start: int, stop: int) -> np.ndarray:
        """Each class's sines and cosines made orthonormal, shape (classes, 2 × harmonics, stop - start)."""
        carriers = self.carriers(stop)[..., start:]
        waves = np.concatenate([carriers.real, carriers.imag], axis=1, dtype=float)
        gram = waves @ waves.mT + _RIDGE * np.eye(waves.shape[1])
        return np.linalg.inv(np.linalg.cholesky(gram)) @ waves

    def steady_part(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """What the harmonics of its own class explain of each epoch, by regression.

        Parameters
        ----------
        X : ndarray, shape (epochs, channels, times)
            With NaN for what was lost.
        y : ndarray, shape (epochs,)
            Each trial's class, or -1 for rest.

        Returns
        -------
        steady : ndarray, shape (epochs, channels, times)
            In the unit of ``X``. Zero for rest, and where samples were lost.
        """
        steady = np.zeros_like(X)
        carriers = self.carriers(X.shape[2])
        for trial in np.flatnonzero(y >= 0):
            held = np.isfinite(X[trial]).all(axis=0)
            waves = np.concatenate([carriers[y[trial]].real, carriers[y[trial]].imag], dtype=float) * held
            gram = waves @ waves.T + np.eye(len(waves))
            steady[trial] = np.linalg.solve(gram, waves @ np.where(held, X[trial], 0).T).T @ waves
        return steady


@lru_cache(maxsize=4)
def _carriers(flicker: Sinusoids, length: int) -> np.ndarray:
    phases = np.pi * np.outer(flicker.phases or np.zeros(len(flicker.frequencies)), range(1, HARMONICS + 1))
    angles = 2 * np.pi * flicker.harmonics[..., None] * np.arange(length) / flicker.rate + phases[..., None]
    in_band = flicker.harmonics < min(HIGHEST_HZ, _HIGHEST_SHARE * flicker.rate)
    carriers = (np.exp(1j * angles) * in_band[..., None]).astype(np.complex64)
    carriers.flags.writeable = False
    return carriers
