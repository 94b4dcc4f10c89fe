"""The default P300 decoder. Its model is in docs/methods.md, "P300"."""

from dataclasses import replace
from functools import reduce
from operator import add
from typing import Any, Self

import numpy as np

from decoder.base import EpochInfo, Preprocessing
from decoder.calibration import apply_llr, fit_llr, grouped_folds
from decoder.p300.early import EarlyDecoder
from decoder.p300.matched import COMPONENTS, LATENCIES, MatchedFilter, SufficientStatistics, over_latencies
from decoder.p300.noise import PREPROCESSING, RATE, NoiseModel, epoch_weights
from decoder.p300.overlap import Overlap
from decoder.p300.response import Contrast, PriorMean

# Seconds: the latency's deviations to choose from. Held-out flashes favour a wide one by chance, which blurs
# quick flashes into each other, so it must beat the first by a margin of log-likelihood. Selected.
_JITTERS, _JITTER_MARGIN = (0.001, 0.015, 0.025), 5.0
_FIRST_RELEASE_HIGH_PASS = [0.7, 2]  # its models store none


class DefaultP300(EarlyDecoder):
    """A Bayesian matched filter on autoregressively whitened EEG.

    Epochs are in µV, of shape (epochs, channels, 60): from -0.4 to 0.8 s at 50 Hz. Held-out selections
    choose how much the response's latency varies, and scale the score to a log-likelihood ratio. A pool, if
    given, enters the prior mean of the response.

    Attributes
    ----------
    high_pass_ : list
        The edge in Hz and the order of the filter that it was fitted behind.
    noise_ : dict
        The fields of the ``NoiseModel``.
    baseline_, response_ : ndarray, shape (components, 40)
        The whitened mean of non-targets, and what a target adds.
    jitter_ : float
        The standard deviation of the response's latency, in seconds.
    scaling_ : ndarray, shape (2,)
        The slope and intercept from ``fit_llr``.
    guess_, summary_, contrast_ : dict
        The fields of the ``PriorMean``, the ``SufficientStatistics`` and their ``Contrast``, which ``learn``
        goes on from. Model files hold them under these names.
    held_out_ : dict
        See ``Decoder``.
    """

    kind = "p300"
    weighs_noise = True
    threshold = 0.9  # selected

    @property
    def preprocessing(self) -> Preprocessing:
        if not hasattr(self, "high_pass_"):
            return PREPROCESSING
        edge, order = self.high_pass_
        return replace(PREPROCESSING, band=(edge, PREPROCESSING.band[1]), high_pass_order=order)

    def set_state(self, state: dict[str, Any]) -> Self:
        return super().set_state({"high_pass_": _FIRST_RELEASE_HIGH_PASS} | state)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        """Fit on epochs of flashes in the order shown; ``y``, shape (epochs,), is 1 for a target, else 0."""
        prior_mean = PriorMean.of(info.channels, info.pool, COMPONENTS)
        self.guess_ = vars(prior_mean)
        self.high_pass_: list[Any] = [self.preprocessing.band[0], self.preprocessing.high_pass_order]
        weights = epoch_weights(X, COMPONENTS)
        folds = [test for _, test in grouped_folds(info.groups)]
        parts = [SufficientStatistics.of(X[test], y[test], weights[test]) for test in folds]
        scores = np.zeros((len(y), len(LATENCIES)))
        for fold, test in enumerate(folds):
            rest = reduce(add, parts[:fold] + parts[fold + 1 :])
            scores[test] = MatchedFilter.fit(rest, prior_mean).score(X[test])
        losses = np.array([_loss(over_latencies(scores, jitter), y) for jitter in _JITTERS])
        losses[0] -= _JITTER_MARGIN
        self.jitter_ = _JITTERS[losses.argmin()]
        raw = over_latencies(scores, self.jitter_)
        self.scaling_ = fit_llr(raw, y)
        self.held_out_ = {"index": np.arange(len(y)), "scores": apply_llr(self.scaling_, raw)}
        self._refit(reduce(add, parts))
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Each flash's log-likelihood ratio of target against non-target, shape (epochs,)."""
        return apply_llr(self.scaling_, over_latencies(self._filter().score(X), self.jitter_))

    def growing_scores(self, X: np.ndarray) -> np.ndarray:
        (scores, shares), (slope, intercept) = self._filter().growing(X), self.scaling_
        grown = slope * over_latencies(scores, self.jitter_) + intercept * shares
        return np.hstack([np.zeros((len(X), 1)), grown])

    def overlap(self) -> Overlap:
        return Overlap.of(self.response_, RATE)

    def learn(self, X: np.ndarray, posterior: np.ndarray) -> None:
        """Refit with a selection's flashes added; ``posterior``, (epochs,), is that each was a target."""
        statistics = SufficientStatistics(**self.summary_, contrast=Contrast(**self.contrast_))
        self._refit(statistics + SufficientStatistics.of(X, posterior, self._filter().noise.reliability(X)))

    def _refit(self, statistics: SufficientStatistics) -> None:
        fitted = MatchedFilter.fit(statistics, PriorMean(**self.guess_))
        self.summary_: dict[str, Any] = {k: v for k, v in vars(statistics).items() if k != "contrast"}
        self.contrast_, self.noise_ = vars(statistics.contrast), vars(fitted.noise)
        self.baseline_, self.response_ = fitted.baseline, fitted.response

    def _filter(self) -> MatchedFilter:
        return MatchedFilter(NoiseModel(**self.noise_), self.baseline_, self.response_)


def _loss(scores: np.ndarray, y: np.ndarray) -> float:
    """The summed logistic loss of these scores, shape (epochs,), once they are calibrated."""
    log_odds = apply_llr(fit_llr(scores, y), scores) + np.log(y.mean() / (1 - y.mean()))
    return float(np.logaddexp(0, np.where(y == 1, -log_odds, log_odds)).sum())
