"""What a block's sidecar says of it. These stay dictionaries, which are stored as they came."""

from typing import Annotated, TypedDict

from paradigms.flip_log import FrameTiming
from sessions.messages.codec import AS_IT_CAME
from sessions.performance import SpellingResult


class _Facts(TypedDict, total=False):
    done: int  # symbols of the block's goal
    timing: FrameTiming
    result: SpellingResult  # of a decoded block
    completed: bool  # at its end
    # From the recorder
    interrupted: bool
    measured_rate: float | None


Timing = Annotated[FrameTiming, AS_IT_CAME]
Result = Annotated[SpellingResult, AS_IT_CAME]
Facts = Annotated[_Facts, AS_IT_CAME]
