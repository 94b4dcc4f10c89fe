"""A trained model, and its file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from decoder import registry
from decoder.archive import read_archive, write_archive
from decoder.base import Decoder
from decoder.cross_validation import CrossValidation
from decoder.epoching import epoching_of
from decoder.errors import DecoderError
from decoder.kinds import KINDS
from decoder.p300.likelihood import ScoreModel
from decoder.pipeline import FittedPipeline
from decoder.plugins.adapter import PluginDecoder
from decoder.plugins.plugin import EstimatorPlugin, Plugin
from decoder.recording import Classes, Kind, Signal
from decoder.signal.repair import ChannelRepair
from decoder.stimulation import Stimulation

FORMAT = "evospell-model"
FORMAT_VERSION = 2  # adds to what the defaults learn; where format 1 lacks that, they do without
_MAX_RATE = 100_000  # Hz
_MAX_WINDOW = 600  # seconds


@dataclass(frozen=True)
class CalibrationRun:
    """What a model remembers of one of the runs that it was trained on."""

    fingerprint: tuple[int, ...]
    stimulation: Stimulation


@dataclass(frozen=True)
class Model:
    kind: Kind
    signals: tuple[Signal, ...]  # of the calibration, one a subject
    pipelines: tuple[
        FittedPipeline, ...
    ]  # one a subject; beside a joint decoder, the defaults to fall back to
    joint: FittedPipeline | None  # a decoder of the whole group at once
    classes: Classes | None  # of trials
    runs: tuple[str, ...]  # that it was trained on, and then those that it adapted to
    pool: tuple[str, ...]  # the other subjects whom it drew on
    simulated: bool
    cross_validation: CrossValidation
    calibration: tuple[CalibrationRun, ...] = ()  # one for each of runs; the first release stored none

    @property
    def main(self) -> FittedPipeline:
        return self.joint or self.pipelines[0]

    @property
    def decoder(self) -> str:
        """The decoder's name in the registry, or the plug-in's."""
        return self.main.name

    @property
    def params(self) -> dict[str, Any]:
        """The decoder's parameters that differ from its defaults."""
        return self.main.decoder.changed_params()

    def assign(self, signals: Sequence[Signal]) -> list[int]:
        """Which pipeline serves each subject: their own, or else one that nobody present has a claim to."""
        known, present = [s.subject for s in self.signals], [s.subject for s in signals]
        if len(set(present)) < len(present) == len(known):
            return list(range(len(known)))
        free = [index for index, subject in enumerate(known) if subject not in present]
        strangers = [subject for subject in present if subject not in known]
        if strangers and len(strangers) != len(free):
            raise DecoderError(
                f"The model was trained on subject {', '.join(known)}, and has no decoder for "
                f"{', '.join(strangers)}. Train it with a --subject for everyone in the group."
            )
        return [known.index(subject) if subject in known else free.pop(0) for subject in present]

    def save(self, path: Path | str) -> None:
        """docs/decoding.md describes the file."""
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
            **epoching_of(self.kind).store_classes(self.classes),
            "verdict": asdict(self.cross_validation),
            "calibration": [asdict(run) for run in self.calibration],
            "readers": [_describe(pipeline) for pipeline in self.pipelines],
            "joint": _describe(self.joint) if self.joint else None,
        }
        write_archive(Path(path), document)

    @classmethod
    def load(cls, path: Path | str, plugin: Plugin | None = None) -> Self:
        """A model that a plug-in trained opens only with that ``plugin``, since the file holds no code."""
        path = Path(path)
        if not path.is_file():
            raise DecoderError(f"There is no model file {path}. Make one with evospell train.")
        try:
            return cls._restore(read_archive(path), path, plugin)
        except (DecoderError, PermissionError):
            raise
        except Exception as error:  # damage can surface as almost any exception
            raise DecoderError(
                f"{path} is damaged, or is not an evospell model ({type(error).__name__}). "
                "Copy it afresh, or make a new one with evospell train."
            ) from error

    @classmethod
    def _restore(cls, document: dict[str, Any], path: Path, plugin: Plugin | None) -> Self:
        if document["format"] != FORMAT:
            raise ValueError("another format")
        if document["version"] > FORMAT_VERSION:
            raise DecoderError(
                f"{path} was made by a newer evospell (model format {document['version']}; this one reads "
                f"up to {FORMAT_VERSION}). Upgrade evospell, or train the model again."
            )
        if (kind := document["kind"]) not in KINDS:
            raise DecoderError(f"{path} is for {kind!r:.20} stimuli, unknown here. Upgrade evospell.")
        classes = epoching_of(kind).restore_classes(document)
        signals = tuple(
            Signal(s["person"], tuple(s["channels"]), s["rate"], s["mains"]) for s in document["signals"]
        )

        def pipeline(entry: dict[str, Any], group_size: int) -> FittedPipeline:
            decoder = _create(entry, kind, path, plugin).set_state(entry["state"])
            return _restore_pipeline(entry, decoder, classes, group_size)

        pipelines = tuple(pipeline(entry, 1) for entry in document["readers"])
        if not signals or len(pipelines) != len(signals):
            raise ValueError("not one pipeline a subject")
        return cls(
            kind=kind,
            signals=signals,
            pipelines=pipelines,
            joint=document["joint"] and pipeline(document["joint"], len(signals)),
            classes=classes,
            runs=tuple(document["runs"]),
            pool=tuple(document["pool"]),
            simulated=document["simulated"],
            cross_validation=CrossValidation(**document["verdict"]),
            calibration=tuple(_restore_run(run) for run in document.get("calibration", ())),
        )


