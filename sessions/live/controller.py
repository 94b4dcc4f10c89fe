"""Starts the presenter, the recorder and the decoder, connects them, and has them record a block."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from decoder.recording import Kind
from hardware.quality_report import Quality
from hardware.sources.base import SourceInfo
from paradigms.presenter import SEIZURE_NOTICE, check_paradigm, display_available
from sessions.errors import SessionError
from sessions.live.operator import Operator
from sessions.live.replay import load_replay, script, symbols_in
from sessions.live.supervisor import ProcessSupervisor
from sessions.messages.codec import Json
from sessions.messages.decoder import (
    ConnectDecoder,
    EarlierDecoder,
    OpenDecoder,
    PrepareSpeller,
    StartSpelling,
    StopSpelling,
)
from sessions.messages.facts import Facts
from sessions.messages.news import Note, Waiting
from sessions.messages.orders import Order
from sessions.messages.pipes import Alert
from sessions.messages.presenter import (
    ConnectPresenter,
    OpenPresenter,
    PresentBlock,
    ScreenInfo,
    Script,
    ShowText,
    Steer,
)
from sessions.messages.recorder import AssessSignals, OpenRecorder, StartRecording, StopRecording
from sessions.study.plan import Block
from sessions.study.settings import Study

READING_SECONDS = 2.5  # how long a text stays up when nobody is there to confirm it


class SessionController:
    # Known once it is open
    sources: list[SourceInfo]
    screen: ScreenInfo

    def __init__(
        self, study: Study, subjects: tuple[str, ...], operator: Operator, *, headless: bool
    ) -> None:
        check_paradigm(study.paradigm, study.screen)
        self.study, self.subjects, self.operator = study, subjects, operator
        self.link_id = secrets.token_hex(6)
        # Nobody's EEG depends on the screen, so it need not be a real one and nobody need press a key.
        self.unattended = not any(source.needs_subject for source in study.source)
        self.headless = headless or bool(study.replay)
        if not self.headless and self.unattended and not display_available():
            self.headless = True
            operator.tell(Note("There is no display, so this goes on headless."))
        if self.headless and not self.unattended:
            operator.tell(Alert("Headless: the participant is shown no stimuli."))
        self.supervisor = ProcessSupervisor(operator, subjects, headless=self.headless)
        self.earlier_decoder: EarlierDecoder | None = None
        self._kind: Kind = study.paradigm.kind
        self._symbols = study.paradigm.symbols
        self._script: Script | None = None
        if study.replay:
            recording = load_replay(study.replay)
            self._kind, self._script = recording.kind, script(recording)
            self._symbols = symbols_in(self._script) or self._symbols

    def open(self, delays: Sequence[float], *, decoding: bool) -> None:
        """Start the processes, which load side by side, and connect their streams."""
        supervisor, study, link_id = self.supervisor, self.study, self.link_id
        presenter = OpenPresenter(study, link_id, self.headless, self.unattended)
        recorder = OpenRecorder(study, link_id, self.subjects, list(delays))
        decoder = OpenDecoder(study, link_id, self.subjects, self._kind, self._symbols)
        supervisor.start(presenter)
        supervisor.start(recorder)
        if decoding:
            supervisor.start(decoder)
        self.sources = supervisor.reply(recorder)
        self.screen = supervisor.reply(presenter)
        if decoding:
            supervisor.reply(decoder)
            self.earlier_decoder = supervisor.ask(ConnectDecoder(self.sources))
        supervisor.ask(ConnectPresenter(decoding))

    def signal_quality(self) -> list[Quality | None]:
        """Each subject's, over the last few seconds; None for a source that has sent nothing."""
        return self.supervisor.ask(AssessSignals())

    def warn_of_flicker(self) -> None:
        if not self.headless:
            self.confirm(SEIZURE_NOTICE, wait=self.operator.present or not self.unattended)

    def instruct(self, text: str) -> None:
        self.confirm(text, wait=self.operator.starts_blocks or not (self.unattended or self.headless))

    def ask_consent(self, doubt: str, question: str, remedy: str) -> None:
        """Go on only if someone says so, at the terminal, the console or the window."""
        if not self.operator.present and (self.headless or self.unattended):
            raise SessionError(f"{doubt} Nobody is here to consent, so nothing was recorded. {remedy}")
        self.confirm(f"{doubt} {question}", wait=True, consent=True)

    def confirm(self, text: str, *, wait: bool, consent: bool = False) -> None:
        if wait:
            self.operator.tell(Waiting(text, consent=consent))
            self.show(f"{text}\n\nSpace goes on. Escape ends.", None)
        elif not self.headless:
            self.show(text, READING_SECONDS)

    def show(self, text: str, seconds: float | None = 0) -> None:
        """For some seconds, or until confirmed (None), or from now on without waiting (0)."""
        self.supervisor.ask(ShowText(text, seconds))

    def record(self, block: Block, journals: list[Path], headers: list[Json]) -> Facts:
        """Present a block into one journal a subject, and return its facts. The journals end up closed."""
        supervisor, last_marker = self.supervisor, 0
        if block.decoded:
            supervisor.ask(PrepareSpeller())
        try:
            origin = supervisor.ask(StartRecording(journals, headers), stoppable=False)
            if block.decoded:
                supervisor.ask(StartSpelling(origin.indices), stoppable=False)
            simulated = any(source.simulated for source in self.sources)
            request = PresentBlock(block, self._script, origin.time, simulated)
            presented = supervisor.ask(request, stoppable=False)
            last_marker = presented.last_marker
            return presented.facts
        except SessionError:
            supervisor.send(Steer(Order.STOP))
            raise
        finally:
            supervisor.send(StopSpelling())
            self._stop_recording(StopRecording(last_marker, interrupted=not last_marker))

    def _stop_recording(self, request: StopRecording) -> None:
        """Whoever else fails now, the recorder gets to finish."""
        self.supervisor.send(request)
        failure = None
        while self.supervisor.working("recorder"):
            try:
                self.supervisor.reply(request, stoppable=False)
                break
            except SessionError as error:
                failure = failure or error
        if failure:
            raise failure
