"""The messages of the ``decisions`` stream. docs/streams.md describes them."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from sessions.messages.markers import Hello


class ScoreMessage(TypedDict):
    kind: Literal["score"]
    selection: int
    onset: float  # seconds into the run
    score: float


class BeliefMessage(TypedDict):
    kind: Literal["belief"]
    selection: int
    posterior: dict[str, float]
    flashes: float  # how many it holds; one under way counts as the share of its evidence that is in


class StopMessage(TypedDict):
    """No more flashes are needed. The decision follows once the responses under way are whole."""

    kind: Literal["stop"]
    selection: int


class DecisionMessage(TypedDict):
    kind: Literal["decision"]
    selection: int
    symbol: str | None  # None for an abstention
    probability: float
    seconds: float
    posterior: dict[str, float]
    people: Sequence[str]  # the subjects whose EEG counted


class CandidatesMessage(TypedDict):
    """Ends every selection, whether it was decided or cancelled."""

    kind: Literal["offer"]
    after: int  # that selection, or 0 at the start of a run
    offer: str  # the next candidates, as JSON text


DecoderMessage = Hello | ScoreMessage | BeliefMessage | StopMessage | DecisionMessage | CandidatesMessage
