"""The background EEG as a vector autoregression, and the filter that turns it into white noise.

Equations: docs/methods.md, "Noise model".
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from decoder.base import Preprocessing

# Set in development; no derivation or tuning is on record.
RATE = 50.0  # Hz, of the epochs
LAGS = 8  # the autoregression's order: 160 ms
_RIDGE_CHANNELS = 8  # the benchmark recordings' montage. Larger ones get more ridge, by this power:
_RIDGE_EXPONENT = 0.67  # it has no effect on those recordings, so they cannot vouch for it
_POWER_SAMPLES = 11  # over which the local power of the noise is averaged: 220 ms
_PRIOR_POWER_SHARE = 0.4  # of the usual power, in the variance that a sample is judged by
_LOUD_POWER = 2.0  # times the usual; an epoch's weight falls in proportion beyond this
_FIRST_PASS_LOUD_POWER = 2  # the same before there is a noise model, against each channel's median
_FIRST_PASS_EPOCHS = 300  # at most, for the noise model that only weighs the epochs

# Adjusted in development on the benchmark recordings; the criterion is not on record.
_RIDGE = 0.01  # white noise added to each component, in variances of a channel's first differences
_SMALL_SAMPLE_RIDGE = 0.15  # more of it, times components / epochs

_HIGH_PASS_HZ = 0.5  # selected. Its order is 1, which does not ring after a transient

# An epoch begins before its flash: what came before predicts the background, and tells how noisy it is.
PREPROCESSING = Preprocessing(
    band=(_HIGH_PASS_HZ, 20.0), order=8, high_pass_order=1, notch=True, start=-0.4, stop=0.8, rate=RATE
)
RESPONSE = 40  # samples from the flash on: PREPROCESSING.stop × RATE

_BATCH_EPOCHS = 256  # bounds the memory
_FLAT_VARIANCE = 1e-6  # of the median channel's; a floor, so that a flat channel is not scaled up


def lag_products(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The second moments of a sample stacked on its predecessors, from which the noise model is fitted.

    Parameters
    ----------
    X : ndarray, shape (epochs, channels, times)
        Epochs in µV. The last ``RESPONSE`` samples are predicted.
    weights : ndarray, shape (epochs,)

    Returns
    -------
    products : ndarray, shape ((LAGS + 1) × channels, (LAGS + 1) × channels)
        In µV², newest sample first: the mean over each epoch's samples, and the weighted sum over epochs.
    """
    size = (LAGS + 1) * X.shape[1]
    times = np.arange(X.shape[2] - RESPONSE, X.shape[2], 2)  # epochs overlap, so every other sample will do
    products = np.zeros((size, size))
    for first in range(0, len(X), _BATCH_EPOCHS):
        rows = slice(first, first + _BATCH_EPOCHS)
        batch = X[rows] * np.sqrt(weights[rows, None, None])
        stacked = batch[:, :, times[:, None] - np.arange(LAGS + 1)].transpose(0, 2, 3, 1).reshape(-1, size)
        products += stacked.T @ stacked
    return products / len(times)


def _ridge(channels: int, components: int, epochs: float) -> float:
    """What is added to the diagonal of the standardised moments.

    The first term is a floor of sensor noise, higher for a dense montage, whose weakest components are
    the least certain. The second shrinks a short calibration, and vanishes as epochs accumulate.
    """
    sensor_noise = _RIDGE * max(channels / _RIDGE_CHANNELS, 1) ** _RIDGE_EXPONENT
    return sensor_noise + _SMALL_SAMPLE_RIDGE * components / epochs


