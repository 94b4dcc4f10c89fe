"""Supervises the worker processes, and passes messages between them and the operator."""

import queue
import signal
import threading
from contextlib import ExitStack
from types import FrameType
from typing import Any, Self

from sessions.errors import SessionError
from sessions.live.operator import Operator
from sessions.live.questions import ReconnectQuestions
from sessions.live.watchdog import OPENING_SECONDS, Watchdog
from sessions.live.workers import Message, Worker
from sessions.logs import UnexpectedError, log

POLL_SECONDS = 0.01  # the most by which Escape in the terminal is late
RECORDER_GRACE_SECONDS = 5.0  # after Escape, for a frozen recorder to come back with its samples
PRESENTER_GIVE_UP_SECONDS = 60.0  # a frozen full screen may hide the terminal, and takes no Escape
UNANSWERED_SECONDS = 30.0  # where nobody can consent, for an amplifier to return by itself
_NEWS = ("progress", "selection", "cued", "paused")
_KEPT = "What was recorded is kept, and the same command goes on from there."


class Stopped(Exception):
    """Escape, Ctrl-C or the operator ended the visit."""


class ProcessSupervisor:
    """A context manager that leaves no process behind."""

    def __init__(self, operator: Operator, subjects: tuple[str, ...], *, headless: bool = False) -> None:
        self.stopping = False
        self._operator, self._subjects, self._headless = operator, subjects, headless
        self._workers: dict[str, Worker] = {}
        self._inbox: queue.Queue[Message] = queue.Queue()
        self._replies: dict[tuple[str, str], Message] = {}
        self._failed: set[str] = set()
        self._cleanup = ExitStack()
        self._stall: Message = {"stalled": False, "question": None}  # as the presenter knows it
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
                if role == "presenter" and self._watchdogs[role].frozen:
                    worker.kill()
            for worker in self._workers.values():
                worker.stop()
        while not self._inbox.empty():
            if (message := self._inbox.get())["kind"] == "alert":
                self._handle(message)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self.stopping:
            raise KeyboardInterrupt
        self.stopping = True

    def start(self, role: str, **setup: Any) -> None:
        self._workers[role] = Worker(role, self._inbox)
        self.send(role, "setup", **setup)

    def working(self, role: str) -> bool:
        return role in self._workers and role not in self._failed and self._workers[role].alive

    def send(self, role: str, kind: str, **fields: Any) -> None:
        if role in self._workers:
            self._workers[role].send(kind, **fields)

    def ask(self, role: str, kind: str, **fields: Any) -> Message:
        self.send(role, kind, **fields)
        return self.reply(role, kind)

    def reply(self, role: str, kind: str, *, stoppable: bool = True) -> Message:
        """Wait for a worker's answer. Raises SessionError if any worker fails meanwhile."""
        while True:
            self._obey_operator()
            self._show_question()
            self._watch_question()
            if self.stopping:
                self.send("presenter", "stop")
                if stoppable:
                    raise Stopped
            if (role, kind) in self._replies:
                return self._replies.pop((role, kind))
            try:
                self._handle(self._inbox.get(timeout=POLL_SECONDS))
            except queue.Empty:
                self._watch_recorder()
                self._watch_presenter()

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

    def _alert(self, message: str, **fields: Any) -> None:
        log.warning("%s", message)
        self._operator.tell("alert", message=message, **fields)

    def _hold_stimuli(self, stalled: bool) -> None:
        stall = {"stalled": stalled, "question": self._questions.shown}
        if stall != self._stall:
            self._stall = stall
            self.send("presenter", "stall", **stall)

    def _obey_operator(self) -> None:
        for order in self._operator.orders():
            log.info("The operator says: %s", order)
            if order == "stop":
                self.stopping = True
            elif order == "accept":
                self._accept()
            elif order in ("confirm", "pause", "resume"):
                self.send("presenter", order)

    def _show_question(self) -> None:
        if self._questions.update():
            log.info("Question: %s", self._questions.shown or "none is open")
            self._operator.tell("question", message=self._questions.shown)
            self._hold_stimuli(self._stall["stalled"])

    def _watch_question(self) -> None:
        """End a stalled visit whose question nobody can answer."""
        if not self._headless or self._operator.present or self.stopping:
            return
        if self._stall["stalled"] and self._questions.age >= UNANSWERED_SECONDS:
            self.stopping = True
            raise SessionError(
                f"The amplifier waits for consent to be reconnected, and nobody can give it here. {_KEPT} "
                "Run it in a terminal, or consent beforehand with 'reconnect: auto' in the study's source."
            )

    def _accept(self) -> None:
        if (subject_index := self._questions.accept()) is not None:
            self.send("recorder", "accept", person=subject_index)

    def _handle(self, message: Message) -> None:
        role, kind = message.pop("role"), message.pop("kind")
        if message.get("message") and "person" in message and len(self._subjects) > 1:
            message["message"] = f"Subject {self._subjects[message['person']]}: {message['message']}"
        if kind == "alert":
            self._alert(**message)
        elif kind == "question":
            self._questions.put(message["person"], message["message"])
        elif kind in _NEWS:
            self._operator.tell(kind, **message)
        elif kind == "pulse":
            self._watchdogs[role].pulse(message.get("patience"))
            if role == "recorder":
                self._hold_stimuli(message["stalled"])
        elif kind == "accept":
            self._accept()
        elif kind == "escape":
            self.stopping = True
        elif kind not in ("failed", "crashed", "exit"):
            self._replies[role, kind] = message
        elif role not in self._failed:
            self._failed.add(role)
            raise SessionError(message["message"]) if kind == "failed" else _death(role, message)


def _death(role: str, message: Message) -> UnexpectedError:
    if "cause" in message:
        return UnexpectedError(f"The {role} process ended unexpectedly ({message['cause']}). {_KEPT}")
    output = f" Its last output:\n{message['output']}" if message["output"] and message["code"] == 1 else ""
    return UnexpectedError(
        f"The {role} process ended unexpectedly (exit code {message['code']}). {_KEPT}{output}"
    )
