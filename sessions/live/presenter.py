"""The presenter process: owns the window, and does what the visit asks of it between frames."""

from collections import deque
from typing import Any

from hardware import lsl
from paradigms.markers import PresenterMarker
from paradigms.presenter import Presenter
from sessions import logs
from sessions.live.blocks import BlockRun, PresenterInbox
from sessions.live.streams import CONNECT_SECONDS, Message, MessageInlet, MessageOutlet
from sessions.live.workers import Commands, Pipe, serve
from sessions.study.plan import Block
from sessions.study.settings import Study

HELLO_SECONDS = 0.1
PULSE_SECONDS = 1.0


class PresenterProcess:
    def __init__(self, pipe: Pipe, setup: Message) -> None:
        self._pipe, self._link_id = pipe, setup["link_id"]
        self._study = Study.model_validate(setup["study"])
        lsl.library(self._study.lsl)
        self._markers = MessageOutlet(self._link_id, "markers")
        self._inlet: MessageInlet | None = None
        self._inbox = PresenterInbox()
        self._commands: deque[Message] = deque()
        self._text = "Connecting…"
        self._confirmed = self._escape_reported = False
        self._headless = setup["headless"]
        self._pulse_due = 0.0
        self.presenter = Presenter(
            self._study.paradigm,
            self._study.screen,
            headless=self._headless,
            simulated=setup["simulated"],
            seed=0,
            clock=lsl.now,
            emit=self._emit,
            tick=self._tick,
        )

    def serve(self) -> None:
        logs.log.info("Screen: %s %s", self.presenter.timing(), " ".join(self.presenter.notes))
        self._pipe.send("open", timing=self.presenter.timing(), notes=self.presenter.notes)
        commands: Commands = {"connect": self._connect, "show": self._show, "block": self._block}
        while True:
            self.presenter.message(self._text, until=lambda: bool(self._commands))
            if self._commands:
                command = self._commands.popleft()
                kind = command.pop("kind")
                self._pipe.send(kind, **commands[kind](**command))

    def _emit(self, marker: PresenterMarker, time: float) -> None:
        self._markers.send(dict(marker), time)

    def _tick(self) -> None:
        if (now := lsl.now()) >= self._pulse_due:
            self._pulse_due = now + PULSE_SECONDS
            self._pipe.send("pulse")
        while (command := self._pipe.receive(0))["kind"] != "idle":
            match command["kind"]:
                case "stop":
                    self.presenter.aborted = True
                case "pause" | "resume":
                    self.presenter.paused = command["kind"] == "pause"
                case "stall":
                    self._inbox.stalled, self._inbox.question = command["stalled"], command["question"]
                case "confirm":
                    self._confirmed = True
                case _:
                    self._confirmed = False
                    self._commands.append(command)
        for _, message in self._inlet.pull() if self._inlet else ():
            self._inbox.take(message)
        if self.presenter.aborted and not self._escape_reported:
            self._escape_reported = True
            self._pipe.send("escape")

    def _connect(self, stream: Any) -> Message:
        """Send greetings until one comes back, which proves that every process on the way is listening."""
        self._pipe.send("pulse", patience=2 * CONNECT_SECONDS)
        self._inlet = MessageInlet(self._link_id, stream)
        while not (self._inbox.greeted or self.presenter.aborted):
            self._markers.send({"kind": "hello"})
            self.presenter.message(self._text, seconds=HELLO_SECONDS)
        return {}

    def _show(self, text: str, seconds: float | None) -> Message:
        """Until the time is up or someone confirms. With no time at all, the text stays on afterwards."""
        self._text = text if seconds == 0 else ""
        self.presenter.message(
            text, seconds=seconds, until=lambda: self._confirmed, wait_for_key=not self._headless
        )
        return {}

    def _block(self, block: Message, script: list[Any] | None, start: float) -> Message:
        logs.withhold_text()
        self._inbox.clear()
        planned = Block(**{**block, "goal": tuple(block["goal"])})
        run = BlockRun(self.presenter, self._study, planned, self._inbox, self._markers, self._pipe)
        facts = run.present() if script is None else run.replay(script, start)
        return {"facts": facts, "last_marker": self._markers.sent}


def work(pipe: Pipe) -> None:
    process = PresenterProcess(pipe, pipe.receive())
    with process.presenter:
        process.serve()


if __name__ == "__main__":
    serve(work)