@dataclass(frozen=True)
class NoiseModel:
    """A vector autoregression of order ``LAGS``, kept as its whitening filter. Models store the fields.

    Attributes
    ----------
    taps : ndarray, shape (LAGS + 1, components, channels)
        The filter in 1/µV, newest sample first.
    sources : ndarray, shape (channels, components)
        The scalp pattern of each of the background's innovations, in µV.
    """

    taps: np.ndarray
    sources: np.ndarray

    @classmethod
    def fit(cls, products: np.ndarray, epochs: float, components: int) -> Self:
        """Fit by ridge regression.

        Parameters
        ----------
        products : ndarray, shape ((LAGS + 1) × channels, (LAGS + 1) × channels)
            From ``lag_products``.
        epochs : float
            The sum of the weights in ``products``.
        components : int
            A montage of more channels is cut to this many principal components.
        """
        channels = len(products) // (LAGS + 1)
        difference = np.kron([1, -1], np.eye(channels))  # of successive samples, which drift hardly affects
        changes = difference @ products[: 2 * channels, : 2 * channels] @ difference.T / epochs
        scale = np.sqrt(np.maximum(np.diag(changes), _FLAT_VARIANCE * np.median(np.diag(changes)) + 1e-30))
        basis = linalg.eigh(changes / np.outer(scale, scale))[1][:, -components:]
        size = basis.shape[1]
        reduce = np.kron(np.eye(LAGS + 1), basis / scale[:, None])
        ridge = _ridge(channels, size, epochs)
        moments = reduce.T @ products @ reduce / epochs + ridge * np.eye(reduce.shape[1])
        prediction = linalg.solve(moments[size:, size:], moments[size:, :size], assume_a="pos")
        values, vectors = linalg.eigh(moments[:size, :size] - moments[:size, size:] @ prediction)
        taps = reduce @ np.vstack([np.eye(size), -prediction]) @ (vectors / np.sqrt(values))
        taps /= np.sqrt(np.sum(taps * (products @ taps)) / (epochs * size) + 1e-30)  # to a mean power of 1
        sources = (scale[:, None] * basis) @ (vectors * np.sqrt(values))
        return cls(taps.reshape(LAGS + 1, channels, size).transpose(0, 2, 1), sources)

    def whiten(self, X: np.ndarray) -> np.ndarray:
        """From µV, shape (..., channels, times), to unit power, shape (..., components, times - LAGS)."""
        end = X.shape[-1]
        white = self.taps[0] @ X[..., LAGS:]
        for lag in range(1, LAGS + 1):
            white += self.taps[lag] @ X[..., LAGS - lag : end - lag]
        return white

    def reliability(self, X: np.ndarray) -> np.ndarray:
        """Each epoch's weight in a fit: about 1, and far less where a blink or a movement falls.

        From µV, shape (epochs, channels, times), to shape (epochs,).
        """
        power = np.mean(self.whiten(X)[..., -RESPONSE:] ** 2, axis=(-2, -1))
        return _precision(power) * np.minimum(1, _LOUD_POWER / (power + 1e-30))


def _precision(power: np.ndarray) -> np.ndarray:
    """The weight of whitened samples of this mean power, where 1 is usual.

    It is the expected precision of d samples under a Student's t with n degrees of freedom,
    (n + d) / (n + d × power), with n / (n + d) = ``_PRIOR_POWER_SHARE``.
    """
    return 1 / (_PRIOR_POWER_SHARE + (1 - _PRIOR_POWER_SHARE) * power)


def local_precision(white: np.ndarray) -> np.ndarray:
    """Each sample's weight, shape (epochs, 1, times), in whitened epochs (epochs, components, times)."""
    power = uniform_filter1d(np.mean(white**2, axis=1, keepdims=True), _POWER_SAMPLES, axis=2)
    return _precision(np.maximum(power, 0))


def causal_precision(white: np.ndarray, held: np.ndarray) -> np.ndarray:
    """As ``local_precision``, from each sample and those before it. It is 0 outside the mask ``held``."""
    power, count = (
        uniform_filter1d(values, _POWER_SAMPLES, axis=2, mode="constant", origin=_POWER_SAMPLES // 2)
        for values in (np.mean(white**2, axis=1, keepdims=True), held.astype(float))
    )
    return held * _precision(np.maximum(power, 0) / np.maximum(count, 1e-3))


def epoch_weights(X: np.ndarray, components: int) -> np.ndarray:
    """``NoiseModel.reliability`` under a first model that is fitted to the epochs themselves.

    Parameters
    ----------
    X : ndarray, shape (epochs, channels, times)
        Epochs in µV.
    components : int
        As in ``NoiseModel.fit``.

    Returns
    -------
    weights : ndarray, shape (epochs,)
    """
    power = np.mean(np.diff(X) ** 2, axis=2)
    relative = np.mean(power / (np.median(power, axis=0) + 1e-30), axis=1)
    weights = 1 / np.maximum(relative / _FIRST_PASS_LOUD_POWER, 1)
    some = slice(None, None, len(X) // _FIRST_PASS_EPOCHS + 1)
    first_model = NoiseModel.fit(lag_products(X[some], weights[some]), weights[some].sum(), components)
    return first_model.reliability(X)
