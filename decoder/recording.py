"""One subject's EEG and the stimuli that they saw, as plain arrays and values."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

from decoder.errors import DecoderError

Kind = str  # one of decoder.kinds.KINDS

SPACE = "_"
BACKSPACE = "<"
IDLE = "none"  # the target when nothing was to be attended


@dataclass(frozen=True)
class Stimulus(ABC):
    """One stimulus row of ``events.tsv``. Each kind of stimulus has a subclass."""

    kind: ClassVar[Kind]  # as studies and models name it
    event: ClassVar[str]  # the kind of its marker
    columns: ClassVar[tuple[str, ...]]  # the fields that only this kind's markers and rows fill

    sample: int
    onset: float  # seconds
    duration: float  # seconds
    selection: int
    repetition: int = 1
    symbols: tuple[str, ...] = ()  # empty where the source lacks them
    target: str | None = None  # None when unknown

    @classmethod
    def of(cls, values: Mapping[str, Any], **more: Any) -> Self:
        """From a marker or a row. What is no field of this kind, or is None, is passed over."""
        names = {each.name for each in fields(cls)}
        given: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in {**values, **more}.items()
            if name in names and value is not None
        }
        return cls(**given)

    @property
    @abstractmethod
    def label(self) -> str | None:
        """What a decoder is to tell of it from the EEG. None when unknown."""

    @property
    @abstractmethod
    def match_key(self) -> Hashable:
        """Equal for the stimuli of subjects recorded apart that can stand for one another in a group."""

    @abstractmethod
    def describe(self) -> str:
        """What ``match_key`` stands for, for an error."""

    @abstractmethod
    def shown_like(self, other: Self) -> bool:
        """Whether two subjects who saw these saw the same."""


@dataclass(frozen=True)
class Trial(Stimulus):
    """A whole selection in one stimulus: all symbols are shown at once, each in a way of its own."""

    @property
    def label(self) -> str | None:
        return self.target if self.target in (*self.symbols, IDLE) else None

    @property
    def match_key(self) -> Hashable:
        return self.target

    def describe(self) -> str:
        return f"trial of target {self.target} left for selection {self.selection}"


class Classes(ABC):
    """What the labels of trials stand for: the ways in which a symbol can be shown, in a fixed order."""

    @classmethod
    def of(cls, classes: "Classes | None") -> Self:
        """The same, typed as those of the caller's kind."""
        assert isinstance(classes, cls)
        return classes

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def of_symbols(self, trial: Any) -> list[int | None]:
        """The class of each symbol of a trial of this kind, or None for one that is in none."""

    @abstractmethod
    def describe(self, indices: Sequence[int]) -> str:
        """Some of the classes, for an error."""


@dataclass(frozen=True)
class Signal:
    """What one subject's samples are."""

    subject: str
    channels: tuple[str, ...]
    rate: float  # Hz
    mains: float | None = None  # Hz


@dataclass(frozen=True)
class Recording:
    """One run of one subject. Its stimuli are all of one kind."""

    name: str  # such as sub-01_task-rowcol_run-1
    signal: Signal
    data: np.ndarray  # (channels, samples), float32 µV, NaN where samples were lost
    stimuli: tuple[Stimulus, ...]
    # The symbols to choose from by selection, where recorded. One that stops early may not show them all.
    candidates: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    simulated: bool = False
    # What the stimuli looked like, and the delay by which markers were corrected, where that is recorded
    display: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what was found on loading it, which whoever uses it should know

    @property
    def kind(self) -> Kind:
        if not self.stimuli:
            raise DecoderError(f"{self.name} holds no stimuli. Check its events.tsv.")
        return self.stimuli[0].kind

    @property
    def labelled(self) -> bool:
        return any(stimulus.label is not None for stimulus in self.stimuli)


RunsBySubject = Sequence[Sequence[Recording]]
