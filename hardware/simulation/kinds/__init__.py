"""The simulated response to each kind of stimulus. Each module here is one kind, and ends with ``KIND``."""

from abc import ABC, abstractmethod
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar, Generic, TypedDict, TypeVar

import numpy as np

from hardware.simulation.evoked import Component, SubjectTraits


class SeenStimulus(TypedDict):
    """What is read of every stimulus marker. Its target is left out, so that no label can leak."""

    symbols: list[str]
    duration: float


Seen = TypeVar("Seen", bound=SeenStimulus)


class ResponseModel(ABC, Generic[Seen]):
    """One subject's responses to one kind of stimulus. ``random`` varies them from one to the next."""

    event: ClassVar[str]  # the kind of the markers that it responds to

    def __init__(self, traits: SubjectTraits, random: np.random.Generator) -> None:
        self._traits, self._random = traits, random

    @abstractmethod
    def respond(self, marker: Seen, time: float, attended: str | None) -> list[Component]:
        """The EEG, in µV, that a stimulus at ``time`` evokes while the symbol ``attended`` is attended."""


KINDS: dict[str, type[ResponseModel[Any]]] = {
    module.name: import_module(f"{__name__}.{module.name}").KIND for module in iter_modules(__path__)
}
