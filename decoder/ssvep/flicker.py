"""The targets' flicker as sinusoids, and the epochs that every SSVEP decoder here reads."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from decoder.base import VISUAL_LATENCY, EpochInfo, Preprocessing

HIGHEST_HZ = 90.0
HARMONICS = 5
PREPROCESSING = Preprocessing(band=(3.0, HIGHEST_HZ), notch=True, start=0.0, stop=None, rate=250.0)
CHECKED_WINDOWS = (0.15, 0.3, 0.45, 0.7, 1.0, 1.5, 2.0, 3.0)  # seconds at which evidence is calibrated
_CACHED_SAMPLES = 1024


@dataclass(frozen=True)
class Sinusoids:
    """Sample 0 of every array is the flicker's onset."""

    frequencies: tuple[float, ...]
    phases: tuple[float, ...]  # multiples of π; empty for free-running stimuli
    rate: float

    @classmethod
    def of(cls, info: EpochInfo) -> Self:
        return cls(tuple(map(float, info.frequencies)), tuple(map(float, info.phases)), float(info.rate))

    @classmethod
    def restore(cls, state: dict[str, Any]) -> Self:
        return cls(tuple(state["frequencies"]), tuple(state["phases"]), state["rate"])

    @property
    def harmonics(self) -> np.ndarray:
        """Hz, shape (classes, harmonics)."""
        return np.outer(self.frequencies, np.arange(1, HARMONICS + 1))

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def window_ends(self, windows: tuple[float, ...], length: int) -> np.ndarray:
        """The epoch lengths of those windows that are shorter than the whole epoch, and the whole."""
        ends = [self.samples(VISUAL_LATENCY + window) for window in windows]
        return np.array([*(end for end in ends if end < length), length])

    def carriers(self, length: int) -> np.ndarray:
        """Complex sinusoids, shape (classes, harmonics, length). Those beyond the band are zero."""
        return _carriers(self, -(-length // _CACHED_SAMPLES) * _CACHED_SAMPLES)[..., :length]

    def basis(self, start: int, stop: int) -> np.ndarray:
        """Each class's sines and cosines made orthonormal, shape (classes, 2 × harmonics, stop - start)."""
        carriers = self.carriers(stop)[..., start:]
        waves = np.concatenate([carriers.real, carriers.imag], axis=1, dtype=float)
        gram = waves @ waves.mT + 1e-6 * np.eye(waves.shape[1])
        return np.linalg.inv(np.linalg.cholesky(gram)) @ waves

    def steady_part(self, X: np.ndarray, y: np.ndarray) -> np.ndarray:
        """What its own target's sinusoids explain of each epoch, shape (epochs, channels, times)."""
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
    in_band = flicker.harmonics < min(HIGHEST_HZ, 0.45 * flicker.rate)
    carriers = (np.exp(1j * angles) * in_band[..., None]).astype(np.complex64)
    carriers.flags.writeable = False
    return carriers


def stratified_folds(y: np.ndarray, count: int = 4) -> list[tuple[np.ndarray, np.ndarray]]:
    """Indices to fit on and to hold out, with each class's trials spread over the folds."""
    fold_of = np.argsort(np.argsort(y, kind="stable")) % count
    folds = np.unique(fold_of) if len(y) > 1 else ()
    return [(np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)) for fold in folds]
