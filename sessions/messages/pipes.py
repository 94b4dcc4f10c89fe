"""What passes over every worker's pipe: commands and requests to it, replies and reports from it."""

from dataclasses import field
from typing import Any, ClassVar, Generic, Literal, TypeVar, get_args, get_origin

from pydantic import TypeAdapter

from sessions.messages.codec import Codec, Message, json_key
from sessions.messages.facts import Result, Timing

Role = Literal["presenter", "recorder", "decoder", "assessor"]
R = TypeVar("R")


class Command(Message):
    """From the supervisor to the worker of one role."""

    role: ClassVar[Role]


class WorkerRequest(Command, Generic[R]):
    """A command that the worker answers with an ``R``."""

    @classmethod
    def read_reply(cls, reply: "Reply") -> R:
        (base,) = (base for base in vars(cls)["__orig_bases__"] if get_origin(base) is WorkerRequest)
        return TypeAdapter(get_args(base)[0]).validate_python(reply.value)


class Reply(Message):
    request: str  # the kind of request that it answers
    value: Any


class Pulse(Message):
    """A sign of life."""

    stalled: bool = False  # from the recorder: whether no EEG at all arrives, so that the stimuli must wait
    patience: float | None = None  # the seconds for which the worker is about to be silent


class ConsentNeeded(Message):
    """An amplifier waits for the operator before it is reconnected."""

    subject_index: int
    question: str | None  # None takes the last one back


class ConsentGiven(Message):
    """Space in the window answered the question that it showed."""


class EscapePressed(Message):
    pass


class WorkerFailed(Message):
    """By an error that has a message for the user."""

    message: str


class WorkerCrashed(Message):
    cause: str


class WorkerExited(Message):
    """Always the last, and made on the supervisor's side."""

    code: int
    output: str  # its last lines


# The supervisor passes the rest on to the operator.


class Alert(Message, kind="alert"):
    message: str
    subject_index: int | None = field(default=None, metadata=json_key("person"))


class TrainingProgress(Message, kind="progress"):
    what: str
    done: int
    total: int


class Cued(Message, kind="cued"):
    """A selection of a block that is not decoded is through."""

    done: int
    total: int
    timing: Timing


class Selected(Message, kind="selection"):
    """A selection is decided. ``done``, ``timing`` and ``result`` are of the block so far."""

    selection: int
    target: str | None
    choice: str | None
    text: str
    probability: float
    seconds: float
    shown: float | None
    subjects: tuple[str, ...] = field(metadata=json_key("people"))  # whose EEG counted
    done: int
    timing: Timing
    result: Result


class Paused(Message, kind="paused"):
    paused: bool


WorkerNews = Alert | TrainingProgress | Cued | Selected | Paused
WorkerEnd = WorkerFailed | WorkerCrashed | WorkerExited
Report = Reply | Pulse | ConsentNeeded | ConsentGiven | EscapePressed | WorkerEnd | WorkerNews
REPORTS: Codec[Report] = Codec(Report)
