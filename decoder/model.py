"""A trained model, and its file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from decoder import registry
from decoder.archive import read_archive, write_archive
from decoder.base import Decoder
from decoder.cross_validation import CrossValidation
from decoder.errors import DecoderError
from decoder.p300.overlap import ScoreModel
from decoder.recording import Kind, Signal
from decoder.signal.epochs import epoch_length
from decoder.signal.repair import ChannelRepair
from decoder.stimulation import Stimulation

FORMAT = "evospell-model"
FORMAT_VERSION = 1
_MAX_RATE = 100_000
_MAX_WINDOW = 600


@dataclass(frozen=True)
class FittedPipeline:
    """A fitted decoder, and the epochs that it reads."""

    name: str  # in the registry
    decoder: Decoder
    channels: tuple[str, ...]  # of each of its people
    rate: float  # of the epochs
    guards: tuple[ChannelRepair, ...] = ()  # one a person; none without calibration
    window: float | None = None  # SSVEP: the most seconds that it can take, if there is a limit
    scores: ScoreModel = field(default=ScoreModel(0.0, 1.0))  # P300


@dataclass(frozen=True)
class CalibrationRun:
    """What a model remembers of one of the runs that it was trained on."""

    fingerprint: tuple[int, ...]
    stimulation: Stimulation


@dataclass(frozen=True)
class Model:
    kind: Kind
    signals: tuple[Signal, ...]  # of the calibration, one a person
    pipelines: tuple[
        FittedPipeline, ...
    ]  # one a person; beside a joint decoder, the defaults that it falls back to
    joint: FittedPipeline | None  # a decoder of the whole group at once
    frequencies: tuple[float, ...]  # SSVEP: of each class
    runs: tuple[str, ...]  # that it was trained on
    pool: tuple[str, ...]  # the other people whom it drew on
    simulated: bool
    cross_validation: CrossValidation
    calibration: tuple[CalibrationRun, ...] = ()  # one for each of runs; the first release stored none

    @property
    def decoder(self) -> str:
        """The decoder's name in the registry."""
        return (self.joint or self.pipelines[0]).name

    @property
    def params(self) -> dict[str, Any]:
        """The decoder's parameters that differ from its defaults."""
        usual = registry.create(self.decoder, self.kind).get_params(deep=False)
        own = (self.joint or self.pipelines[0]).decoder.get_params(deep=False)
        return {name: value for name, value in own.items() if value != usual[name]}

    def seats(self, signals: Sequence[Signal]) -> list[int]:
        """Which reader serves each person: their own, or else one that nobody present has a claim to."""
        known, present = [s.subject for s in self.signals], [s.subject for s in signals]
        if len(set(present)) < len(present) == len(known):
            return list(range(len(known)))
        free = [seat for seat, person in enumerate(known) if person not in present]
        strangers = [person for person in present if person not in known]
        if strangers and len(strangers) != len(free):
            raise DecoderError(
                f"The model was trained on subject {', '.join(known)}, and has no decoder for "
                f"{', '.join(strangers)}. Train it with a --subject for everyone in the group."
            )
        return [known.index(person) if person in known else free.pop(0) for person in present]

    def save(self, path: Path | str) -> None:
        document = {
            "format": FORMAT,
            "version": FORMAT_VERSION,
            "kind": self.kind,
            "signals": [
                {"person": s.subject, "channels": s.channels, "rate": s.rate, "mains": s.mains}
                for s in self.signals
            ],
            "runs": self.runs,
            "pool": self.pool,
            "simulated": self.simulated,
            "frequencies": self.frequencies,
            "verdict": asdict(self.cross_validation),
            "calibration": [asdict(run) for run in self.calibration],
            "readers": [_describe(reader) for reader in self.pipelines],
            "joint": _describe(self.joint) if self.joint else None,
        }
        write_archive(Path(path), document)

    @classmethod
    def load(cls, path: Path | str) -> Self:
        path = Path(path)
        if not path.is_file():
            raise DecoderError(f"There is no model file {path}. Make one with evospell train.")
        try:
            return cls._restore(read_archive(path), path)
        except (DecoderError, PermissionError):
            raise
        except Exception as error:  # damage can surface as almost any exception
            raise DecoderError(
                f"{path} is damaged, or is not an evospell model ({type(error).__name__}). "
                "Copy it afresh, or make a new one with evospell train."
            ) from error

    @classmethod
    def _restore(cls, document: dict[str, Any], path: Path) -> Self:
        if document["format"] != FORMAT:
            raise ValueError("another format")
        if document["version"] > FORMAT_VERSION:
            raise DecoderError(
                f"{path} was made by a newer evospell (model format {document['version']}; this one reads "
                f"up to {FORMAT_VERSION}). Upgrade evospell, or train the model again."
            )
        kind, frequencies = document["kind"], tuple(map(float, document["frequencies"]))
        signals = tuple(
            Signal(one["person"], tuple(one["channels"]), one["rate"], one["mains"])
            for one in document["signals"]
        )
        readers = tuple(_restore_reader(reader, kind, len(frequencies), 1) for reader in document["readers"])
        joint = document["joint"] and _restore_reader(document["joint"], kind, len(frequencies), len(signals))
        if not signals or len(readers) != len(signals):
            raise ValueError("not one reader a person")
        runs, pool, verdict = (
            tuple(document["runs"]),
            tuple(document["pool"]),
            CrossValidation(**document["verdict"]),
        )
        calibration = tuple(_restore_run(run) for run in document.get("calibration", ()))
        simulated = document["simulated"]
        return cls(kind, signals, readers, joint, frequencies, runs, pool, simulated, verdict, calibration)


