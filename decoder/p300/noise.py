"""The background EEG as a vector autoregression, and the filter that turns it into white noise."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from decoder.base import Preprocessing

RATE = 50.0
# An epoch begins before its flash: what came before predicts the background, and tells how noisy it is.
PREPROCESSING = Preprocessing(
    band=(0.7, 20.0), order=8, high_pass_order=2, notch=True, start=-0.4, stop=0.8, rate=RATE
)
RESPONSE = 40  # the samples from the flash on
LAGS = 8

_RIDGE = 0.01  # sensor noise added to every channel, as a share of the variance of its changes
_QUIET, _LOUD = 0.4, 2.0  # times the usual power, beyond which an epoch is trusted less and less
_LOCAL_SAMPLES = 11  # over which a burst of noise is measured
_STEADINESS = 0.4  # the weight of the usual noise level against the local one


def lag_products(X: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted sum over epochs of the mean outer product of a sample stacked on its predecessors."""
    size = (LAGS + 1) * X.shape[1]
    times = np.arange(X.shape[2] - RESPONSE, X.shape[2], 2)  # epochs overlap, so every other sample will do
    products = np.zeros((size, size))
    for first in range(0, len(X), 256):
        batch = X[first : first + 256] * np.sqrt(weights[first : first + 256, None, None])
        stacked = batch[:, :, times[:, None] - np.arange(LAGS + 1)].transpose(0, 2, 3, 1).reshape(-1, size)
        products += stacked.T @ stacked
    return products / len(times)


@dataclass(frozen=True)
class NoiseModel:
    taps: np.ndarray  # (LAGS + 1, components, channels): the whitening filter
    sources: np.ndarray  # (channels, components): the scalp patterns of the background's innovations

    @classmethod
    def fit(cls, products: np.ndarray, epochs: float, components: int) -> Self:
        """From ``lag_products`` of this many epochs. A large montage is cut to its principal components."""
        channels = len(products) // (LAGS + 1)
        difference = np.kron([1, -1], np.eye(channels))  # of successive samples, which drift hardly affects
        changes = difference @ products[: 2 * channels, : 2 * channels] @ difference.T / epochs
        scale = np.sqrt(np.maximum(np.diag(changes), 1e-6 * np.median(np.diag(changes)) + 1e-30))
        basis = linalg.eigh(changes / np.outer(scale, scale))[1][:, -components:]
        size = basis.shape[1]
        reduce = np.kron(np.eye(LAGS + 1), basis / scale[:, None])
        ridge = _RIDGE * max(channels / 8, 1) ** 0.67 + 0.15 * size / epochs
        moments = reduce.T @ products @ reduce / epochs + ridge * np.eye(reduce.shape[1])
        prediction = linalg.solve(moments[size:, size:], moments[size:, :size], assume_a="pos")
        values, vectors = linalg.eigh(moments[:size, :size] - moments[:size, size:] @ prediction)
        taps = reduce @ np.vstack([np.eye(size), -prediction]) @ (vectors / np.sqrt(values))
        taps /= np.sqrt(np.sum(taps * (products @ taps)) / (epochs * size) + 1e-30)
        sources = (scale[:, None] * basis) @ (vectors * np.sqrt(values))
        return cls(taps.reshape(LAGS + 1, channels, size).transpose(0, 2, 1), sources)

    def whiten(self, X: np.ndarray) -> np.ndarray:
        """From shape (..., channels, times) to (..., components, times - LAGS), with unit variance."""
        end = X.shape[-1]
        white = self.taps[0] @ X[..., LAGS:]
        for lag in range(1, LAGS + 1):
            white += self.taps[lag] @ X[..., LAGS - lag : end - lag]
        return white

    def reliability(self, X: np.ndarray) -> np.ndarray:
        """Each epoch's weight: about 1, and far less where a blink or a movement falls."""
        power = np.mean(self.whiten(X)[..., -RESPONSE:] ** 2, axis=(-2, -1))
        # An epoch far quieter than usual has been scaled down or bridged, and holds little of the response.
        return precision(power) * np.minimum(1, np.minimum(power / _QUIET, _LOUD / (power + 1e-30)))


def precision(power: np.ndarray) -> np.ndarray:
    """The weight of whitened samples of this power, as under a Student's t distribution."""
    return 1 / (_STEADINESS + (1 - _STEADINESS) * power)


def local_precision(white: np.ndarray) -> np.ndarray:
    """The weight of each moment of whitened epochs, shape (epochs, 1, times)."""
    power = uniform_filter1d(np.mean(white**2, axis=1, keepdims=True), _LOCAL_SAMPLES, axis=2)
    return precision(np.maximum(power, 0))


def epoch_weights(X: np.ndarray, components: int) -> np.ndarray:
    """The reliability of each of these epochs, judged by themselves."""
    power = np.mean(np.diff(X) ** 2, axis=2)
    weights = 1 / np.maximum(np.mean(power / (np.median(power, axis=0) + 1e-30), axis=1) / 2, 1)
    some = slice(None, None, len(X) // 300 + 1)
    return NoiseModel.fit(lag_products(X[some], weights[some]), weights[some].sum(), components).reliability(
        X
    )
