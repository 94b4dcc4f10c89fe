"""What the decoder can be asked, and what it answers. Lists have one entry for each subject."""

from dataclasses import dataclass
from pathlib import Path

from decoder.recording import Kind
from hardware.sources.base import SourceInfo
from sessions.messages.codec import Codec, Json
from sessions.messages.news import Trained
from sessions.messages.pipes import Command, WorkerRequest
from sessions.study.settings import Study


@dataclass(frozen=True)
class EarlierDecoder:
    """The one in a model that the study gives."""

    name: str
    params: Json


@dataclass(frozen=True)
class ModelMismatch:
    """How an earlier model does not fit a visit."""

    foreign: list[str]  # needs the operator's consent
    changed: list[str]  # needs their attention


@dataclass(frozen=True)
class TrainingOutcome:
    news: Trained
    left_out: list[str]  # the subjects of a group whose calibration is of no use


class _ToDecoder(Command):
    role = "decoder"


class OpenDecoder(_ToDecoder, WorkerRequest[None]):
    study: Study
    link_id: str
    subjects: tuple[str, ...]
    stimulus_kind: Kind
    symbols: tuple[str, ...]


class ConnectDecoder(_ToDecoder, WorkerRequest[EarlierDecoder | None]):
    sources: list[SourceInfo]


class CheckModel(_ToDecoder, WorkerRequest[ModelMismatch]):
    sources: list[SourceInfo]
    delay: float  # seconds from a marker to its light
    refresh_rate: float  # Hz, as measured


class TrainModel(_ToDecoder, WorkerRequest[TrainingOutcome]):
    runs: list[list[Path]]
    out: Path


class PrepareSpeller(_ToDecoder, WorkerRequest[None]):
    """Do what is slow or may fail before the recording starts."""


class StartSpelling(_ToDecoder, WorkerRequest[None]):
    origins: list[int]  # of the run's first sample, in the EEG streams


class StopSpelling(_ToDecoder):
    pass


class KeepAdapted(_ToDecoder, WorkerRequest[str | None]):
    """Save what the last block taught, and spell with that from now on. Answered by why not, if not."""

    runs: list[Path]  # that block, as stored
    out: Path


class ResumeModel(_ToDecoder, WorkerRequest[str | None]):
    """Spell with a model that this visit saved before it broke off. Answered by why not, if not."""

    model: Path
    left_out: list[str]


DecoderCommand = (
    OpenDecoder
    | ConnectDecoder
    | CheckModel
    | TrainModel
    | PrepareSpeller
    | StartSpelling
    | StopSpelling
    | KeepAdapted
    | ResumeModel
)
DECODER_COMMANDS: Codec[DecoderCommand] = Codec(DecoderCommand)