def _restore_run(entry: dict[str, Any]) -> CalibrationRun:
    stimulation = Stimulation(**entry["stimulation"])
    if stimulation.differences(stimulation):
        raise ValueError("impossible stimuli")
    return CalibrationRun(tuple(map(int, entry["fingerprint"])), stimulation)


def _describe(reader: FittedPipeline) -> dict[str, Any]:
    return {
        "decoder": reader.name,
        "params": reader.decoder.get_params(deep=False),
        "channels": reader.channels,
        "rate": reader.rate,
        "window": reader.window,
        "scores": asdict(reader.scores),
        "guards": [guard.covariance for guard in reader.guards],
        "state": reader.decoder.get_state(),
    }


def _restore_reader(entry: dict[str, Any], kind: Kind, classes: int, people: int) -> FittedPipeline:
    """Rebuild a reader and try it on one epoch, so that a model whose parts do not fit fails here."""
    decoder = registry.create(entry["decoder"], kind, **entry["params"]).set_state(entry["state"])
    channels, rate, window = tuple(map(str, entry["channels"])), entry["rate"], entry["window"]
    guards = tuple(ChannelRepair(covariance) for covariance in entry["guards"])
    if not (0 < rate < _MAX_RATE and 0 < (window or 1) < _MAX_WINDOW and len(guards) == people):
        raise ValueError("impossible epochs")
    scores = ScoreModel(**entry["scores"])
    if not (0 <= scores.separation < np.inf and 0 < scores.recovery <= 1):
        raise ValueError("impossible scores")
    shape = len(channels), epoch_length(decoder.preprocessing, rate, window or 1.0)
    noise = np.random.default_rng(0).standard_normal(shape)
    epoch = np.concatenate(
        [guard.clean(noise * np.sqrt(guard.covariance.diagonal())[:, None])[0] for guard in guards]
    )
    evidence = decoder.decision_function(epoch[None])
    if evidence.shape != ((1, classes) if classes else (1,)) or not np.isfinite(evidence).all():
        raise ValueError("no evidence comes out")
    return FittedPipeline(entry["decoder"], decoder, channels, rate, guards, window, scores)
