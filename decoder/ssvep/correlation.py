"""What the correlation decoders share: a filter bank, and the scaling of their scores into evidence."""

from abc import abstractmethod
from dataclasses import asdict
from functools import lru_cache
from typing import ClassVar, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import butter, sosfilt
from scipy.special import log_softmax

from decoder.base import VISUAL_LATENCY, Decoder, EpochInfo
from decoder.calibration import stratified_folds
from decoder.errors import DecoderError
from decoder.ssvep.flicker import CHECKED_WINDOWS, PREPROCESSING, Sinusoids
from decoder.trials.spatial import ChannelReduction, fit_reduction

Learnt = dict[str, np.ndarray]

_WEIGHT_EXPONENT, _WEIGHT_OFFSET = 1.25, 0.25  # band n weighs n ** -1.25 + 0.25 (Chen et al. 2015)

# Set in development; no derivation or tuning is on record.
_BANDS = 5
_EDGE_MARGIN_HZ = 2  # band n starts this far below n times the lowest frequency
_LOWEST_EDGE_HZ, _HIGHEST_EDGE_HZ, _HIGHEST_EDGE_SHARE = 1, 60, 0.3  # the last is of the rate
_FILTER_ORDER = 4
_FIRST_SLOPE_SPREAD = 1.5  # the prior deviation of a slope's logarithm, about that of the prior slope
_SLOPE_SPREAD = 0.7  # at later windows, about that of the window before
_LOG_FACTOR_BOUNDS = -6, 3
_UNSCALED_OFFSET = 1  # without held-out trials, this and the window's seconds are taken off the evidence
_LONE_TRIAL_TRUST = 0.4  # a template of one trial is mostly noise, and nothing is left to check it on