def _restore_run(entry: dict[str, Any]) -> CalibrationRun:
    stimulation = Stimulation(**entry["stimulation"])
    if stimulation.differences(stimulation):
        raise ValueError("impossible stimuli")
    return CalibrationRun(tuple(map(int, entry["fingerprint"])), stimulation)


def _describe(pipeline: FittedPipeline) -> dict[str, Any]:
    decoder = pipeline.decoder
    return {
        "decoder": pipeline.name,
        **({"plugin": decoder.plugin.origin} if isinstance(decoder, PluginDecoder) else {}),
        "params": decoder.get_params(deep=False),
        "channels": pipeline.channels,
        "rate": pipeline.rate,
        "window": pipeline.window,
        "scores": asdict(pipeline.scores),
        "guards": [repair.covariance for repair in pipeline.repairs],
        "state": decoder.get_state(),
    }


def _create(entry: dict[str, Any], kind: Kind, path: Path, plugin: Plugin | None) -> Decoder:
    """The file may name a decoder of ours. Only the user can name a plug-in."""
    name = entry["decoder"]
    if plugin and "plugin" in entry:
        return registry.create(plugin, kind, **entry["params"])
    if plugin:
        raise DecoderError(
            f"{path} was trained with the decoder {name!r}, and not with the plug-in {plugin.name}. "
            "Leave the plug-in out, or train a model with it."
        )
    if entry.get("plugin") == EstimatorPlugin.ORIGIN:
        raise DecoderError(
            f"{path} was trained with a script's classifier, {name}, and a model file brings no code. "
            "Give the same classifier to evospell.decode as its decoder, or name a FILE.py that builds it."
        )
    if "plugin" in entry:
        raise DecoderError(
            f"{path} was trained with the plug-in {name}, and a model file brings no code. Name the plug-in "
            f"again: with --decoder {name}, or as the 'name' of a study's decoder."
        )
    return registry.create_ours(name, kind, **entry["params"])


def _restore_pipeline(
    entry: dict[str, Any], decoder: Decoder, classes: Classes | None, group_size: int
) -> FittedPipeline:
    """Try it on one epoch, so that a model whose parts do not fit fails here."""
    channels, rate, window = tuple(map(str, entry["channels"])), entry["rate"], entry["window"]
    repairs = tuple(ChannelRepair(covariance) for covariance in entry["guards"])
    if not (0 < rate < _MAX_RATE and 0 < (window or 1) < _MAX_WINDOW and len(repairs) == group_size):
        raise ValueError("impossible epochs")
    scores = ScoreModel(**entry["scores"])
    if not scores.possible:
        raise ValueError("impossible scores")
    shape = len(channels), decoder.preprocessing.length(rate, window or 1.0)
    noise = np.random.default_rng(0).standard_normal(shape)
    epoch = np.concatenate(
        [repair.clean(noise * np.sqrt(repair.covariance.diagonal())[:, None])[0] for repair in repairs]
    )
    evidence = decoder.decision_function(epoch[None])
    if evidence.shape != ((1,) if classes is None else (1, len(classes))) or not np.isfinite(evidence).all():
        raise ValueError("no evidence comes out")
    return FittedPipeline(entry["decoder"], decoder, channels, rate, repairs, window, scores)
