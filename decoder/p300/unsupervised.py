"""Spell without calibration, and learn the target response from the subject's own selections.

Like Sosulski and Tangermann (2023), it asks which symbol's flashes differ most from the rest once the noise
is whitened. Here that is a Bayes factor, with the unknown response integrated out. So it gives a posterior
from the first selection on, tells when nothing is attended, and can revise what it took earlier targets to
be. Equations: docs/methods.md, "P300 without calibration".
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

# Set in development; no derivation or tuning is on record.
_COMPONENTS = 12  # that a larger montage is cut to
_FEWEST_FLASHES = 12  # before the noise is modelled at all, and between refits
_ROUNDS, _INERTIA = 4, 4.0  # of ResponsePrior.fit
_TEMPERING = 0.7  # on the log evidence, since real EEG is not as Gaussian as the model
_REVISED_SELECTIONS = 12  # older ones are settled, which keeps memory flat
_REVISION_SWEEPS = 3
_IDLE_PRIOR = 0.2  # that nothing was attended in a past selection
_WORKING_SHARE = 0.5  # of the first selection's epochs, in which a channel must work to be used


@dataclass
class _PastSelection:
    """A finished selection's contrast under each hypothesis about its target."""

    totals: np.ndarray  # (symbols, channels, LAGS + RESPONSE) µV
    weights: np.ndarray  # (symbols,)
    log_prior: np.ndarray  # (symbols,)
    posterior: np.ndarray  # (symbols,); falls short of 1 by the chance that nothing was attended

    def expected(self) -> Contrast:
        return Contrast(np.tensordot(self.posterior, self.totals, 1), float(self.posterior @ self.weights))


