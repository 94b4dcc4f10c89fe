"""The decoder process: trains, then turns the recorder's streams into decisions."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from decoder import registry
from decoder.errors import DecoderError
from decoder.kinds import BY_EVENT
from decoder.language.keyboard import Keyboard, make_keyboard
from decoder.model import Model
from decoder.pools import People, other_people
from decoder.recording import Recording, Signal, Stimulus
from decoder.speller import Belief, Decision, Score, Speller, SpellerOptions
from decoder.training import train
from hardware import lsl
from sessions import disk, logs
from sessions.bids.loading import load
from sessions.bids.pools import load_pool
from sessions.bids.reading import RunFile
from sessions.errors import SessionError
from sessions.live.model_check import check_model
from sessions.live.streams import EegInlet, Message, MessageInlet, MessageOutlet
from sessions.live.workers import Commands, Pipe, serve
from sessions.study.settings import Study
from sessions.text_files import read_text

POLL_SECONDS = 0.002
IDLE_SECONDS = 0.02


class ContinuousEeg:
    """One subject's EEG channels, unbroken from the first sample of the run."""

    def __init__(self, inlet: EegInlet, types: Sequence[str]) -> None:
        self.next = 0
        self._inlet = inlet
        self._rows = [row for row, kind in enumerate(types) if kind == "eeg"]

    def pull(self, wait: float = 0.0) -> list[np.ndarray]:
        chunks = []
        for first, data in self._inlet.pull(wait):
            if first + data.shape[1] <= self.next:
                continue
            if first > self.next:
                chunks.append(np.full((len(self._rows), first - self.next), np.nan, np.float32))
            chunks.append(data[self._rows, max(0, self.next - first) :])
            self.next = first + data.shape[1]
        return chunks


class LiveRun:
    """Passes one run's events to the speller, and publishes what it makes of them."""

    def __init__(
        self, speller: Speller, keyboard: Keyboard, rates: dict[int, float], outlet: MessageOutlet
    ) -> None:
        """``rates`` is by subject index, for those subjects whose EEG the speller takes."""
        self.speller = speller
        self._keyboard, self._rates, self._outlet = keyboard, rates, outlet
        self._decided = 0

    def hear(self, event: Message) -> None:
        match event["kind"]:
            case "run_start":
                self._send_candidates(0)
            case "selection":
                self.speller.open_selection(event["selection"], event["symbols"])
            case "flash" | "flicker":
                places = [
                    (event["samples"][subject_index], rate) for subject_index, rate in self._rates.items()
                ]
                self.speller.push_stimulus([_stimulus(event, sample, rate) for sample, rate in places])
            case "selection_end":
                self.speller.close_selection(event["selection"])
            case "interrupt" if event["selection"] != self._decided:
                self.speller.cancel_selection(event["selection"])
                self._send_candidates(event["selection"])

    def publish(self) -> None:
        while results := self.speller.poll():
            for result in results:
                self._outlet.send(_message(result))
                if isinstance(result, Decision):
                    self._decided = result.selection
                    self._send_candidates(result.selection)

    def _send_candidates(self, after: int) -> None:
        """Every selection ends with the next candidates, whether it was decided or cancelled."""
        self._outlet.send({"kind": "offer", "after": after, "offer": self._keyboard.candidates().to_json()})


def _stimulus(event: Message, sample: int, rate: float) -> Stimulus:
    """Without its target: the decoder is never told."""
    return BY_EVENT[event["kind"]].of(event, sample=sample, onset=sample / rate, target=None)


def _message(result: Score | Belief | Decision) -> Message:
    fields = {name: value for name, value in vars(result).items() if name != "trace"}
    return {"kind": type(result).__name__.lower(), **fields}


def _fault(runs: Sequence[Recording]) -> str | None:
    """Why not even the default decoder can learn from one subject's calibration."""
    try:
        train([runs])
    except DecoderError as error:
        return str(error)
    return None


