"""The contract that every decoder keeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from decoder.recording import Kind

VISUAL_LATENCY = 0.14  # seconds from the onset of flicker to the first sample of an SSVEP window

Progress = Callable[[str, int, int], None]  # what is being done, steps done, steps in all


@dataclass(frozen=True)
class Preprocessing:
    """The causal filter on the continuous EEG, and the epoch cut from it."""

    band: tuple[float, float]
    order: int = 4  # of the whole band-pass
    design: Literal["butter", "cheby1"] = "butter"
    notch: bool = False  # at the mains frequency
    start: float = 0.0  # seconds from the stimulus
    stop: float | None = 0.8  # None: as far as the flicker goes
    rate: float | None = None  # of the epochs; None keeps the calibration's own
    high_pass_order: int | None = None  # for a lower edge that is gentler than the upper, and rings less


@dataclass(frozen=True)
class EpochInfo:
    """What a decoder may know about its training epochs."""

    rate: float
    channels: tuple[str, ...]  # of one person; a joint decoder's epochs stack `people` such blocks
    groups: np.ndarray  # (epochs,) selection of each epoch; held-out folds never split a group
    onsets: np.ndarray | None = None  # (epochs,) seconds, comparable within a group
    frequencies: tuple[float, ...] = ()  # SSVEP: of each class
    phases: tuple[float, ...] = ()
    people: int = 1
    pool: tuple["Epochs", ...] = ()  # other people, at this rate and on these channels
    progress: Progress | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Epochs:
    """One person's labelled epochs."""

    subject: str
    X: np.ndarray  # (epochs, channels, times) µV
    y: np.ndarray  # P300: 1 for a target flash, else 0. SSVEP: index into info.frequencies
    info: EpochInfo


class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """A scikit-learn estimator whose ``decision_function`` is calibrated evidence.

    P300: the log-likelihood ratio of each flash, shape (epochs,). SSVEP: log-likelihoods of shape
    (epochs, classes), for a window of any length up to the training one.

    Everything learnt lives in attributes that end in an underscore and hold arrays, JSON values, or lists
    and dicts of those, so that a model saves without pickle. ``held_out_`` holds the ``index`` of the
    training epochs that were scored without being fitted on, and their calibrated ``scores``.
    """

    kind: ClassVar[Kind]
    joint: ClassVar[bool] = False  # one estimator for the whole group, in place of one a person
    needs_calibration: ClassVar[bool] = True  # False: fit accepts zero epochs
    needs_pool: ClassVar[bool] = False
    accepts_nan: ClassVar[bool] = False  # takes NaN for what was lost, in place of a repaired epoch
    learns_idle: ClassVar[bool] = False  # SSVEP: also fits on trials with nothing attended, labelled -1
    detects_idle: ClassVar[bool] = True  # False: its evidence only compares the symbols with each other
    threshold: float = 0.95  # the posterior at which a selection stops, unless the user sets another
    repair: bool = True  # False: failed channels and transients reach the decoder as they are

    @property
    @abstractmethod
    def preprocessing(self) -> Preprocessing:
        """A plain class attribute, unless it depends on a parameter."""

    @abstractmethod
    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self: ...

    @abstractmethod
    def decision_function(self, X: np.ndarray) -> np.ndarray: ...

    def learn(self, X: np.ndarray, posterior: np.ndarray) -> None:
        """Adapt to a selection just decided. A decoder that can adapt overrides this.

        P300: the epochs of its flashes, and the probability that each lit the target. SSVEP: its one
        epoch, shape (channels, times), and the probability of each class.
        """
        raise NotImplementedError

    @property
    def adapts(self) -> bool:
        return type(self).learn is not Decoder.learn

    @property
    def phases(self) -> tuple[float, ...]:
        """SSVEP: the phase of each class, if what was learnt holds for those phases alone."""
        return ()

    def predict(self, X: np.ndarray) -> np.ndarray:
        evidence = self.decision_function(X)
        return (evidence > 0).astype(int) if evidence.ndim == 1 else evidence.argmax(axis=1)

    def get_state(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name[-1] == "_" and name[0] != "_"}

    def set_state(self, state: dict[str, Any]) -> Self:
        self.__dict__.update(state)
        return self
