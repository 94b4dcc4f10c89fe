"""What the assessor of a calibration can be asked, and what it answers. Lists have an entry a subject."""

from pathlib import Path

from sessions.messages.codec import Codec
from sessions.messages.facts import EarlyEnd
from sessions.messages.pipes import Command, WorkerRequest


class _ToAssessor(Command):
    role = "assessor"


class OpenAssessor(_ToAssessor, WorkerRequest[None]):
    dataset: Path


class AssessCalibration(_ToAssessor, WorkerRequest[EarlyEnd | None]):
    """Answered by None unless everyone has enough."""

    runs: list[list[Path]]  # the calibration's earlier blocks
    journals: list[Path]  # the block in progress
    done: int  # its selections that are through


AssessorCommand = OpenAssessor | AssessCalibration
ASSESSOR_COMMANDS: Codec[AssessorCommand] = Codec(AssessorCommand)
