"""Child processes, steered over their pipes with one JSON object a line.

A worker ends when its input closes, on any system. It outlives its parent only to finish writing a run.
"""

import gc
import io
import json
import os
import queue
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Generic, TypeVar

from sessions import logs
from sessions.logs import log
from sessions.messages.codec import Codec, Json, Message, dumps, encode
from sessions.messages.pipes import (
    Command,
    Reply,
    Report,
    Role,
    WorkerCrashed,
    WorkerExited,
    WorkerFailed,
    WorkerRequest,
)

C = TypeVar("C", bound=Command)
Expected = TypeVar("Expected", bound=Command)
R = TypeVar("R")

# Decoded by whoever takes them out, so that a fault is raised there and not in a thread
Inbox = queue.Queue[tuple[Role, Json]]

GRACE_SECONDS = 10.0  # for a worker to finish by itself once its input has closed
LOG_LINES = 10_000  # of one worker: a driver can complain of every packet
LAST_LINES = 12  # shown when it dies
SAVING = threading.Lock()  # held while a run is on its way to the disk, which an orphan waits for
# Collecting garbage is a seventh of the time of a worker's imports, so it is put off until ``serve``.
_LAUNCH = "import gc, runpy, sys; gc.disable(); runpy.run_module(sys.argv.pop(), None, '__main__', True)"


def _read_lines(pipe: IO[bytes], deliver: Callable[[Json], None]) -> None:
    with suppress(OSError, ValueError):
        for line in pipe:
            with suppress(ValueError):  # a library's greeting, or half a line from a killed writer
                if isinstance(message := json.loads(line), dict) and "kind" in message:
                    deliver(message)


def _write_line(pipe: IO[bytes], message: Message) -> None:
    line = dumps(encode(message)).encode() + b"\n"
    with suppress(OSError, ValueError):  # the reading thread reports that the other side is gone
        pipe.write(line)
        pipe.flush()


class Worker:
    """The parent's handle. All that the child says goes to ``inbox``, ending with WorkerExited."""

    def __init__(self, role: Role, inbox: Inbox) -> None:
        self.role = role
        self._last_lines: deque[str] = deque(maxlen=LAST_LINES)
        # -P: a user's own decoder.py in the working folder must not shadow ours
        command = [sys.executable, "-P", "-c", _LAUNCH, f"sessions.live.{role}"]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
        self._logger = threading.Thread(target=self._pass_on_log, daemon=True)
        self._listener = threading.Thread(target=self._listen, args=(inbox,), daemon=True)
        self._logger.start()
        self._listener.start()

    def _listen(self, inbox: Inbox) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            _read_lines(pipe, lambda message: inbox.put((self.role, message)))
        code = self._process.wait()
        self._logger.join(1.0)  # a child of the worker may keep the pipe open
        log.info("Ended with exit code %d", code, extra={"role": self.role})
        inbox.put((self.role, encode(WorkerExited(code, "\n".join(self._last_lines.copy())))))

    def _pass_on_log(self) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe, suppress(OSError, ValueError):
            for number, raw in enumerate(pipe):
                if line := raw.decode(errors="replace").rstrip()[:1000]:
                    self._last_lines.append(line)
                    if number <= LOG_LINES:
                        shown = line if number < LOG_LINES else "(Its further lines are left out.)"
                        log.info("%s", shown, extra={"role": self.role})

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, command: Command) -> None:
        assert self._process.stdin
        _write_line(self._process.stdin, command)

    def dismiss(self) -> None:
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.close()

    def kill(self) -> None:
        self._process.kill()

    def stop(self) -> None:
        self.dismiss()
        try:
            self._process.wait(GRACE_SECONDS + 2)
        except subprocess.TimeoutExpired:
            self.kill()
        self._listener.join(GRACE_SECONDS)


class Pipe(Generic[C]):
    """The child's side, which takes the commands ``C``."""

    def __init__(self, commands: Codec[C]) -> None:
        self._commands = commands
        # Native libraries print to standard output, so the pipe moves out of their way.
        self._output = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._output.write(b"\n")  # ends whatever they printed while they were imported
        # On Windows, a pending read on standard input blocks any library that touches it while loading.
        self._input = os.fdopen(os.dup(0), "rb")
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self._inbox: queue.Queue[Json | None] = queue.Queue()  # None ends it
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        _read_lines(self._input, self._inbox.put)
        self._inbox.put(None)
        threading.Event().wait(GRACE_SECONDS)
        with SAVING:
            os._exit(1)  # stuck in a driver or in training, with nobody left to serve

    def send(self, report: Report) -> None:
        _write_line(self._output, report)

    def answer(self, request: WorkerRequest[R], reply: R) -> None:
        self.send(Reply(request.kind, reply))

    def receive(self, timeout: float | None = None) -> C | None:
        """The next command, or None if none comes in time. Raises Dismissed at the end."""
        try:
            values = self._inbox.get(timeout=timeout)
        except queue.Empty:
            return None
        if values is None:
            raise Dismissed
        if (command := self._commands.decode(values)) is None:
            raise TypeError(f"This worker has no command {values['kind']}.")
        return command

    def expect(self, expected: type[Expected]) -> Expected:
        """Wait for the next command, where only one can be next."""
        if not isinstance(command := self.receive(), expected):
            raise TypeError(f"{expected.kind} was due, and {type(command).__name__} came.")
        return command


class Dismissed(BaseException):
    """The parent is done, or dead."""


def serve(work: Callable[[Pipe[C]], None], commands: Codec[C]) -> None:
    """Run a worker's main function, and tell the parent why if it fails."""
    gc.freeze()  # what was imported stays, and need never be searched
    gc.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the parent ends the run in order
    pipe = Pipe(commands)
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(encoding="utf-8", errors="replace")
    logs.log_to_standard_error()
    log.info("Started")
    try:
        work(pipe)
    except Dismissed:
        pass
    except logs.EXPECTED_ERRORS as error:
        logs.log_error(error)
        pipe.send(WorkerFailed(str(error)))
    except Exception as error:
        logs.log_error(error)
        pipe.send(WorkerCrashed(logs.summary(error)))
        os._exit(1)
    os._exit(0)  # all is closed by now, and native threads can hang an orderly shutdown
