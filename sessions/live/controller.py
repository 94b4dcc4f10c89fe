"""Starts the presenter, the recorder and the decoder, connects them, and has them record a block."""

import secrets
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from decoder.recording import Kind
from paradigms.presenter import SEIZURE_NOTICE, check_paradigm, display_available
from sessions.errors import SessionError
from sessions.live.operator import Operator
from sessions.live.replay import Script, load_replay, script
from sessions.live.supervisor import ProcessSupervisor
from sessions.live.workers import Message
from sessions.study.plan import Block
from sessions.study.settings import SpellingSettings, Study

READING_SECONDS = 2.5  # how long a text stays up when nobody is there to confirm it
SIMULATED_BOARDS = ("synthetic", "playback")


def speller_options(study: Study) -> dict[str, Any]:
    """How the live speller stops and what aids it has. ``decode`` reads these from the sidecar."""
    spelling = study.spelling or SpellingSettings()
    free = not spelling.text and not study.replay
    return {
        **spelling.model_dump(include={"threshold", "repetitions", "window", "adapt", "fusion", "language"}),
        "idle": free if spelling.idle is None else spelling.idle,
        "corpus": spelling.corpus is not None,
        "completions": 0 if study.replay else study.paradigm.completions,
        "blocks": () if study.replay else study.paradigm.alphabet,
    }


class SessionController:
    def __init__(
        self, study: Study, subjects: tuple[str, ...], operator: Operator, *, headless: bool
    ) -> None:
        check_paradigm(study.paradigm, study.screen)
        self.study, self.subjects, self.operator = study, subjects, operator
        self.link_id = secrets.token_hex(6)
        # Nobody's EEG depends on the screen, so it need not be a real one and nobody need press a key.
        self.unattended = all(
            source.kind in ("simulated", "replay")
            or (source.board or "").lower().startswith(SIMULATED_BOARDS)
            for source in study.source
        )
        self.headless = headless or bool(study.replay)
        if not self.headless and self.unattended and not display_available():
            self.headless = True
            operator.tell("note", message="There is no display, so this goes on headless.")
        if self.headless and not self.unattended:
            operator.tell("alert", message="Headless: the participant is shown no stimuli.")
        self.supervisor = ProcessSupervisor(operator, subjects, headless=self.headless)
        self.sources: list[Message] = []
        self.screen: Message = {}
        self.earlier_decoder: Message | None = None  # name and parameters of a model that the study gives
        self._kind: Kind = study.paradigm.kind
        self._symbols = study.paradigm.symbols
        self._script: Script | None = None
        if study.replay:
            recording = load_replay(study.replay)
            self._kind, self._script = recording.kind, script(recording)
            shown = dict.fromkeys(
                symbol for _, marker in self._script for symbol in marker.get("symbols", ())
            )
            self._symbols = tuple(shown) or self._symbols

    def open(self, delays: Sequence[float], *, decoding: bool) -> None:
        supervisor = self.supervisor
        setup = {
            "study": self.study.model_dump(mode="json"),
            "link_id": self.link_id,
            "subjects": self.subjects,
        }
        supervisor.start("presenter", **setup, headless=self.headless, simulated=self.unattended)
        supervisor.start("recorder", **setup, delays=list(delays))
        if decoding:
            options = speller_options(self.study)
            supervisor.start("decoder", **setup, stimuli=self._kind, symbols=self._symbols, speller=options)
        self.sources = supervisor.reply("recorder", "open")["sources"]
        self.screen = supervisor.reply("presenter", "open")
        if decoding:
            supervisor.reply("decoder", "open")
            self.earlier_decoder = supervisor.ask("decoder", "connect", sources=self.sources)[
                "earlier_decoder"
            ]
        supervisor.ask("presenter", "connect", stream="decisions" if decoding else "events")

    def signal_quality(self) -> list[Message | None]:
        """Each subject's, over the last few seconds; None for a source that has sent nothing."""
        return self.supervisor.ask("recorder", "check")["people"]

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
            self.operator.tell("waiting", message=text, consent=consent)
            self.show(f"{text}\n\nSpace goes on. Escape ends.", None)
        elif not self.headless:
            self.show(text, READING_SECONDS)

    def show(self, text: str, seconds: float | None = 0) -> None:
        """For some seconds, or until confirmed (None), or from now on without waiting (0)."""
        self.supervisor.ask("presenter", "show", text=text, seconds=seconds)

    def record(self, block: Block, journals: Sequence[Path], headers: Sequence[Message]) -> Message:
        """Present a block into one journal a subject, and return its facts. The journals end up closed."""
        supervisor, last_marker = self.supervisor, 0
        if block.decoded:
            supervisor.ask("decoder", "prepare")
        try:
            supervisor.send(
                "recorder", "start_run", journals=[str(path) for path in journals], headers=headers
            )
            started = supervisor.reply("recorder", "start_run", stoppable=False)
            if block.decoded:
                supervisor.send("decoder", "spell", origins=started["origins"])
                supervisor.reply("decoder", "spell", stoppable=False)
            supervisor.send(
                "presenter", "block", block=asdict(block), script=self._script, start=started["start"]
            )
            ended = supervisor.reply("presenter", "block", stoppable=False)
            last_marker = ended["last_marker"]
            return ended["facts"]
        except SessionError:
            supervisor.send("presenter", "stop")
            raise
        finally:
            supervisor.send("decoder", "stop_run")
            supervisor.send("recorder", "stop_run", last_marker=last_marker, interrupted=not last_marker)
            self._await_journals()

    def _await_journals(self) -> None:
        """Whoever else fails now, the recorder gets to finish."""
        failure = None
        while self.supervisor.working("recorder"):
            try:
                self.supervisor.reply("recorder", "stop_run", stoppable=False)
                break
            except SessionError as error:
                failure = failure or error
        if failure:
            raise failure
