"""Supervises the worker processes, and passes messages between them and the operator."""

import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from types import FrameType
from typing import Self, TypeVar, assert_never

from sessions.errors import SessionError
from sessions.live.operator import Operator
from sessions.live.questions import ReconnectQuestions
from sessions.live.watchdog import OPENING_SECONDS, Watchdog
from sessions.live.workers import Inbox, Worker
from sessions.logs import UnexpectedError, log
from sessions.messages.news import Question
from sessions.messages.orders import Order
from sessions.messages.pipes import (
    REPORTS,
    Alert,
    Command,
    ConsentGiven,
    ConsentNeeded,
    Cued,
    EscapePressed,
    Paused,
    Pulse,
    Reply,
    Report,
    Role,
    Selected,
    TrainingProgress,
    WorkerCrashed,
    WorkerEnd,
    WorkerExited,
    WorkerFailed,
    WorkerRequest,
)
from sessions.messages.presenter import Stall, Steer
from sessions.messages.recorder import Reconnect

POLL_SECONDS = 0.01  # the most by which Escape in the terminal is late
RECORDER_GRACE_SECONDS = 5.0  # after Escape, for a frozen recorder to come back with its samples
PRESENTER_GIVE_UP_SECONDS = 60.0  # a frozen full screen may hide the terminal, and takes no Escape
UNANSWERED_SECONDS = 30.0  # where nobody can consent, for an amplifier to return by itself
_KEPT = "What was recorded is kept, and the same command goes on from there."

R = TypeVar("R")


class Stopped(Exception):
    """Escape, Ctrl-C or the operator ended the visit."""


