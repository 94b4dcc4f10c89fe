"""What the presenter can be asked, and what it answers."""

from dataclasses import dataclass
from typing import Annotated

from sessions.messages.codec import AS_IT_CAME, Codec
from sessions.messages.facts import EarlyEnd, Facts, Timing
from sessions.messages.markers import StreamMarker
from sessions.messages.orders import Order
from sessions.messages.pipes import Command, WorkerRequest
from sessions.study.plan import Block
from sessions.study.settings import Study

# Of a replay: seconds from the first sample, and the marker
Script = list[tuple[float, Annotated[StreamMarker, AS_IT_CAME]]]


@dataclass(frozen=True)
class ScreenInfo:
    timing: Timing
    notes: list[str]


@dataclass(frozen=True)
class PresentedBlock:
    facts: Facts
    last_marker: int  # its running number


class _ToPresenter(Command):
    role = "presenter"


class OpenPresenter(_ToPresenter, WorkerRequest[ScreenInfo]):
    study: Study
    link_id: str
    headless: bool
    unattended: bool  # nobody's EEG depends on the screen, which is therefore marked as a simulation


class ConnectPresenter(_ToPresenter, WorkerRequest[None]):
    """Answered once a greeting has come back through the recorder, and any decoder."""

    decoding: bool


class ShowText(_ToPresenter, WorkerRequest[None]):
    """For some seconds, or until confirmed (None), or from now on without waiting (0)."""

    text: str
    seconds: float | None


class PresentBlock(_ToPresenter, WorkerRequest[PresentedBlock]):
    block: Block
    script: Script | None
    start: float  # the LSL time of the run's first sample
    simulated: bool


class Steer(_ToPresenter):
    order: Order


class Stall(_ToPresenter):
    """Whether the stimuli must wait for EEG."""

    stalled: bool
    question: str | None  # why a silent amplifier waits for the operator's consent


class EndCalibration(_ToPresenter):
    """The block in progress ends now, if it is one of the calibration."""

    why: EarlyEnd


PresenterTask = ConnectPresenter | ShowText | PresentBlock  # done in turn, while the others act at once
PresenterCommand = OpenPresenter | PresenterTask | Steer | Stall | EndCalibration
PRESENTER_COMMANDS: Codec[PresenterCommand] = Codec(PresenterCommand)
