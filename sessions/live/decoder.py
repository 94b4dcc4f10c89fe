"""The decoder process: trains, then turns the recorder's streams into decisions."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import assert_never

from threadpoolctl import threadpool_limits

from decoder import registry
from decoder.adaptation import adapted_model
from decoder.errors import DecoderError
from decoder.evidence.selection import evidence_of
from decoder.language.keyboard import Keyboard, make_keyboard
from decoder.model import Model
from decoder.plugins.plugin import PluginError
from decoder.pools import other_subjects
from decoder.recording import Recording, RunsBySubject, Signal
from decoder.speller import Speller, check_options
from decoder.training import train
from hardware import lsl
from hardware.sources.base import SourceInfo
from sessions import disk, logs
from sessions.bids.loading import load
from sessions.bids.pools import load_pool
from sessions.bids.reading import RunFile
from sessions.errors import SessionError
from sessions.live.model_check import check_model
from sessions.live.online import ContinuousEeg, LiveRun
from sessions.live.pace import PaceWatch
from sessions.live.streams import DECISIONS, EVENTS, EegInlet, MessageInlet, MessageOutlet
from sessions.live.workers import Pipe, serve
from sessions.messages.decoder import (
    DECODER_COMMANDS,
    CheckModel,
    ConnectDecoder,
    DecoderCommand,
    EarlierDecoder,
    KeepAdapted,
    ModelMismatch,
    OpenDecoder,
    PrepareSpeller,
    ResumeModel,
    StartSpelling,
    StopSpelling,
    TrainingOutcome,
    TrainModel,
)
from sessions.messages.news import Trained
from sessions.messages.pipes import Alert, TrainingProgress
from sessions.study.speller import SpellerSetup
from sessions.text_files import read_text

POLL_SECONDS = 0.002
IDLE_SECONDS = 0.02  # also in a simulation, whose EEG comes no more often


def _fault(runs: Sequence[Recording]) -> str | None:
    """Why not even the default decoder can learn from one subject's calibration."""
    try:
        train([runs])
    except DecoderError as error:
        return str(error)
    return None


