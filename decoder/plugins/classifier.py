"""One classifier of a plug-in: fitted repeatably, scored in one way whatever it offers, and stored."""

import copy
import random
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, Self

import numpy as np
from joblib import parallel_config

from decoder.plugins import state
from decoder.plugins.plugin import Plugin, PluginError, parameters, unset_parameters

_SEED = 0
_LEAST_PROBABILITY = 1e-6  # so that a probability of 0 or 1 gives a finite score
_PROBES = 16  # epochs on which a restored classifier must score as the fitted one did
_TOLERANCE = 1e-3  # of the scores' size: other processors round float32 otherwise
_MOST_NODES = 2000  # a model file holds several classifiers, and a limited number of arrays


class Classifier:
    """Takes epochs of shape (epochs, channels, times) in µV, with labels counted from 0.

    ``facts`` describe those epochs, under the names that MNE gives them. ``build`` gets the ones that it
    names, and they fill every parameter of that name that a step leaves at None.
    """

    def __init__(self, plugin: Plugin, params: Mapping[str, Any], facts: Mapping[str, Any]) -> None:
        self._plugin, self._params, self._facts = plugin, params, facts
        self._estimator: Any = None
        self._flat = False  # whether it takes each epoch as one row
        self._training: tuple[np.ndarray, np.ndarray] | None = None
        self._stored: dict[str, Any] | None = None

    def fit(self, X: np.ndarray, y: np.ndarray, classes: int = 0) -> Self:
        """``classes`` is how many it must score, where ``y`` need not hold them all."""
        self._classes = classes or int(y.max()) + 1
        with self._plugin.running("fitting"):
            try:
                self._fit(X, y)
            except ValueError as error:
                if "dim 3" not in str(error):  # scikit-learn's words for an array that is not a table
                    raise
                self._flat = True
                self._fit(X, y)
        self._training = X, y
        return self

    def scores(self, X: np.ndarray) -> np.ndarray:
        """Shape (epochs, classes). Only the differences within a row have a meaning."""
        with self._plugin.running("scoring"):
            scores = self._scores(self._estimator, X)
        if scores.shape != (len(X), self._classes):
            raise self._plugin.refusal(
                f"gave scores of shape {scores.shape} for {len(X)} epochs of {self._classes} classes. "
                "It must give one for each epoch and class, or for two classes one for each epoch"
            )
        if not np.isfinite(scores).all():
            raise self._plugin.refusal(
                "gave a score that is NaN or infinite. Regularise it, or check its input"
            )
        return scores

    def offers(self, method: str) -> bool:
        with self._plugin.running("listing its parameters"):
            return bool(_with_method(self._estimator, method))

    def copy(self) -> Self:
        copied = copy.copy(self)
        with self._plugin.running("being copied"):
            copied._estimator = copy.deepcopy(self._estimator)
        return copied

    def after(self, method: str, *arguments: Any, classes: int) -> Self:
        """A copy on which this method has been called, and which then scores so many ``classes``."""
        changed = self.copy()
        changed._classes = classes
        with self._plugin.running(f"running {method}"), _seeded():
            for step in _with_method(changed._estimator, method):
                getattr(step, method)(*arguments)
        return changed

    def try_out(self, X: np.ndarray) -> float:
        """Refuse one that would score otherwise live than it was calibrated. Returns its seconds an epoch."""
        some = X[:: max(len(X) // 3, 1)][:3]
        apart, seconds = [], []
        for epoch in some:
            began = time.perf_counter()
            apart.append(self.scores(epoch[None])[0])
            seconds.append(time.perf_counter() - began)
        if not alike(self.scores(some), np.array(apart)):
            raise self._plugin.refusal(
                "scores an epoch otherwise from call to call, or among other epochs than alone, as live "
                "spelling gives it. Put a network in eval mode, and let no step adapt to the epochs it scores"
            )
        self._tried = some, np.array(apart)
        return min(seconds)

    def check_independent(self) -> None:
        """Refuse one whose scores have changed since ``try_out``, while others were fitted."""
        if not alike(self.scores(self._tried[0]), self._tried[1]):
            raise self._plugin.refusal(
                "shares what it learns among its classifiers, so held-out labels would leak. Make the "
                "network, and all else that is fitted, inside build or fit"
            )

    @property
    def refits(self) -> bool:
        """Whether it is stored as its training epochs."""
        return "X" in (self._stored or ())

    def get_state(self) -> dict[str, Any]:
        """Its attributes where those alone restore it. Otherwise its training epochs, to be fitted on again.

        From here on it scores as the stored one will, so that a live run can be repeated exactly.
        """
        if self._stored is None:
            assert self._training
            X, y = self._training
            real = X[:: max(len(X) // _PROBES, 1)]
            common = {"flat": self._flat, "classes": self._classes, "outline": _outline(self._build())}
            common |= {"spread": X.std(axis=(0, 2)), "times": X.shape[2]}
            common["probe"], expected = self.scores(_probe(common)), self.scores(real)
            for content in self._ways_to_store(X, y):
                with suppress(PluginError):
                    opened = Classifier(self._plugin, self._params, self._facts).set_state(common | content)
                    if alike(opened.scores(real), expected):
                        self._estimator, self._stored = opened._estimator, common | content
                        return self._stored
            raise self._plugin.refusal(
                "cannot be stored: it holds more than arrays, estimators and torch modules, and fitting it "
                "again gives other scores. Seed what is random in it"
            )
        return self._stored

    def set_state(self, stored: dict[str, Any]) -> Self:
        self._flat, self._classes, unfitted = bool(stored["flat"]), stored["classes"], self._build()
        if (outline := _outline(unfitted)) != stored["outline"]:
            raise self.changed(
                f"builds {', '.join(outline)}, and the model holds {', '.join(stored['outline'])}"
            )
        if "nodes" in stored:
            with self._plugin.running("being restored"):
                try:
                    self._estimator = state.restore(stored["nodes"], unfitted)
                except state.UnknownClass as error:
                    raise self.changed(
                        f"neither defines nor imports {error}, outside its functions"
                    ) from error
        else:
            self.fit(stored["X"], stored["y"], self._classes)
        if not alike(self.scores(_probe(stored)), stored["probe"]):
            raise self.changed(
                "no longer gives the scores that it gave in training: it or a library has changed"
            )
        self._stored = stored
        return self

    def changed(self, how: str) -> PluginError:
        return self._plugin.refusal(
            f"{how}. Name the plug-in as it was when it trained this model, or train again"
        )

    def _ways_to_store(self, X: np.ndarray, y: np.ndarray) -> Iterator[dict[str, Any]]:
        with suppress(state.Unstorable, RecursionError):
            if len(nodes := state.store(self._estimator)) <= _MOST_NODES:
                yield {"nodes": nodes}
        yield {"X": X, "y": y}

    def _build(self) -> Any:
        with _seeded():
            estimator = self._plugin.build(self._params, self._facts)
        fills = {"random_state": _SEED, **self._facts}
        with self._plugin.running("being given its parameters"):
            unset = {name: key for name, key in unset_parameters(estimator).items() if key in fills}
            if unset:
                estimator.set_params(**{name: fills[key] for name, key in unset.items()})
        return estimator

    def _fit(self, X: np.ndarray, y: np.ndarray) -> None:
        self._estimator = self._build()
        with _seeded(), parallel_config("threading"):  # other processes could not import the plug-in
            self._estimator.fit(self._input(X), y.copy())

    def _input(self, X: np.ndarray) -> np.ndarray:
        """A copy, which the plug-in may change."""
        return np.array(X.reshape(len(X), -1) if self._flat else X, float, order="C")

    def _scores(self, estimator: Any, X: np.ndarray) -> np.ndarray:
        if hasattr(estimator, "decision_function"):
            scores = np.asarray(estimator.decision_function(self._input(X)), float)
        elif hasattr(estimator, "predict_proba"):
            probabilities = np.asarray(estimator.predict_proba(self._input(X)), float)
            if probabilities.size == len(X) and self._classes == 2:
                probabilities = np.column_stack([1 - probabilities.ravel(), probabilities.ravel()])
            scores = np.log(np.maximum(probabilities, _LEAST_PROBABILITY))
        else:
            scores = np.asarray(estimator.predict(self._input(X)), float)
            if self._classes > 2 and scores.ndim == 1 and np.isin(scores, range(self._classes)).all():
                scores = np.equal.outer(scores, range(self._classes)).astype(float)
        if scores.size == len(X) and self._classes == 2:
            return np.column_stack([np.zeros(len(X)), scores.ravel()])
        return scores


def _outline(estimator: Any) -> list[str]:
    return [type(step).__name__ for step in parameters(estimator).values() if _is_step(step)]


def _with_method(estimator: Any, method: str) -> list[Any]:
    """The fitted estimator if it has the method, or else those of its steps that do."""
    estimator = getattr(estimator, "best_estimator_", estimator)  # a search keeps its own step unfitted
    if hasattr(estimator, method):
        return [estimator]
    return [found for _, step in getattr(estimator, "steps", ()) for found in _with_method(step, method)]


def _is_step(value: Any) -> bool:
    return hasattr(value, "fit") and not isinstance(value, type)


def _probe(stored: Mapping[str, Any]) -> np.ndarray:
    """Noise as large as the training epochs. NumPy never changes the numbers that RandomState gives."""
    spread = np.asarray(stored["spread"])[:, None]
    return spread * np.random.RandomState(_SEED).standard_normal((_PROBES, len(spread), stored["times"]))


def alike(first: np.ndarray, second: np.ndarray) -> bool:
    return first.shape == second.shape and np.allclose(
        first, second, rtol=0, atol=_TOLERANCE * np.abs(second).max() + 1e-12
    )


@contextmanager
def _seeded() -> Iterator[None]:
    """The global generators of Python, NumPy and torch start alike each time, and are put back afterwards."""
    torch = sys.modules.get("torch")
    before = random.getstate(), np.random.get_state(), torch and torch.get_rng_state()
    random.seed(_SEED)
    np.random.seed(_SEED)
    if torch:
        torch.manual_seed(_SEED)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])
        if torch:
            torch.set_rng_state(before[2])
