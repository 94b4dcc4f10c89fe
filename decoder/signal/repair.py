"""Keep bad channels and transients away from a decoder."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

_MOST_LOST = 0.25  # the share of an epoch that a channel may lose and still count
_LOUD = 6.0  # times the amplitude that the other channels lead one to expect
_QUIET = 1 / 20
_TRANSIENT = 5.0  # times the calibration's amplitude, on most channels at once
_FLAT_MICROVOLTS = 1e-9
_NOISY = 10.0  # times the median channel's amplitude, throughout a calibration


def amplitudes(X: np.ndarray) -> np.ndarray:
    """Root mean square along the last axis, over what was not lost."""
    held = ~np.isnan(X)
    return np.sqrt(np.sum(np.where(held, X, 0) ** 2, axis=-1) / np.maximum(held.sum(axis=-1), 1))


def find_bad_channels(X: np.ndarray, channels: Sequence[str]) -> dict[str, str]:
    """The channels unfit in most of these filtered epochs, shape (epochs, channels, times), and why."""
    held = (~np.isnan(X)).sum(axis=2)
    recorded = held.any(axis=1)  # a gap in all channels says nothing about any one of them
    if not recorded.any():
        return dict.fromkeys(channels, "no data")
    lost = np.median(held[recorded] / held[recorded].max(axis=1, keepdims=True), axis=0) < 1 - _MOST_LOST
    amplitude = np.median(amplitudes(X[recorded]), axis=0)
    alive = ~lost & (amplitude > _FLAT_MICROVOLTS)
    usual = np.quantile(amplitude[alive], 0.5, method="lower") if alive.any() else np.inf
    problems = {
        "noisy": amplitude > _NOISY * usual,
        "flat or railed": amplitude < usual / 100,
        "no data": lost,
    }
    return {channels[row]: why for why, found in problems.items() for row in np.flatnonzero(found)}


@dataclass(frozen=True)
class ChannelRepair:
    """Compares each epoch with the calibration, and rebuilds failed channels from the sound ones."""

    covariance: np.ndarray  # (channels, channels) of the calibration's ordinary epochs

    @classmethod
    def fit(cls, X: np.ndarray) -> Self:
        """From filtered epochs, shape (epochs, channels, times)."""
        amplitude = amplitudes(X)
        usual = np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in amplitude.T])
        loudest = np.maximum((amplitude / usual).max(axis=1), 1)
        tamed = np.nan_to_num(X) / (usual[:, None] * loudest[:, None, None])
        products = np.tensordot(tamed, tamed, axes=([0, 2], [0, 2])) + 1e-9 * np.eye(len(usual))
        scale = usual / np.sqrt(np.diag(products))
        return cls(products * np.outer(scale, scale))

    @classmethod
    def uniform(cls, epoch: np.ndarray) -> Self:
        """With no calibration to go by, expect every channel to be like this epoch's median one."""
        amplitude = amplitudes(epoch)
        alive = amplitude[amplitude > _FLAT_MICROVOLTS]
        usual = np.quantile(alive, 0.5, method="lower") if len(alive) else 1.0
        return cls(usual**2 * np.eye(len(epoch)))

    def clean(
        self, epoch: np.ndarray, *, keep_nan: bool = False, repair: bool = True
    ) -> tuple[np.ndarray, float]:
        """The mended epoch, shape (channels, times), and how far its evidence is to be trusted, 0 to 1.

        With ``keep_nan``, failed channels become NaN and nothing else changes. Without ``repair``,
        only what was lost is filled in: short gaps by lines, and absent or flat channels by zeros.
        """
        ratio = amplitudes(epoch) / np.sqrt(np.diag(self.covariance))
        good = ratio > _QUIET / 50
        if not keep_nan:
            good &= np.isnan(epoch).mean(axis=1) <= _MOST_LOST
        if not good.any():
            return np.full_like(epoch, np.nan), 0.0
        if not repair:
            return np.where(good[:, None], _bridge(epoch), 0.0), 1.0
        level = _common_level(ratio[good])
        good &= (ratio < _LOUD * max(level, 1)) & (ratio > _QUIET * min(level, 1))
        if keep_nan:
            return np.where(good[:, None], epoch, np.nan), 1.0
        repaired = _bridge(epoch)
        if not good.all():
            repaired[~good] = self._predictor(good) @ repaired[good]
        trust = min(1.0, _TRANSIENT / level)
        return repaired * trust, trust

    def _predictor(self, good: np.ndarray) -> np.ndarray:
        among = self.covariance[np.ix_(good, good)]
        among = among + 1e-3 * np.diag(np.diag(among))
        return np.linalg.solve(among, self.covariance[np.ix_(good, ~good)]).T


def _common_level(ratios: np.ndarray) -> float:
    """The median; of the two middle values, the one nearer the calibration's."""
    middle = np.sort(ratios)[[(len(ratios) - 1) // 2, len(ratios) // 2]]
    return float(middle[np.abs(np.log(middle)).argmin()])


def _bridge(epoch: np.ndarray) -> np.ndarray:
    """Draw straight lines across short gaps."""
    bridged, lost = epoch.copy(), np.isnan(epoch)
    for row in np.flatnonzero(lost.any(axis=1) & ~lost.all(axis=1)):
        held = np.flatnonzero(~lost[row])
        bridged[row] = np.interp(np.arange(epoch.shape[1]), held, epoch[row, held])
    return bridged
