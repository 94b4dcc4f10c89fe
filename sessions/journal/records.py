"""The lines of a journal's log, after its header."""

from typing import NotRequired, TypedDict, final

from sessions.messages.facts import Facts
from sessions.messages.markers import StreamMarker


@final
class MarkerRecord(TypedDict):
    time: NotRequired[float]  # on the LSL clock; the recorder's notes on an amplifier have none
    position: float  # in samples of the run
    marker: StreamMarker


@final
class FactsRecord(TypedDict):
    facts: Facts


Record = MarkerRecord | FactsRecord