class DecoderProcess:
    def __init__(self, pipe: Pipe[DecoderCommand], opening: OpenDecoder) -> None:
        """Load all that could be refused, so that it is refused before recording starts."""
        self._pipe, self._opening, self._study = pipe, opening, opening.study
        self._poll = IDLE_SECONDS if all(source.simulated for source in self._study.source) else POLL_SECONDS
        assert self._study.decoder
        self._settings, self._kind = self._study.decoder, opening.stimulus_kind
        self._speller = SpellerSetup.of(self._study)
        lsl.library(self._study.lsl)
        self._plugin = registry.find_plugin(self._settings.name)
        self._decoder = self._plugin or self._settings.name
        unfitted = registry.create(self._decoder, self._kind, **self._settings.params)
        self._model = Model.load(self._settings.model, self._plugin) if self._settings.model else None
        if not self._model and self._study.calibration and not self._study.replay:
            check_options(
                self._speller.options, unfitted, self._plugin.name if self._plugin else self._settings.name
            )
        elif self._plugin and not self._model:
            raise self._plugin.refusal(
                "cannot spell without a calibration. Switch that on, or give a 'model'"
            )
        elif not self._model:
            evidence_of(self._kind).check_without_model()
        self._busy = PaceWatch(self._plugin.name, pipe.send).busy if self._plugin else nullcontext
        notes: list[str] = []
        self._pool: RunsBySubject = load_pool(self._settings.pool, self._kind, notes)
        for note in notes:
            pipe.send(Alert(note))
        self._keyboard()
        self._decisions = MessageOutlet(opening.link_id, DECISIONS)

    def serve(self) -> None:
        connecting = self._pipe.expect(ConnectDecoder)
        self._pipe.answer(connecting, self._connect(connecting.sources))
        while True:
            if command := self._pipe.receive(IDLE_SECONDS):
                self._obey(command)
            if any(event.marker["kind"] == "hello" for _, event in self._events.pull()):
                self._decisions.send({"kind": "hello"})

    def _obey(self, command: DecoderCommand) -> None:
        match command:
            case CheckModel():
                self._pipe.answer(command, self._check_model(command))
            case TrainModel():
                self._pipe.answer(command, self._train(command.runs, command.out))
            case PrepareSpeller():
                self._prepare()
                self._pipe.answer(command, None)
            case StartSpelling():
                try:
                    self._spell(command)
                except PluginError as error:
                    kept = "What was recorded is kept, and the same command goes on from there."
                    raise PluginError(f"{error} {kept}") from error
            case StopSpelling():
                pass  # it follows every block, whether that was decoded or not
            case KeepAdapted():
                self._pipe.answer(command, self._keep_adapted(command.runs, command.out))
            case ResumeModel():
                self._pipe.answer(command, self._resume(command.model, command.left_out))
            case OpenDecoder() | ConnectDecoder():
                raise TypeError("The decoder is connected already.")
            case _:
                assert_never(command)

    def _connect(self, sources: list[SourceInfo]) -> EarlierDecoder | None:
        link_id = self._opening.link_id
        self._events = MessageInlet(link_id, EVENTS)
        self._eeg = [ContinuousEeg(EegInlet(link_id, n), source.types) for n, source in enumerate(sources)]
        self._signals: dict[int, Signal] = {}  # by subject index
        for index, (subject, source) in enumerate(zip(self._opening.subjects, sources, strict=True)):
            names = [name for name, kind in zip(source.channels, source.types, strict=True) if kind == "eeg"]
            self._signals[index] = Signal(subject, tuple(names), source.rate, self._study.mains(index))
        self._prepare()  # names the channels that an earlier model needs and this montage lacks
        return EarlierDecoder(self._model.decoder, dict(self._model.params)) if self._model else None

    def _check_model(self, request: CheckModel) -> ModelMismatch:
        assert self._model
        found = request.sources, request.delay, request.refresh_rate
        return check_model(self._model, self._study, self._opening.subjects, *found)

    def _keyboard(self) -> Keyboard:
        setup = self._speller
        return make_keyboard(
            self._opening.symbols,
            language=setup.prior.language,
            corpus=read_text(setup.prior.corpus) if setup.prior.corpus else None,
            completions=setup.completions,
            blocks=setup.alphabet,
        )

    def _train(self, runs: list[list[Path]], out: Path) -> TrainingOutcome:
        loaded = [[load(RunFile(self._study.dataset, path)) for path in paths] for paths in runs]
        calibrations = [[run for run in recordings if run.labelled] for recordings in loaded]
        if not all(calibrations):
            raise SessionError("The calibration holds no whole selection.")
        left_out: list[str] = []
        try:
            self._model = self._fit(calibrations)
        except DecoderError:
            # One broken stream must not end the visit for a whole group.
            group = calibrations if len(calibrations) > 1 else []
            faults = {index: fault for index, own in enumerate(group) if (fault := _fault(own))}
            if len(faults) in (0, len(calibrations)):
                raise
            self._model = self._fit([own for index, own in enumerate(calibrations) if index not in faults])
            for subject_index, fault in faults.items():
                left_out.append(self._signals.pop(subject_index).subject)
                self._pipe.send(Alert(f"The group spells without them. {fault}", subject_index))
        logs.log.info(
            "Trained %s: cross-validated AUC %s", self._model.decoder, self._model.cross_validation.auc
        )
        try:
            with disk.replacing(out) as draft:
                self._model.save(draft)
        except OSError as error:
            raise SessionError(
                f"The model could not be saved ({error}). Check that the disk has room."
            ) from error
        scores = self._model.cross_validation
        figures = scores.auc, scores.expected_accuracy, scores.warning, scores.bad_channels
        return TrainingOutcome(Trained(*figures, scores.describe(), str(out)), left_out)

    def _fit(self, calibrations: RunsBySubject) -> Model:
        return train(
            calibrations,
            self._decoder,
            params=self._settings.params,
            pool=self._pool,
            progress=lambda what, done, total: self._pipe.send(TrainingProgress(what, done, total)),
        )

    def _prepare(self) -> None:
        keyboard = self._keyboard()
        pool = () if self._model else other_subjects(self._pool, self._kind, self._opening.subjects, ())
        signals = list(self._signals.values())
        speller = Speller(
            self._model,
            signals,
            self._kind,
            self._speller.options,
            keyboard=keyboard,
            pool=pool,
            steered=self._speller.steered,
        )
        rates = {subject_index: signal.rate for subject_index, signal in self._signals.items()}
        self._run = LiveRun(speller, keyboard, rates, self._decisions)

    def _spell(self, request: StartSpelling) -> None:
        logs.withhold_text()
        for eeg, origin in zip(self._eeg, request.origins, strict=True):
            eeg.next = origin
        self._events.pull()  # those of the run before
        self._pipe.answer(request, None)
        with threadpool_limits(1):  # spinning helper threads would take the presenter's core
            while not isinstance(self._pipe.receive(0), StopSpelling):
                for _, event in self._events.pull():
                    self._run.hear(event)
                self._take_eeg()

    def _take_eeg(self) -> None:
        for position, subject_index in enumerate(self._signals):
            for chunk in self._eeg[subject_index].pull(0.0 if position else self._poll):
                self._run.speller.push_samples(position, chunk)
        with self._busy():
            self._run.publish()

    def _keep_adapted(self, paths: list[Path], out: Path) -> str | None:
        """The next block starts from the file or from the old model, so that ``decode`` can repeat it."""
        assert self._model
        try:
            self._take_eeg()  # the last selection teaches only once all its epochs are in
            runs = [load(RunFile(self._study.dataset, paths[index])) for index in self._signals]
            with disk.replacing(out) as draft:
                adapted_model(self._model, self._run.speller.pipelines(), runs).save(draft)
                saved = Model.load(draft, self._plugin)
        except Exception as error:  # whatever it is, the old model still spells
            logs.log_error(error)
            return str(error)
        self._model = saved
        return None

    def _resume(self, path: Path, left_out: list[str]) -> str | None:
        try:
            self._model = Model.load(path, self._plugin)
        except (DecoderError, OSError) as error:
            return str(error)
        self._signals = {index: own for index, own in self._signals.items() if own.subject not in left_out}
        return None


def work(pipe: Pipe[DecoderCommand]) -> None:
    opening = pipe.expect(OpenDecoder)
    process = DecoderProcess(pipe, opening)
    pipe.answer(opening, None)
    process.serve()


if __name__ == "__main__":
    serve(work, DECODER_COMMANDS)
