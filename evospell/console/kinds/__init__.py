"""The brain's response to each kind of stimulus, building up. It is for the eye: no decision rests on it.

A kind's module has its name, and ends with ``KIND``.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module
from typing import ClassVar

import numpy as np

from decoder.kinds import STIMULUS_TYPES
from evospell.console.history import SignalHistory
from sessions.messages.markers import StreamMarker

Curve = tuple[np.ndarray, np.ndarray]  # x and y; NaN breaks the line
NO_CURVE: Curve = np.empty(0), np.empty(0)


@dataclass(frozen=True)
class ResponseChart:
    """One channel: a grey curve for comparison, and a blue one that should stand out from it."""

    title: str
    unit: str  # of x; y is in µV
    across: tuple[float, float]
    up: tuple[float, float]
    blue: Curve = NO_CURVE
    grey: Curve = NO_CURVE
    guides: Curve = NO_CURVE
    cued: Curve = NO_CURVE  # guides that mark what the subject was to attend
    blue_key: str = ""
    grey_key: str = ""


class LiveResponse(ABC):
    """One subject's response so far. It never changes, since another thread draws it."""

    @abstractmethod
    def chart(self, channel: int) -> ResponseChart:
        """``channel`` is a row of the history."""


class ResponseBuilder(ABC):
    best_channels: ClassVar[tuple[str, ...]]  # canonical names; the first that a montage has is shown
    empty_chart: ClassVar[ResponseChart]  # before the first response

    def __init__(self, history: SignalHistory) -> None:
        self._history = history

    @abstractmethod
    def hear(self, marker: StreamMarker, index: int) -> None:
        """Any marker, with its sample in the history. That sample may not have come yet."""

    @abstractmethod
    def update(self) -> LiveResponse | None:
        """The response, if new samples have changed it."""


KINDS: dict[str, type[ResponseBuilder]] = {
    kind: import_module(f"{__name__}.{kind}").KIND for kind in STIMULUS_TYPES
}
