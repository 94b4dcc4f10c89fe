"""Keep bad channels and transients away from a decoder. Equations: docs/methods.md, "Channel repair"."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

# Set in development; no derivation or tuning is on record.
_MOST_LOST = 0.25  # the share of an epoch that a channel may lose and still count
_NOISY, _FLAT = 10.0, 100  # times above and below the median channel's amplitude, throughout a calibration
_LOUD, _QUIET = 6.0, 1 / 20  # in one epoch, times the amplitude that the other channels lead one to expect
_SILENT = _QUIET / 50  # times the calibration's amplitude: no signal, whatever the other channels do
_TRANSIENT = 5.0  # times the calibration's amplitude, on most channels at once
_RIDGE = 1e-3  # of each channel's variance, so that bridged channels can still predict a failed one

_ZERO_MICROVOLTS = 1e-9  # rounding error


def amplitudes(X: np.ndarray) -> np.ndarray:
    """Root mean square along the last axis, over the samples that are not NaN; 0 if all are."""
    held = ~np.isnan(X)
    return np.sqrt(np.sum(np.where(held, X, 0) ** 2, axis=-1) / np.maximum(held.sum(axis=-1), 1))


def find_bad_channels(X: np.ndarray, channels: Sequence[str]) -> dict[str, str]:
    """Find the channels that are unfit in most of a calibration.

    Parameters
    ----------
    X : ndarray, shape (epochs, channels, times)
        Filtered epochs in µV, with NaN for what was lost.
    channels : sequence of str

    Returns
    -------
    bad : dict
        From a channel's name to "noisy", "flat or railed" or "no data".
    """
    held = (~np.isnan(X)).sum(axis=2)
    recorded = held.any(axis=1)  # a gap in all channels says nothing about any one of them
    if not recorded.any():
        return dict.fromkeys(channels, "no data")
    lost = np.median(held[recorded] / held[recorded].max(axis=1, keepdims=True), axis=0) < 1 - _MOST_LOST
    amplitude = np.median(amplitudes(X[recorded]), axis=0)
    alive = ~lost & (amplitude > _ZERO_MICROVOLTS)
    usual = np.quantile(amplitude[alive], 0.5, method="lower") if alive.any() else np.inf
    problems = {
        "noisy": amplitude > _NOISY * usual,
        "flat or railed": amplitude < usual / _FLAT,
        "no data": lost,
    }
    return {channels[row]: why for why, found in problems.items() for row in np.flatnonzero(found)}


@dataclass(frozen=True)
class ChannelRepair:
    """Compares each epoch with the calibration, and rebuilds failed channels from the good ones.

    Attributes
    ----------
    covariance : ndarray, shape (channels, channels)
        In µV². Its diagonal is each channel's median power in the calibration.
    """

    covariance: np.ndarray

    @classmethod
    def fit(cls, X: np.ndarray) -> Self:
        """From filtered epochs in µV, shape (epochs, channels, times). Loud ones are scaled down first."""
        amplitude = amplitudes(X)
        usual = np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in amplitude.T])
        loudest = np.maximum((amplitude / usual).max(axis=1), 1)
        scaled = np.nan_to_num(X) / (usual[:, None] * loudest[:, None, None])
        products = np.tensordot(scaled, scaled, axes=([0, 2], [0, 2])) + 1e-9 * np.eye(len(usual))
        scale = usual / np.sqrt(np.diag(products))
        return cls(products * np.outer(scale, scale))

    @classmethod
    def uniform(cls, epoch: np.ndarray) -> Self:
        """With no calibration, expect each channel to be like the median one of this (channels, times)."""
        amplitude = amplitudes(epoch)
        alive = amplitude[amplitude > _ZERO_MICROVOLTS]
        usual = np.quantile(alive, 0.5, method="lower") if len(alive) else 1.0
        return cls(usual**2 * np.eye(len(epoch)))

    def clean(
        self, epoch: np.ndarray, *, keep_nan: bool = False, repair: bool = True, damp: bool = True
    ) -> tuple[np.ndarray, float]:
        """Repair one epoch.

        Parameters
        ----------
        epoch : ndarray, shape (channels, times)
            Filtered, in µV, with NaN for what was lost.
        keep_nan : bool
            Set failed channels to NaN, and change nothing else.
        repair : bool
            If False, only fill in what was lost: short gaps by lines, and absent or flat channels by zeros.
        damp : bool
            If False, a transient on most channels stays as it is, and is trusted.

        Returns
        -------
        epoch : ndarray, shape (channels, times)
            All NaN if no channel is good. A transient is scaled down by ``trust``.
        trust : float
            The weight of its evidence, from 0 to 1.
        """
        ratio = amplitudes(epoch) / np.sqrt(np.diag(self.covariance))
        good = ratio > _SILENT
        if not keep_nan:
            good &= np.isnan(epoch).mean(axis=1) <= _MOST_LOST
        if not good.any():
            return np.full_like(epoch, np.nan), 0.0
        if not repair:
            return np.where(good[:, None], _bridge(epoch), 0.0), 1.0
        level, good = _alike(ratio, good)
        if keep_nan:
            return np.where(good[:, None], epoch, np.nan), 1.0
        repaired = _bridge(epoch)
        if not good.all():
            repaired[~good] = self._predictor(good) @ repaired[good]
        trust = min(1.0, _TRANSIENT / level) if damp else 1.0
        return repaired * trust, trust

    def clean_ahead(self, epoch: np.ndarray, judged: int) -> np.ndarray:
        """Rebuild the channels that fail in the first ``judged`` samples, so that none rests on a later one.

        What was lost of the others stays NaN, and everything is NaN if no channel is good.
        """
        first = epoch[:, :judged]
        ratio = amplitudes(first) / np.sqrt(np.diag(self.covariance))
        good = (ratio > _SILENT) & (np.isnan(first).mean(axis=1) <= _MOST_LOST)
        if not good.any():
            return np.full_like(epoch, np.nan)
        repaired, (_, good) = epoch.copy(), _alike(ratio, good)
        if not good.all():
            repaired[~good] = self._predictor(good) @ epoch[good]
        return repaired

    def _predictor(self, good: np.ndarray) -> np.ndarray:
        """The regression of the failed channels on those in the mask ``good``, shape (failed, good)."""
        among = self.covariance[np.ix_(good, good)]
        among = among + _RIDGE * np.diag(np.diag(among))
        return np.linalg.solve(among, self.covariance[np.ix_(good, ~good)]).T


def _alike(ratio: np.ndarray, alive: np.ndarray) -> tuple[float, np.ndarray]:
    """The median amplitude ratio of the channels in this mask, and a mask of those that are near it.

    Of two middle values, the median is the one nearer 1.
    """
    ratios = np.sort(ratio[alive])
    middle = ratios[[(len(ratios) - 1) // 2, len(ratios) // 2]]
    level = float(middle[np.abs(np.log(middle)).argmin()])
    return level, alive & (ratio < _LOUD * max(level, 1)) & (ratio > _QUIET * min(level, 1))


def _bridge(epoch: np.ndarray) -> np.ndarray:
    """Interpolate linearly across each channel's gaps, shape (channels, times)."""
    bridged, lost = epoch.copy(), np.isnan(epoch)
    for row in np.flatnonzero(lost.any(axis=1) & ~lost.all(axis=1)):
        held = np.flatnonzero(~lost[row])
        bridged[row] = np.interp(np.arange(epoch.shape[1]), held, epoch[row, held])
    return bridged
