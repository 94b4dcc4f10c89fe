"""What a block's sidecar says of it. These stay dictionaries, which are stored as they came."""

from typing import Annotated, TypedDict

from pydantic import GetPydanticSchema

from sessions.performance import SpellingResult

_AS_IT_CAME = GetPydanticSchema(lambda _, schema_of: schema_of(dict))


class _Timing(TypedDict):
    refresh_rate: float  # Hz
    mode_refresh_rate: float | None
    pacing: str
    headless: bool
    priority_raised: bool
    size: list[int]
    durations: dict[str, float]  # seconds, in whole frames
    frames: int
    dropped_frames: int
    stimuli: int
    flagged_stimuli: int


class _Facts(TypedDict, total=False):
    done: int  # symbols of the block's goal
    timing: _Timing
    result: SpellingResult  # of a decoded block
    completed: bool  # at its end


Timing = Annotated[_Timing, _AS_IT_CAME]
Result = Annotated[SpellingResult, _AS_IT_CAME]
Facts = Annotated[_Facts, _AS_IT_CAME]