class DecoderProcess:
    def __init__(self, pipe: Pipe, setup: Message) -> None:
        """Load all that could be refused, so that it is refused before recording starts."""
        self._pipe, self._setup = pipe, setup
        self._study = Study.model_validate(setup["study"])
        assert self._study.decoder
        self._settings, self._kind = self._study.decoder, setup["stimuli"]
        lsl.library(self._study.lsl)
        registry.create(self._settings.name, self._kind, **self._settings.params)
        self._model = Model.load(self._settings.model) if self._settings.model else None
        notes: list[str] = []
        self._pool: People = load_pool(self._settings.pool, self._kind, notes)
        for note in notes:
            pipe.send("alert", message=note)
        self._keyboard()
        self._decisions = MessageOutlet(setup["link_id"], "decisions")

    def serve(self) -> None:
        self._pipe.send("open")
        self._connect(self._pipe.receive()["sources"])
        commands: Commands = {"train": self._train, "prepare": self._prepare, "check": self._check_model}
        while True:
            command = self._pipe.receive(IDLE_SECONDS)
            if (kind := command.pop("kind")) in commands:
                self._pipe.send(kind, **commands[kind](**command))
            elif kind == "spell":
                self._spell(command["origins"])
            if any(event["kind"] == "hello" for _, event in self._events.pull()):
                self._decisions.send({"kind": "hello"})

    def _connect(self, sources: list[Message]) -> None:
        link_id = self._setup["link_id"]
        self._events = MessageInlet(link_id, "events")
        self._eeg = [ContinuousEeg(EegInlet(link_id, n), source["types"]) for n, source in enumerate(sources)]
        self._signals: dict[int, Signal] = {}  # by subject index
        for position, (subject, source) in enumerate(zip(self._setup["subjects"], sources, strict=True)):
            names = [
                name for name, kind in zip(source["channels"], source["types"], strict=True) if kind == "eeg"
            ]
            self._signals[position] = Signal(
                subject, tuple(names), source["rate"], self._study.mains(position)
            )
        self._prepare()  # names the channels that an earlier model needs and this montage lacks
        earlier = self._model and {"name": self._model.decoder, "params": self._model.params}
        self._pipe.send("connect", earlier_decoder=earlier)

    def _check_model(self, sources: list[Message], delay: float) -> Message:
        assert self._model
        return check_model(self._model, self._study, self._setup["subjects"], sources, delay)

    def _keyboard(self) -> Keyboard:
        spelling = self._study.spelling
        corpus = read_text(spelling.corpus) if spelling and spelling.corpus else None
        options = self._setup["speller"]
        aids = {name: options[name] for name in ("language", "completions", "blocks")}
        return make_keyboard(self._setup["symbols"], corpus=corpus, **aids)

    def _train(self, runs: list[list[str]], out: str) -> Message:
        loaded = [[load(RunFile(self._study.dataset, Path(path))) for path in paths] for paths in runs]
        calibrations = [[run for run in recordings if run.labelled] for recordings in loaded]
        if not all(calibrations):
            raise SessionError("The calibration holds no whole selection.")
        left_out: list[str] = []
        try:
            self._model = self._fit(calibrations)
        except DecoderError:
            # One broken stream must not end the visit for a whole group.
            faults = {
                subject_index: fault
                for subject_index, own in enumerate(calibrations)
                if len(calibrations) > 1 and (fault := _fault(own))
            }
            if len(faults) in (0, len(calibrations)):
                raise
            self._model = self._fit(
                [own for subject_index, own in enumerate(calibrations) if subject_index not in faults]
            )
            for subject_index, fault in faults.items():
                left_out.append(self._signals.pop(subject_index).subject)
                self._pipe.send(
                    "alert", person=subject_index, message=f"The group spells without them. {fault}"
                )
        logs.log.info(
            "Trained %s: cross-validated AUC %s", self._settings.name, self._model.cross_validation.auc
        )
        try:
            with disk.replacing(Path(out)) as draft:
                self._model.save(draft)
        except OSError as error:
            raise SessionError(
                f"The model could not be saved ({error}). Check that the disk has room."
            ) from error
        return {
            **asdict(self._model.cross_validation),
            "text": self._model.cross_validation.describe(),
            "left_out": left_out,
        }

    def _fit(self, calibrations: People) -> Model:
        return train(
            calibrations,
            self._settings.name,
            params=self._settings.params,
            pool=self._pool,
            progress=lambda what, done, total: self._pipe.send("progress", what=what, done=done, total=total),
        )

    def _prepare(self) -> Message:
        names = ("threshold", "repetitions", "window", "idle", "adapt", "fusion")
        options = SpellerOptions(**{name: self._setup["speller"][name] for name in names})
        keyboard = self._keyboard()
        pool = () if self._model else other_people(self._pool, self._kind, self._setup["subjects"], ())
        signals = list(self._signals.values())
        speller = Speller(self._model, signals, self._kind, options, keyboard=keyboard, pool=pool)
        rates = {subject_index: signal.rate for subject_index, signal in self._signals.items()}
        self._run = LiveRun(speller, keyboard, rates, self._decisions)
        return {}

    def _spell(self, origins: list[int]) -> None:
        logs.withhold_text()
        for eeg, origin in zip(self._eeg, origins, strict=True):
            eeg.next = origin
        self._events.pull()  # those of the run before
        self._pipe.send("spell")
        with threadpool_limits(1):  # spinning helper threads would take the presenter's core
            while self._pipe.receive(0)["kind"] != "stop_run":
                for _, event in self._events.pull():
                    self._run.hear(event)
                for position, subject_index in enumerate(self._signals):
                    for chunk in self._eeg[subject_index].pull(0.0 if position else POLL_SECONDS):
                        self._run.speller.push_samples(position, chunk)
                self._run.publish()


if __name__ == "__main__":
    serve(lambda pipe: DecoderProcess(pipe, pipe.receive()).serve())
