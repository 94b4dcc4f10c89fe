"""The markers that the presenter emits, as they go on the stream in JSON. Durations are in seconds."""

from collections.abc import Callable
from typing import Literal, TypedDict


class _StimulusFields(TypedDict):
    selection: int
    target: str | None
    symbols: list[str]
    duration: float  # as scheduled, in whole frames


class FlashMarker(_StimulusFields):
    kind: Literal["flash"]
    repetition: int


class FlickerMarker(_StimulusFields):
    kind: Literal["flicker"]
    frequencies: list[float]  # Hz, in the order of symbols
    phases: list[float]  # multiples of π


class CodeMarker(_StimulusFields):
    kind: Literal["code"]
    codes: list[str]  # one cycle of each, in the order of symbols
    bit_rate: float  # bits a second, as shown


class OffsetMarker(TypedDict):
    """The latest stimulus has ended."""

    kind: Literal["offset"]
    selection: int
    duration: float  # as shown
    dropped: int  # frames, while it was due or showing


class FramesMarker(TypedDict):
    """The flips of about a second."""

    kind: Literal["frames"]
    times: list[float]
    dropped: list[int]  # the indices of the times that came late


StimulusMarker = FlashMarker | FlickerMarker | CodeMarker
PresenterMarker = StimulusMarker | OffsetMarker | FramesMarker
Emit = Callable[[PresenterMarker, float], None]  # a marker, and the time of the flip that it describes
