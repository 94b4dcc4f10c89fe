"""One person's EEG and the stimuli that they saw, as plain arrays and values."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np

Kind = str  # one of decoder.kinds.KINDS

SPACE = "_"
BACKSPACE = "<"
IDLE = "none"  # the target when nothing was to be attended


@dataclass(frozen=True)
class Stimulus(ABC):
    """One stimulus row of ``events.tsv``. Each kind of stimulus has a subclass."""

    kind: ClassVar[str]  # as studies and models name it
    event: ClassVar[str]  # the kind of its marker
    columns: ClassVar[tuple[str, ...]]  # the fields that only this kind's markers and rows fill

    sample: int
    onset: float  # seconds
    duration: float
    selection: int
    repetition: int = 1
    symbols: tuple[str, ...] = ()  # empty where the source lacks them
    target: str | None = None  # None when unknown

    def __getattr__(self, name: str) -> Any:  # TEMPORARY
        if name in ("attended", "frequencies", "phases"):
            return None if name == "attended" else ()
        raise AttributeError(name)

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


@dataclass(frozen=True)
class Trial(Stimulus):
    """A whole selection in one stimulus: all symbols are shown at once, each in a way of its own."""

    @property
    def label(self) -> str | None:
        return self.target if self.target in (*self.symbols, IDLE) else None


@dataclass(frozen=True)
class Signal:
    """What one person's samples are."""

    subject: str
    channels: tuple[str, ...]
    rate: float
    mains: float | None = None


@dataclass(frozen=True)
class Recording:
    """One run of one person."""

    name: str  # such as sub-01_task-rowcol_run-1
    signal: Signal
    data: np.ndarray  # (channels, samples), float32 µV, NaN where samples were lost
    stimuli: tuple[Stimulus, ...]
    # The symbols on offer by selection, where recorded. A selection that stops early may not show them all.
    candidates: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    simulated: bool = False
    # What the stimuli looked like, and the delay by which markers were corrected, where that is recorded
    display: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # what its reader found that whoever uses it should know

    @property
    def kind(self) -> Kind:
        return self.stimuli[0].kind if self.stimuli else "p300"  # TEMPORARY

    @property
    def labelled(self) -> bool:
        return any(stimulus.label is not None for stimulus in self.stimuli)
