"""The contract that every decoder keeps inside evospell. Plug-ins are adapted to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from decoder.recording import Classes, Kind

VISUAL_LATENCY = 0.14  # seconds from the onset of flicker to its response (Chen et al. 2015)

Progress = Callable[[str, int, int], None]  # what is being done, parts done, parts in all
HeldOut = tuple[np.ndarray, np.ndarray]  # the calibrated scores of held-out epochs, and their labels


@dataclass(frozen=True)
class Preprocessing:
    """The causal filter on the continuous EEG, and the epoch cut from it."""

    band: tuple[float, float]  # Hz
    order: int = 4  # of the whole band-pass
    design: Literal["butter", "cheby1"] = "butter"
    notch: bool = False  # at the mains frequency
    start: float = 0.0  # seconds from the stimulus
    stop: float | None = 0.8  # None: the epoch grows with a trial's window
    rate: float | None = None  # Hz, of the epochs; None keeps the calibration's own
    high_pass_order: int | None = None  # for a lower edge that is gentler than the upper, and rings less
    latency: float = VISUAL_LATENCY  # seconds from a trial's onset to the start of its window

    def end(self, window: float = 0.0) -> float:
        """Seconds from the stimulus to the end of its epoch, for a window of this many seconds."""
        return self.latency + window if self.stop is None else self.stop

    def length(self, rate: float, window: float = 0.0) -> int:
        """Samples in an epoch at this rate."""
        return max(round((self.end(window) - self.start) * rate), 1)


@dataclass(frozen=True)
class EpochInfo:
    """What a decoder may know about its training epochs."""

    rate: float  # Hz
    channels: tuple[str, ...]  # of one subject; a joint decoder's epochs stack those of each
    groups: np.ndarray  # (epochs,) selection of each epoch; held-out folds never split a group
    onsets: np.ndarray | None = None  # (epochs,) seconds, comparable within a group
    classes: Classes | None = None  # of trials
    group_size: int = 1  # the subjects whose channels are stacked
    pool: tuple["Epochs", ...] = ()  # other subjects, at this rate and on these channels
    progress: Progress | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Epochs:
    """One subject's labelled epochs."""

    subject: str
    X: np.ndarray  # (epochs, channels, times) µV
    y: np.ndarray  # (epochs,) flashes: 1 for a target, else 0. Trials: index into info.classes, or -1 at rest
    info: EpochInfo

    def select(self, rows: np.ndarray) -> "Epochs":
        onsets = None if self.info.onsets is None else self.info.onsets[rows]
        info = replace(self.info, groups=self.info.groups[rows], onsets=onsets)
        return Epochs(self.subject, self.X[rows], self.y[rows], info)


class Decoder(ClassifierMixin, BaseEstimator, ABC):
    """An estimator whose ``decision_function`` is calibrated evidence.

    It takes epochs of shape (epochs, channels, times) in µV, filtered and cut as its ``preprocessing`` says.
    For flashes it gives the log-likelihood ratio of each, shape (epochs,). For trials it gives
    log-likelihoods of shape (epochs, classes), for a window of any length up to the training one.

    Everything learnt lives in attributes that end in an underscore and hold arrays, JSON values, or lists
    and dicts of those, so that a model saves without pickle. ``fit`` must set ``held_out_`` to the ``index``
    of the training epochs that were scored without being fitted on, and their calibrated ``scores``.
    """

    kind: ClassVar[Kind]
    joint: ClassVar[bool] = False  # one estimator for the whole group, in place of one a subject
    needs_calibration: ClassVar[bool] = True  # False: fit accepts zero epochs
    needs_pool: ClassVar[bool] = False
    takes_pool: ClassVar[bool] = True  # False: one would only narrow its channels, and is left out
    accepts_nan: ClassVar[bool] = False  # takes NaN for what was lost, in place of a repaired epoch
    weighs_noise: ClassVar[bool] = False  # gives transients little weight itself, and takes them undamped
    learns_idle: ClassVar[bool] = False  # also fits on trials with nothing attended, labelled -1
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

        Flashes: their epochs, and the probability that each lit the target. A trial: its one epoch, shape
        (channels, times), and the probability of each class.
        """
        raise NotImplementedError

    @property
    def cleaning(self) -> dict[str, bool]:
        """The arguments of ``ChannelRepair.clean`` for its epochs."""
        return {"keep_nan": self.accepts_nan, "repair": self.repair, "damp": not self.weighs_noise}

    @property
    def adapts(self) -> bool:
        return type(self).learn is not Decoder.learn

    @property
    def warning(self) -> str | None:
        """What fitting showed that would spoil a live run."""
        return None

    def changed_params(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        usual = type(self)().get_params(deep=False)
        return {name: value for name, value in self.get_params(deep=False).items() if value != usual[name]}

    def predict(self, X: np.ndarray) -> np.ndarray:
        evidence = self.decision_function(X)
        return (evidence > 0).astype(int) if evidence.ndim == 1 else evidence.argmax(axis=1)

    def get_state(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name[-1] == "_" and name[0] != "_"}

    def set_state(self, state: dict[str, Any]) -> Self:
        self.__dict__.update(state)
        return self
