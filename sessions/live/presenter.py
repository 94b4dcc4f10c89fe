"""The presenter process: owns the window, and does what the visit asks of it between frames."""

from collections import deque
from typing import assert_never

from hardware import lsl
from paradigms.presenter import Presenter
from sessions import logs
from sessions.live.blocks import BlockRun
from sessions.live.inbox import PresenterInbox
from sessions.live.streams import CONNECT_SECONDS, DECISIONS, EVENTS, MARKERS, MessageInlet, MessageOutlet
from sessions.live.workers import Pipe, serve
from sessions.messages.decisions import DecoderMessage
from sessions.messages.markers import AlignedMarker
from sessions.messages.orders import Order
from sessions.messages.pipes import EscapePressed, Pulse
from sessions.messages.presenter import (
    PRESENTER_COMMANDS,
    ConnectPresenter,
    EndCalibration,
    OpenPresenter,
    PresentBlock,
    PresentedBlock,
    PresenterCommand,
    PresenterTask,
    ScreenInfo,
    ShowText,
    Stall,
    Steer,
)

HELLO_SECONDS = 0.1
PULSE_SECONDS = 1.0


class PresenterProcess:
    def __init__(self, pipe: Pipe[PresenterCommand], opening: OpenPresenter) -> None:
        self._pipe, self._link_id, self._study = pipe, opening.link_id, opening.study
        lsl.library(self._study.lsl)
        self._markers = MessageOutlet(self._link_id, MARKERS)
        self._decisions: MessageInlet[DecoderMessage] | None = None
        self._events: MessageInlet[AlignedMarker] | None = None  # for the greeting, where nothing decodes
        self._inbox = PresenterInbox()
        self._tasks: deque[PresenterTask] = deque()
        self._text = "Connecting…"
        self._confirmed = self._escape_reported = False
        self._headless = opening.headless
        self._pulse_due = 0.0
        self.presenter = Presenter(
            self._study.paradigm,
            self._study.screen,
            headless=self._headless,
            simulated=opening.unattended,
            seed=0,
            clock=lsl.now,
            emit=self._markers.send,
            tick=self._tick,
        )

    def screen(self) -> ScreenInfo:
        logs.log.info("Screen: %s %s", self.presenter.timing(), " ".join(self.presenter.notes))
        return ScreenInfo(self.presenter.timing(), self.presenter.notes)

    def serve(self) -> None:
        while True:
            self.presenter.message(self._text, until=lambda: bool(self._tasks))
            if self._tasks:
                self._do(self._tasks.popleft())

    def _do(self, task: PresenterTask) -> None:
        match task:
            case ConnectPresenter():
                self._connect(task)
                self._pipe.answer(task, None)
            case ShowText():
                self._show(task.text, task.seconds)
                self._pipe.answer(task, None)
            case PresentBlock():
                self._pipe.answer(task, self._present(task))
            case _:
                assert_never(task)

    def _tick(self) -> None:
        if (now := lsl.now()) >= self._pulse_due:
            self._pulse_due = now + PULSE_SECONDS
            self._pipe.send(Pulse())
        while command := self._pipe.receive(0):
            self._take(command)
        for _, message in self._decisions.pull() if self._decisions else ():
            self._inbox.take(message)
        for _, event in self._events.pull() if self._events else ():
            self._inbox.greeted |= event.marker["kind"] == "hello"
        if self.presenter.aborted and not self._escape_reported:
            self._escape_reported = True
            self._pipe.send(EscapePressed())

    def _take(self, command: PresenterCommand) -> None:
        match command:
            case Steer(order):
                self.presenter.aborted |= order is Order.STOP
                self._confirmed |= order is Order.CONFIRM
                if order in (Order.PAUSE, Order.RESUME):
                    self.presenter.paused = order is Order.PAUSE
            case Stall():
                self._inbox.stalled, self._inbox.question = command.stalled, command.question
            case EndCalibration():
                self._inbox.early_end = command.why
            case ConnectPresenter() | ShowText() | PresentBlock():
                self._confirmed = False
                self._tasks.append(command)
            case OpenPresenter():
                raise TypeError("The presenter is open already.")
            case _:
                assert_never(command)

    def _connect(self, request: ConnectPresenter) -> None:
        """Send greetings until one comes back, which proves that every process on the way is listening."""
        self._pipe.send(Pulse(patience=2 * CONNECT_SECONDS))
        if request.decoding:
            self._decisions = MessageInlet(self._link_id, DECISIONS)
        else:
            self._events = MessageInlet(self._link_id, EVENTS)
        while not (self._inbox.greeted or self.presenter.aborted):
            self._markers.send({"kind": "hello"})
            self.presenter.message(self._text, seconds=HELLO_SECONDS)

    def _show(self, text: str, seconds: float | None) -> None:
        """Until the time is up or someone confirms. With no time at all, the text stays on afterwards."""
        self._text = text if seconds == 0 else ""
        self.presenter.message(
            text, seconds=seconds, until=lambda: self._confirmed, wait_for_key=not self._headless
        )

    def _present(self, request: PresentBlock) -> PresentedBlock:
        logs.withhold_text()
        self._inbox.clear()
        run = BlockRun(
            self.presenter,
            self._study,
            request.block,
            self._inbox,
            self._markers,
            self._pipe,
            simulated=request.simulated,
        )
        facts = run.present() if request.script is None else run.replay(request.script, request.start)
        return PresentedBlock(facts, last_marker=self._markers.sent)


def work(pipe: Pipe[PresenterCommand]) -> None:
    opening = pipe.expect(OpenPresenter)
    process = PresenterProcess(pipe, opening)
    with process.presenter:
        pipe.answer(opening, process.screen())
        process.serve()


if __name__ == "__main__":
    serve(work, PRESENTER_COMMANDS)
