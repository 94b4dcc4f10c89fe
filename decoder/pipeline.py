"""A fitted decoder, with all that stands between it and the continuous EEG."""

from dataclasses import dataclass, field

from decoder.base import Decoder
from decoder.p300.likelihood import ScoreModel
from decoder.signal.repair import ChannelRepair


@dataclass(frozen=True)
class FittedPipeline:
    name: str  # in the registry, or of a plug-in
    decoder: Decoder
    channels: tuple[str, ...]  # of each of its subjects
    rate: float  # Hz, of the epochs
    repairs: tuple[ChannelRepair, ...] = ()  # one a subject; none without calibration
    window: float | None = None  # trials: the most seconds that it can take, if there is a limit
    scores: ScoreModel = field(default=ScoreModel(0.0, 1.0))  # flashes: how its held-out scores behaved
