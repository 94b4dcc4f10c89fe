"""What the operator is told of a visit. A ``message`` is ready to be shown."""

from dataclasses import dataclass, field

from hardware.quality_report import Quality
from hardware.sources.base import SourceInfo
from sessions.messages.codec import Codec, Message, json_key
from sessions.messages.pipes import WorkerNews
from sessions.messages.presenter import ScreenInfo
from sessions.study.plan import BlockType


@dataclass(frozen=True)
class SignalCheck:
    screen: ScreenInfo
    sources: list[SourceInfo]
    quality: list[Quality | None]  # of each source; None where no data came
    problems: list[str]  # each fault with its remedy

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.sources)


class Connected(Message, SignalCheck, kind="check"):
    """All processes are up, and their streams can be found."""

    link_id: str
    subjects: tuple[str, ...]


class Waiting(Message, kind="waiting"):
    """The visit stands still until it is confirmed, or a rest is over."""

    message: str
    consent: bool = False  # whether confirming answers a question

    @property
    def one_line(self) -> str:
        return " ".join(self.message.replace("\n\n", ". ").split())


class Question(Message, kind="question"):
    """Why an amplifier waits for consent to be reconnected. None once no question is open."""

    message: str | None


class BlockStarted(Message, kind="block"):
    message: str
    block_type: BlockType = field(metadata=json_key("step"))
    goal: str


class Trained(Message, kind="verdict"):
    """A new model, with its cross-validation."""

    auc: float | None
    expected_accuracy: float | None
    warning: str | None
    bad_channels: dict[str, str]  # left out, and why
    text: str  # all of the above, in words
    model: str  # its path


class Note(Message, kind="note"):
    message: str


class Closing(Message, kind="closing"):
    """The amplifiers are off, and the runs are stored."""

    message: str


class Finished(Message, kind="finished"):
    message: str
    report: str | None  # its path


class Failed(Message, kind="failed"):
    message: str


News = (
    WorkerNews | Connected | Waiting | Question | BlockStarted | Trained | Note | Closing | Finished | Failed
)
NEWS: Codec[News] = Codec(News)