class _ResponsePosterior:
    """The Gaussian posterior of the response's coefficients, given the contrast that is ``known``.

    Its axes diagonalise both the prior and the likelihood, so that along each the precision is
    ``1 + gain × weight``, and the mean is ``total`` over that.
    """

    def __init__(self, noise: NoiseModel, prior_mean: PriorMean, known: Contrast) -> None:
        prior = ResponsePrior(noise, prior_mean)
        _, precision = prior.fit(known, _ROUNDS if known.weight else 0, _INERTIA)
        self._gains, axes = linalg.eigh(prior.gram, precision)
        self.noise, self._design = noise, prior.design @ axes
        self.total, self.weight = self.project(noise.whiten(known.total)), known.weight
        self.total += axes.T @ precision @ prior.mean

    def project(self, white: np.ndarray) -> np.ndarray:
        """From whitened EEG, shape (..., components, times), to shape (..., coefficients)."""
        return white[..., -RESPONSE:].reshape(*white.shape[:-2], -1) @ self._design

    def features(self, epoch: np.ndarray) -> tuple[np.ndarray, float]:
        """The weighted projection of an epoch (channels, times), shape (coefficients,), and its weight."""
        white = self.noise.whiten(epoch[None])
        weights = local_precision(white)
        return self.project(white * weights)[0], float(weights[..., -RESPONSE:].mean())

    def evidence(self, totals: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The log Bayes factor of each further contrast, against its holding no response.

        ``totals`` has shape (symbols, coefficients); ``weights`` and the result have shape (symbols,).
        """
        after = self._log_marginal(self.total + totals, self.weight + weights[:, None])
        return _TEMPERING * (after - self._log_marginal(self.total, self.weight))

    def _log_marginal(self, total: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
        precision = 1 + self._gains * weight
        return 0.5 * np.sum(total**2 / precision - np.log(precision), axis=-1)

    def score(self, epoch: np.ndarray) -> float:
        """The log-likelihood ratio of an epoch (channels, times), if the response is the posterior mean."""
        features, weight = self.features(epoch)
        mean = self.total / (1 + self._gains * self.weight)
        return _TEMPERING * float(mean @ features - weight * (self._gains @ mean**2) / 2)


class UnsupervisedP300:
    """One subject's P300 decoder, which needs no labels.

    Call ``begin`` for each selection, ``add`` for each of its flashes, and ``learn`` once it is decided.
    Epochs are those of ``DefaultP300``: in µV, of shape (channels, 60).

    Parameters
    ----------
    names : sequence of str
        The channels. Names of the 10-10 system let the prior expect an N200 and a P300.
    pool : sequence of Epochs
        Other subjects' labelled epochs on these channels, for the prior mean.
    """

    def __init__(self, names: Sequence[str], pool: Sequence[Epochs] = ()) -> None:
        self._prior_mean = PriorMean.of(names, pool, _COMPONENTS)
        self._use_channels(np.arange(len(names)))
        self._past: list[_PastSelection] = []
        self._weight = 0.0  # of the epochs in the products
        self._learnt: _ResponsePosterior | None = None  # from finished selections
        self.begin()

    def _use_channels(self, rows: np.ndarray) -> None:
        self._rows = rows
        self._settled = Contrast(np.zeros((len(rows), LAGS + RESPONSE)), 0.0)
        self._products = np.zeros(((LAGS + 1) * len(rows),) * 2)

    def begin(self) -> None:
        """Start a selection."""
        self._epochs: list[np.ndarray] = []
        self._strengths: list[np.ndarray] = []
        self._features: list[np.ndarray] = []
        self._weights: list[float] = []
        self._current = self._learnt
        self._refit_at = max(_FEWEST_FLASHES, round(self._weight))

    def score(self, epoch: np.ndarray) -> float:
        """A flash's log-likelihood ratio by the response learnt so far; 0 until there is a noise model."""
        return self._current.score(epoch[self._rows]) if self._current else 0.0

    def add(self, epoch: np.ndarray, strengths: np.ndarray) -> np.ndarray:
        """Take one more flash.

        Parameters
        ----------
        epoch : ndarray, shape (channels, times)
        strengths : ndarray, shape (symbols,)
            From ``RecoveryTracker.flash``.

        Returns
        -------
        evidence : ndarray, shape (symbols,)
            Log Bayes factors of the selection's flashes so far, against nothing being attended.
        """
        self._epochs.append(epoch[self._rows])
        self._strengths.append(strengths)
        if len(self._epochs) == self._refit_at:  # this selection now has much to add about the noise
            self._refit_at += max(_FEWEST_FLASHES, self._refit_at // 2)
            products, weight, _ = self._noise_so_far()
            self._current = self._response(NoiseModel.fit(products, weight, _COMPONENTS))
            self._features, self._weights = [], []
        if self._current is None:
            return np.zeros(len(strengths))
        for waiting in self._epochs[len(self._features) :]:
            features, weight = self._current.features(waiting)
            self._features.append(features)
            self._weights.append(weight)
        centred = self._centred(np.array(self._weights))
        return self._current.evidence(centred.T @ self._features, np.array(self._weights) @ centred**2)

    def learn(self, log_prior: np.ndarray) -> None:
        """Keep the selection, and refit.

        Parameters
        ----------
        log_prior : ndarray, shape (symbols,)
            What the language and other subjects say about its target, up to a constant.
        """
        if len(self._epochs) < 2:
            return
        if self._learnt is None:
            self._leave_out_failed_channels()
        self._products, self._weight, weights = self._noise_so_far()
        centred = self._centred(weights)
        totals = np.tensordot(weights * centred.T, np.array(self._epochs)[..., -LAGS - RESPONSE :], 1)
        log_prior = log_prior - np.logaddexp.reduce(log_prior) + np.log(1 - _IDLE_PRIOR)
        self._past.append(_PastSelection(totals, weights @ centred**2, log_prior, np.zeros(len(log_prior))))
        if len(self._past) > _REVISED_SELECTIONS:
            self._settled += self._past.pop(0).expected()
        noise = NoiseModel.fit(self._products, self._weight, _COMPONENTS)
        self._revise(self._response(noise))
        self._learnt = self._response(noise)

    def _leave_out_failed_channels(self) -> None:
        """A failed channel comes as zeros. If it recovered, every later epoch would pass for an artefact."""
        rows = np.flatnonzero(np.array(self._epochs).any(axis=2).mean(axis=0) >= _WORKING_SHARE)
        if 0 < len(rows) < len(self._rows):
            self._prior_mean = PriorMean(self._prior_mean.patterns[:, rows], self._prior_mean.others[rows])
            self._epochs = [epoch[rows] for epoch in self._epochs]
            self._use_channels(rows)

    def _revise(self, response: _ResponsePosterior) -> None:
        """Recompute each recent selection's posterior, newest first, given all the other selections."""
        projected = [response.project(response.noise.whiten(past.totals)) for past in self._past]
        for _ in range(_REVISION_SWEEPS):
            for past, totals in zip(self._past[::-1], projected[::-1], strict=True):
                response.total -= past.posterior @ totals
                response.weight -= past.posterior @ past.weights
                log_odds = past.log_prior + response.evidence(totals, past.weights)
                past.posterior = np.exp(log_odds - np.logaddexp.reduce([*log_odds, np.log(_IDLE_PRIOR)]))
                response.total += past.posterior @ totals
                response.weight += past.posterior @ past.weights

    def _noise_so_far(self) -> tuple[np.ndarray, float, np.ndarray]:
        """The lag products and their weight with this selection added, and its epochs' weights, (epochs,)."""
        X = np.array(self._epochs)
        weights = self._learnt.noise.reliability(X) if self._learnt else epoch_weights(X, _COMPONENTS)
        return self._products + lag_products(X, weights), self._weight + weights.sum(), weights

    def _response(self, noise: NoiseModel) -> _ResponsePosterior:
        """The posterior given the expected contrast of all finished selections."""
        known = reduce(add, (past.expected() for past in self._past), self._settled)
        return _ResponsePosterior(noise, self._prior_mean, known)

    def _centred(self, weights: np.ndarray) -> np.ndarray:
        """This selection's strengths less each symbol's weighted mean, shape (epochs, symbols)."""
        strengths = np.array(self._strengths)
        return strengths - np.average(strengths, axis=0, weights=weights)
