"""What the recorder can be asked, and what it answers. Lists have one entry for each subject."""

from dataclasses import dataclass
from pathlib import Path

from hardware.quality_report import Quality
from hardware.sources.base import SourceInfo
from sessions.messages.codec import Codec, Json
from sessions.messages.pipes import Command, WorkerRequest
from sessions.study.settings import Study


@dataclass(frozen=True)
class RunOrigin:
    """Where a run's first sample lies."""

    indices: list[int]  # in the EEG streams
    time: float  # the first subject's, on the LSL clock


class _ToRecorder(Command):
    role = "recorder"


class OpenRecorder(_ToRecorder, WorkerRequest[list[SourceInfo]]):
    study: Study
    link_id: str
    subjects: tuple[str, ...]
    delays: list[float]  # seconds from a marker to its light


class AssessSignals(_ToRecorder, WorkerRequest[list[Quality | None]]):
    """Judge the last few seconds. None stands for a source that sends nothing."""


class StartRecording(_ToRecorder, WorkerRequest[RunOrigin]):
    journals: list[Path]
    headers: list[Json]


class StopRecording(_ToRecorder, WorkerRequest[None]):
    """Answered once the journals are closed."""

    last_marker: int  # the running number of the last that is to be waited for
    interrupted: bool = False


class Reconnect(_ToRecorder):
    """The operator has consented."""

    subject_index: int


RecorderCommand = OpenRecorder | AssessSignals | StartRecording | StopRecording | Reconnect
RECORDER_COMMANDS: Codec[RecorderCommand] = Codec(RecorderCommand)
