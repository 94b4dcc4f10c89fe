"""The messages of the ``markers`` and ``events`` streams, and of journals. docs/streams.md describes them.

A reader may meet kinds and fields that are not here, and ignores them. Times are in seconds.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NotRequired, TypedDict, TypeGuard

from decoder.kinds import BY_EVENT
from paradigms.markers import PresenterMarker, StimulusMarker
from sessions.messages.facts import Facts
from sessions.study.plan import BlockType


class Hello(TypedDict):
    """Sent until it has passed through every process."""

    kind: Literal["hello"]


class RunStartMarker(TypedDict):
    kind: Literal["run_start"]
    step: BlockType
    simulated: bool
    facts: Facts


class FactsMarker(TypedDict):
    """What the sidecar should say if the run ended now."""

    kind: Literal["progress", "run_end"]
    facts: Facts


class SelectionMarker(TypedDict):
    """A selection begins, with its cue."""

    kind: Literal["selection"]
    selection: int
    symbols: Sequence[str]
    target: str | None
    offer: NotRequired[str]  # the candidates, as JSON text; a replay has none


class SelectionEndMarker(TypedDict):
    """It is cut short (interrupt), no more of its stimuli follow, or it gave no decision (cancelled)."""

    kind: Literal["interrupt", "selection_end", "cancelled"]
    selection: int


class FeedbackMarker(TypedDict):
    kind: Literal["feedback"]
    selection: int
    target: str | None
    choice: str | None
    text: str
    probability: float
    seconds: float  # of stimulation whose evidence was used
    shown: float | None  # of stimulation on the screen; None in a replay
    facts: Facts


class PauseMarker(TypedDict):
    kind: Literal["pause"]
    message: str | None  # why, unless the operator asked for it


class PlainMarker(TypedDict):
    kind: Literal["resume", "replay_end"]


class NoteMarker(TypedDict):
    """Something that the recorder noticed."""

    kind: Literal["note"]
    message: str
    duration: NotRequired[float]


StreamMarker = (
    PresenterMarker
    | Hello
    | RunStartMarker
    | FactsMarker
    | SelectionMarker
    | SelectionEndMarker
    | FeedbackMarker
    | PauseMarker
    | PlainMarker
    | NoteMarker
)


class AlignedMarker(NamedTuple):
    """A message of the ``events`` stream: a marker, and its place for each subject. A greeting has none."""

    marker: StreamMarker
    samples: Sequence[int] = ()  # in the run
    indices: Sequence[int] = ()  # in the EEG stream


def is_stimulus(marker: StreamMarker) -> TypeGuard[StimulusMarker]:
    """Whether it marks the onset of a stimulus, of any kind."""
    return marker["kind"] in BY_EVENT