class ProcessSupervisor:
    """A context manager that leaves no process behind."""

    def __init__(self, operator: Operator, subjects: tuple[str, ...], *, headless: bool = False) -> None:
        self.stopping = False
        self.observer: Callable[[Role, Report], None] | None = None  # hears every report first
        self._operator, self._subjects, self._headless = operator, subjects, headless
        self._workers: dict[Role, Worker] = {}
        self._inbox: Inbox = queue.Queue()
        self._replies: dict[str, Reply] = {}  # by the kind of request
        self._failed: set[Role] = set()
        self._cleanup = ExitStack()
        self._stall = Stall(stalled=False, question=None)  # as the presenter knows it
        self._questions = ReconnectQuestions()
        self._watchdogs = {"recorder": Watchdog(), "presenter": Watchdog(OPENING_SECONDS)}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._cleanup.callback(signal.signal, number, signal.signal(number, self._on_signal))
        return self

    def __exit__(self, *_: object) -> None:
        with self._cleanup:
            for role, worker in self._workers.items():
                worker.dismiss()
                if role == "assessor" or (role == "presenter" and self._watchdogs[role].frozen):
                    worker.kill()
            for worker in self._workers.values():
                worker.stop()
        while not self._inbox.empty():
            if isinstance(report := REPORTS.decode(self._inbox.get()[1]), Alert):
                self._alert(report.message, report.subject_index)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.stopping:
            raise KeyboardInterrupt
        self.stopping = True

    def start(self, opening: Command) -> None:
        """Start the worker that this first command is for."""
        self._workers[opening.role] = Worker(opening.role, self._inbox)
        self.send(opening)

    def kill(self, role: Role) -> None:
        self._workers[role].kill()

    def working(self, role: Role) -> bool:
        return role in self._workers and role not in self._failed and self._workers[role].alive

    def send(self, command: Command) -> None:
        if command.role in self._workers:
            self._workers[command.role].send(command)

    def ask(self, request: WorkerRequest[R], *, stoppable: bool = True, grace: float = 0.0) -> R:
        self.send(request)
        return self.reply(request, stoppable=stoppable, grace=grace)

    def reply(self, request: WorkerRequest[R], *, stoppable: bool = True, grace: float = 0.0) -> R:
        """Wait for the answer to a request that was sent.

        Raises SessionError if any worker fails meanwhile, and if ``stoppable``, Stopped when the visit is
        and ``grace`` seconds have passed.
        """
        deadline = time.monotonic() + grace
        while True:
            self._obey_operator()
            self._show_question()
            self._watch_question()
            if self.stopping:
                self.send(Steer(Order.STOP))
                if stoppable and time.monotonic() >= deadline:
                    raise Stopped
            if request.kind in self._replies:
                return request.read_reply(self._replies.pop(request.kind))
            try:
                role, values = self._inbox.get(timeout=POLL_SECONDS)
            except queue.Empty:
                self._watch_recorder()
                self._watch_presenter()
            else:
                if report := REPORTS.decode(values):
                    self._handle(role, report)

    def _watch_recorder(self) -> None:
        watchdog = self._watchdogs["recorder"]
        if not self.working("recorder"):
            return
        if watchdog.look():
            self._hold_stimuli(True)
            self._alert(
                "The recorder does not answer: the amplifier's driver or the disk may hang. "
                "Wait, or press Escape to end the visit and keep what was recorded."
            )
        if self.stopping and watchdog.overdue >= RECORDER_GRACE_SECONDS:
            self._workers["recorder"].kill()

    def _watch_presenter(self) -> None:
        watchdog = self._watchdogs["presenter"]
        if not self.working("presenter"):
            return
        state = "has stopped showing frames" if watchdog.started else "has not shown its first frame"
        if watchdog.look():
            self._alert(
                f"The presenter {state}: the graphics driver or the desktop may hang. Wait, or press Escape "
                "here, not in its window, to end the visit and keep what was recorded."
            )
        if watchdog.frozen and (self.stopping or watchdog.overdue >= PRESENTER_GIVE_UP_SECONDS):
            self._failed.add("presenter")
            self._workers["presenter"].kill()
            raise UnexpectedError(f"The presenter {state}, so it was ended. {_KEPT}")

    def _alert(self, message: str, subject_index: int | None = None) -> None:
        message = self._about(subject_index, message)
        log.warning("%s", message)
        self._operator.tell(Alert(message, subject_index))

    def _about(self, subject_index: int | None, message: str) -> str:
        """In a group, a message says whom it is about."""
        if subject_index is None or len(self._subjects) == 1:
            return message
        return f"Subject {self._subjects[subject_index]}: {message}"

    def _hold_stimuli(self, stalled: bool) -> None:
        if (stall := Stall(stalled, self._questions.shown)) != self._stall:
            self._stall = stall
            self.send(stall)

    def _obey_operator(self) -> None:
        for order in self._operator.orders():
            log.info("The operator says: %s", order)
            match order:
                case Order.STOP:
                    self.stopping = True
                case Order.ACCEPT:
                    self._accept()
                case _:
                    self.send(Steer(order))

    def _show_question(self) -> None:
        if self._questions.update():
            log.info("Question: %s", self._questions.shown or "none is open")
            self._operator.tell(Question(self._questions.shown))
            self._hold_stimuli(self._stall.stalled)

    def _watch_question(self) -> None:
        """End a stalled visit whose question nobody can answer."""
        if not self._headless or self._operator.present or self.stopping:
            return
        if self._stall.stalled and self._questions.age >= UNANSWERED_SECONDS:
            self.stopping = True
            raise SessionError(
                f"The amplifier waits for consent to be reconnected, and nobody can give it here. {_KEPT} "
                "Run it in a terminal, or consent beforehand with 'reconnect: auto' in the study's source."
            )

    def _accept(self) -> None:
        if (subject_index := self._questions.accept()) is not None:
            self.send(Reconnect(subject_index))

    def _handle(self, role: Role, report: Report) -> None:
        if self.observer:
            self.observer(role, report)
        if role == "assessor":  # a visit can do without it
            return
        match report:
            case Reply():
                self._replies[report.request] = report
            case Pulse():
                self._watchdogs[role].pulse(report.patience)
                if role == "recorder":
                    self._hold_stimuli(report.stalled)
            case Alert():
                self._alert(report.message, report.subject_index)
            case TrainingProgress() | Cued() | Selected() | Paused():
                self._operator.tell(report)
            case ConsentNeeded(subject_index, question):
                self._questions.put(subject_index, question and self._about(subject_index, question))
            case ConsentGiven():
                self._accept()
            case EscapePressed():
                self.stopping = True
            case WorkerFailed() | WorkerCrashed() | WorkerExited():
                if role not in self._failed:
                    self._failed.add(role)
                    raise _error(role, report)
            case _:
                assert_never(report)


def _error(role: Role, end: WorkerEnd) -> SessionError:
    if isinstance(end, WorkerFailed):
        return SessionError(end.message)
    if isinstance(end, WorkerCrashed):
        return UnexpectedError(f"The {role} process ended unexpectedly ({end.cause}). {_KEPT}")
    output = f" Its last output:\n{end.output}" if end.output and end.code == 1 else ""
    return UnexpectedError(f"The {role} process ended unexpectedly (exit code {end.code}). {_KEPT}{output}")
