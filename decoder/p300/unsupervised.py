"""Spell without calibration, and learn the target response from one's own selections.

Like Sosulski and Tangermann (2023), it asks which symbol's flashes differ most from the rest once the noise
is whitened. Here that is a Bayes factor, with the unknown response integrated out. So it gives a posterior
from the first flash on, tells when nothing is attended, and can revise what it took earlier targets to be.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import numpy as np
from scipy import linalg

from decoder.base import Epochs
from decoder.p300.noise import LAGS, RESPONSE, NoiseModel, epoch_weights, lag_products, local_precision
from decoder.p300.response import Contrast, PriorMean, ResponsePrior

_COMPONENTS = 12
_FEWEST_FLASHES = 12  # before the noise can be modelled at all
_REVISED_SELECTIONS = 12  # older ones are settled, which keeps memory flat
_IDLE_PRIOR = 0.2
_CAUTION = 0.7  # real EEG is not as Gaussian as the model, so its evidence is discounted
_SWEEPS = 3


@dataclass
class _PastSelection:
    """A past selection under each hypothesis about its target."""

    totals: np.ndarray  # (symbols, channels, times): the contrast of each symbol's flashes
    weights: np.ndarray  # (symbols,)
    log_prior: np.ndarray
    posterior: np.ndarray  # falls short of 1 by the chance that nothing was attended

    def expected(self) -> Contrast:
        return Contrast(np.tensordot(self.posterior, self.totals, 1), float(self.posterior @ self.weights))


class _ResponsePosterior:
    """What is known of the response, in coordinates that are independent before and after any data."""

    def __init__(self, noise: NoiseModel, prior_mean: PriorMean, known: Contrast) -> None:
        space = ResponsePrior(noise, prior_mean)
        _, prior = space.fit(known, rounds=4 if known.weight else 0, inertia=4.0)
        self._gains, axes = linalg.eigh(space.gram, prior)
        self.noise, self._design = noise, space.design @ axes
        self.total, self.weight = self.project(noise.whiten(known.total)), known.weight
        self.total += axes.T @ prior @ space.usual

    def project(self, white: np.ndarray) -> np.ndarray:
        return white[..., -RESPONSE:].reshape(*white.shape[:-2], -1) @ self._design

    def evidence(self, totals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The log Bayes factor of each further contrast, against its holding no response."""
        after = self._log_marginal(self.total + totals, self.weight + weights[:, None])
        return _CAUTION * (after - self._log_marginal(self.total, self.weight))

    def _log_marginal(self, total: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        precision = 1 + self._gains * weight
        return 0.5 * np.sum(total**2 / precision - np.log(precision), axis=-1)

    def score(self, feature: np.ndarray, weight: float) -> float:
        mean = self.total / (1 + self._gains * self.weight)
        return _CAUTION * float(mean @ feature - weight * (self._gains @ mean**2) / 2)


class UnsupervisedP300:
    """One person's learner. Epochs are those of the default decoder."""

    def __init__(self, names: Sequence[str], pool: Sequence[Epochs] = ()) -> None:
        self._prior_mean = PriorMean.of(names, pool, _COMPONENTS)
        self._use_channels(np.arange(len(names)))
        self._past: list[_PastSelection] = []
        self._weight = 0.0  # of the epochs in the products
        self._posterior: _ResponsePosterior | None = None  # from finished selections
        self.begin()

    def _use_channels(self, rows: np.ndarray) -> None:
        self._rows = rows
        self._settled = Contrast(np.zeros((len(rows), LAGS + RESPONSE)), 0.0)
        self._products = np.zeros(((LAGS + 1) * len(rows),) * 2)

    def begin(self) -> None:
        self._epochs: list[np.ndarray] = []
        self._strengths: list[np.ndarray] = []
        self._features: list[np.ndarray] = []
        self._weights: list[float] = []
        self._current = self._posterior
        self._refit_at = max(_FEWEST_FLASHES, round(self._weight))

    def score(self, epoch: np.ndarray) -> float:
        """A flash's log-likelihood ratio, by what earlier selections have taught."""
        return self._current.score(*_describe(self._current, epoch[self._rows])) if self._current else 0.0

    def add(self, epoch: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        """Take a flash and how strongly it lit each symbol; return each symbol's evidence so far."""
        self._epochs.append(epoch[self._rows])
        self._strengths.append(strengths)
        if len(self._epochs) == self._refit_at:  # this selection now has much to add about the noise
            self._refit_at += max(_FEWEST_FLASHES, self._refit_at // 2)
            products, weight, _ = self._noise_so_far()
            self._current = _ResponsePosterior(
                NoiseModel.fit(products, weight, _COMPONENTS), self._prior_mean, self._known()
            )
            self._features, self._weights = [], []
        if self._current is None:
            return np.zeros(len(strengths))
        for waiting in self._epochs[len(self._features) :]:
            feature, weight = _describe(self._current, waiting)
            self._features.append(feature)
            self._weights.append(weight)
        centred = self._centred(np.array(self._weights))
        return self._current.evidence(centred.T @ self._features, np.array(self._weights) @ centred**2)

    def learn(self, log_prior: np.ndarray) -> None:
        """Keep the selection. ``log_prior`` holds what language and other people say about its target."""
        if len(self._epochs) < 2:
            return
        if self._posterior is None:
            self._leave_out_failed_channels()
        self._products, self._weight, weights = self._noise_so_far()
        centred = self._centred(weights)
        totals = np.tensordot(weights * centred.T, np.array(self._epochs)[..., -LAGS - RESPONSE :], 1)
        log_prior = log_prior - np.logaddexp.reduce(log_prior) + np.log(1 - _IDLE_PRIOR)
        self._past.append(_PastSelection(totals, weights @ centred**2, log_prior, np.zeros(len(log_prior))))
        if len(self._past) > _REVISED_SELECTIONS:
            self._settled += self._past.pop(0).expected()
        noise = NoiseModel.fit(self._products, self._weight, _COMPONENTS)
        self._revise(_ResponsePosterior(noise, self._prior_mean, self._known()))
        self._posterior = _ResponsePosterior(noise, self._prior_mean, self._known())

    def _leave_out_failed_channels(self) -> None:
        """A failed channel comes as zeros. If it recovered, every later epoch would pass for an artefact."""
        rows = np.flatnonzero(np.array(self._epochs).any(axis=2).mean(axis=0) >= 0.5)
        if 0 < len(rows) < len(self._rows):
            self._prior_mean = PriorMean(self._prior_mean.patterns[:, rows], self._prior_mean.others[rows])
            self._epochs = [epoch[rows] for epoch in self._epochs]
            self._use_channels(rows)

    def _revise(self, posterior: _ResponsePosterior) -> None:
        """Judge each recent selection afresh, newest first, by what all the others teach."""
        projected = [posterior.project(posterior.noise.whiten(past.totals)) for past in self._past]
        for _ in range(_SWEEPS):
            for past, totals in zip(self._past[::-1], projected[::-1], strict=True):
                posterior.total -= past.posterior @ totals
                posterior.weight -= past.posterior @ past.weights
                log_odds = past.log_prior + posterior.evidence(totals, past.weights)
                past.posterior = np.exp(log_odds - np.logaddexp.reduce([*log_odds, np.log(_IDLE_PRIOR)]))
                posterior.total += past.posterior @ totals
                posterior.weight += past.posterior @ past.weights

    def _noise_so_far(self) -> tuple[np.ndarray, float, np.ndarray]:
        """The lag products and their weight with this selection added, and the weights of its epochs."""
        X = np.array(self._epochs)
        weights = self._posterior.noise.reliability(X) if self._posterior else epoch_weights(X, _COMPONENTS)
        return self._products + lag_products(X, weights), self._weight + weights.sum(), weights

    def _known(self) -> Contrast:
        return reduce(add, (past.expected() for past in self._past), self._settled)

    def _centred(self, weights: np.ndarray) -> np.ndarray:
        strengths = np.array(self._strengths)
        return strengths - np.average(strengths, axis=0, weights=weights)


def _describe(posterior: _ResponsePosterior, epoch: np.ndarray) -> tuple[np.ndarray, float]:
    """An epoch's weighted coordinates, and its weight."""
    white = posterior.noise.whiten(epoch[None])
    weights = local_precision(white)
    return posterior.project(white * weights)[0], float(weights[..., -RESPONSE:].mean())
