"""What a block's sidecar says of it. These stay dictionaries, which are stored as they came."""

from typing import Annotated, TypedDict

from paradigms.flip_log import FrameTiming
from sessions.messages.codec import AS_IT_CAME
from sessions.performance import SpellingResult


class _EarlyEnd(TypedDict):
    """Why a calibration ended early. The lists have an entry for each subject of the group."""

    selections: int  # that were judged, in all its blocks
    auc: list[float]  # of the held-out flashes
    expected_gain: list[float]


class _Facts(TypedDict, total=False):
    done: int  # symbols of the block's goal
    timing: FrameTiming
    result: SpellingResult  # of a decoded block
    completed: bool  # at its end
    ended_early: _EarlyEnd  # of the last block of a calibration that had enough
    # From the recorder
    interrupted: bool
    measured_rate: float | None


Timing = Annotated[FrameTiming, AS_IT_CAME]
Result = Annotated[SpellingResult, AS_IT_CAME]
EarlyEnd = Annotated[_EarlyEnd, AS_IT_CAME]
Facts = Annotated[_Facts, AS_IT_CAME]