class CorrelationDecoder(Decoder):
    """Scores each target by correlation in several bands, summed with the weights of Chen et al. (2015).

    Evidence is ``slope × (score - threshold)``. Held-out trials give both at each of several windows.
    Epochs are in µV, of shape (epochs, channels, times): from the flicker's onset at 250 Hz.

    Attributes
    ----------
    flicker_ : dict
        The fields of the ``Sinusoids``.
    montage_ : ChannelReduction
    learnt_ : dict of ndarray
        The method's filters and templates, if it has any.
    scaling_ : ndarray, shape (3, windows), or None
        Windows in seconds, factors on the prior slope, and margins. None if no trial could be held out.
    held_out_ : dict
        See ``Decoder``.
    """

    kind = "ssvep"
    takes_pool = False
    preprocessing = PREPROCESSING
    bands: ClassVar[int] = _BANDS

    def _learn(self, bands: np.ndarray, y: np.ndarray, flicker: Sinusoids) -> Learnt:
        """What the method keeps of trials shaped (epochs, bands, signals, times)."""
        return {}

    @abstractmethod
    def _correlate(self, learnt: Learnt, bands: np.ndarray, flicker: Sinusoids) -> np.ndarray:
        """Shape (bands, classes), for one window shaped (bands, signals, times)."""

    @abstractmethod
    def _prior_slope(self, seconds: np.ndarray) -> np.ndarray:
        """The evidence that one unit of score is worth at these windows, when no trial tells."""

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        """Fit on trials whose classes are ``y``, shape (epochs,). A method without templates needs none."""
        self.fit_and_hold_out(X, y, info)
        return self

    def fit_and_hold_out(
        self, X: np.ndarray, y: np.ndarray, info: EpochInfo
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit, and return the held-out trials' indices and evidence, shape (trials, windows, classes)."""
        flicker = Sinusoids.of(info)
        if self.needs_calibration and len(np.unique(y)) < len(flicker.frequencies):
            raise DecoderError(
                "This decoder needs a trial of every target. Calibrate on all, or use the default."
            )
        self.flicker_ = asdict(flicker)
        self.montage_, self.learnt_ = self._fit_trials(X, y, info.channels)
        ends = flicker.window_ends(CHECKED_WINDOWS, X.shape[2])
        index, scores = self._hold_out(X, y, info.channels, ends)
        self.scaling_ = None
        if len(index):
            seconds = _seconds(ends, flicker)
            self.scaling_ = _fit_scaling(scores, y[index], seconds, self._prior_slope(seconds))
        evidence = np.stack([self._evidence(scores[:, i], end) for i, end in enumerate(ends)], axis=1)
        self.held_out_ = {"index": index, "scores": evidence[:, -1]}
        return index, evidence

    @property
    def phases(self) -> tuple[float, ...]:
        return Sinusoids.restore(self.flicker_).phases if self.needs_calibration else ()

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Log-likelihoods, shape (epochs, classes), for epochs of any length."""
        scores = self._scores(self.montage_, self.learnt_, X, np.array([X.shape[2]]))
        return self._evidence(scores[:, 0], X.shape[2])

    def _fit_trials(
        self, X: np.ndarray, y: np.ndarray, channels: tuple[str, ...]
    ) -> tuple[ChannelReduction, Learnt]:
        flicker = Sinusoids.restore(self.flicker_)
        reduction = fit_reduction(X, y, channels, flicker.steady_part)
        if not self.needs_calibration:
            return reduction, {}
        bands = filter_bank(reduction["projection"] @ X, flicker, self.bands)
        return reduction, self._learn(bands, y, flicker)

    def _scores(
        self, reduction: ChannelReduction, learnt: Learnt, X: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """Shape (epochs, ends, classes)."""
        flicker = Sinusoids.restore(self.flicker_)
        weights = np.arange(1, self.bands + 1) ** -_WEIGHT_EXPONENT + _WEIGHT_OFFSET
        lengths = np.maximum(ends - flicker.samples(VISUAL_LATENCY), 1)
        correlations = [
            [self._correlate(learnt, bands[..., :length], flicker) for length in lengths]
            for bands in filter_bank(reduction["projection"] @ X, flicker, self.bands)
        ]
        return weights / weights.sum() @ np.array(correlations)

    def _hold_out(
        self, X: np.ndarray, y: np.ndarray, channels: tuple[str, ...], ends: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The trials that can be scored without being fitted on, and their scores at each end."""
        classes = len(self.flicker_["frequencies"])
        scores = np.full((len(y), len(ends), classes), np.nan)
        for train, test in stratified_folds(y):
            if not self.needs_calibration or len(np.unique(y[train])) == classes:
                scores[test] = self._scores(*self._fit_trials(X[train], y[train], channels), X[test], ends)
        index = np.flatnonzero(np.isfinite(scores).all(axis=(1, 2)))
        return index, scores[index]

    def _evidence(self, scores: np.ndarray, length: int) -> np.ndarray:
        """From scores to evidence, both of shape (epochs, classes), for epochs of ``length`` samples."""
        seconds = _seconds(np.array(length), Sinusoids.restore(self.flicker_))
        slope = self._prior_slope(seconds)
        unattended = np.sort(scores, axis=1)[:, :-1].mean(axis=1, keepdims=True)
        if self.scaling_ is None:
            trust = _LONE_TRIAL_TRUST if self.needs_calibration else 1
            return trust * slope * (scores - unattended) - _UNSCALED_OFFSET - seconds
        windows, factors, margins = self.scaling_
        return (
            slope
            * np.interp(seconds, windows, factors)
            * (scores - unattended - np.interp(seconds, windows, margins))
        )


def _seconds(lengths: np.ndarray, flicker: Sinusoids) -> np.ndarray:
    """The windows of epochs of so many samples, which leave out the visual latency."""
    return np.maximum(lengths / flicker.rate - VISUAL_LATENCY, 1 / flicker.rate)


def _fit_scaling(scores: np.ndarray, y: np.ndarray, seconds: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Rows of windows, factors on the usual slope, and the margins by which a target's score must lead.

    ``scores`` is (trials, windows, classes); ``seconds`` and the ``prior`` slopes are (windows,).
    Long windows seldom err, which leaves their slope open: each is drawn toward that of the window before.
    """
    trials = np.arange(len(y))
    logarithms = [0.0]
    for window, slope in enumerate(prior):

        def loss(logarithm: float, scaled: np.ndarray = slope * scores[:, window]) -> float:
            spread = _SLOPE_SPREAD if len(logarithms) > 1 else _FIRST_SLOPE_SPREAD
            cross_entropy = -log_softmax(np.exp(logarithm) * scaled, axis=1)[trials, y].sum()
            return cross_entropy + ((logarithm - logarithms[-1]) / spread) ** 2 / 2

        logarithms.append(minimize_scalar(loss, bounds=_LOG_FACTOR_BOUNDS, method="bounded").x)
    leads = scores[trials, :, y] - np.sort(scores, axis=2)[..., :-1].mean(axis=2)
    return np.array([seconds, np.exp(logarithms[1:]), np.maximum(leads.mean(axis=0), 0) / 2])


def filter_bank(X: np.ndarray, flicker: Sinusoids, count: int) -> np.ndarray:
    """Split epochs into bands, of which the nth starts below the lowest frequency's nth harmonic.

    Parameters
    ----------
    X : ndarray, shape (epochs, signals, times)
        From the flicker's onset.
    flicker : Sinusoids
    count : int

    Returns
    -------
    bands : ndarray, shape (epochs, count, signals, later times)
        From the visual latency on. The filters are causal, and settle until then.
    """
    bands = np.stack([sosfilt(sections, X - X[..., :1]) for sections in _high_passes(flicker, count)], axis=1)
    return bands[..., min(flicker.samples(VISUAL_LATENCY), X.shape[2] - 1) :]


@lru_cache(maxsize=4)
def _high_passes(flicker: Sinusoids, count: int) -> list[np.ndarray]:
    edges = min(flicker.frequencies) * np.arange(1, count + 1) - _EDGE_MARGIN_HZ
    edges = np.clip(edges, _LOWEST_EDGE_HZ, min(_HIGHEST_EDGE_HZ, _HIGHEST_EDGE_SHARE * flicker.rate))
    return [butter(_FILTER_ORDER, edge, "highpass", fs=flicker.rate, output="sos") for edge in edges]


def references(flicker: Sinusoids, length: int) -> np.ndarray:
    """The orthonormal sinusoids of a window, shape (classes, 2 × harmonics, length)."""
    start = flicker.samples(VISUAL_LATENCY)
    return flicker.basis(start, start + length)


def inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The sum of products over the last two axes."""
    return np.vecdot(first, second).sum(axis=-1)
