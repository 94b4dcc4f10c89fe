"""An operator in another process, such as the console, reached through files.

Files, unlike a pipe, neither fill up nor break, so the run never depends on the other side being alive.
"""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from sessions.live.operator import Operator

NEWS = "news.jsonl"
ORDERS = "orders.jsonl"
PULSE = "pulse"  # a console touches this file for as long as it is open

PULSE_SECONDS = 1.0
CARRY_ON_SECONDS = 10.0  # without a pulse, before a headless run stops waiting
GIVE_UP_SECONDS = 600.0  # without a pulse, before headless free spelling, which has no end, is stopped


class Mailbox:
    """An append-only file of JSON objects, with one writer and any number of readers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0

    def post(self, kind: str, **fields: Any) -> None:
        with suppress(OSError), self._path.open("ab") as file:
            file.write(json.dumps({"kind": kind, **fields}).encode() + b"\n")

    def collect(self) -> list[dict[str, Any]]:
        """The whole lines since the last call."""
        try:
            with self._path.open("rb") as file:
                file.seek(self._offset)
                whole, end, _ = file.read().rpartition(b"\n")
        except OSError:
            return []
        self._offset += len(whole + end)
        messages = []
        for line in whole.splitlines():
            with suppress(ValueError):  # a writer that was killed
                messages.append(json.loads(line))
        return messages


class RemoteOperator(Operator):
    """A window's Space and Escape outlive the console. A headless run has neither, and fends for itself."""

    present = starts_blocks = True

    def __init__(self, folder: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._news, self._orders = Mailbox(folder / NEWS), Mailbox(folder / ORDERS)
        self._pulse, self._clock = folder / PULSE, clock
        self._beat = 0
        self._felt = self._looked = clock()
        self._headless = self._endless = False
        self._awaited: list[str] = []  # the order without which the run stands still

    def tell(self, kind: str, **fields: Any) -> None:
        self._news.post(kind, **fields)
        match kind:
            case "check":
                self._headless = fields["screen"]["timing"]["headless"]
            case "waiting":
                self._awaited = ["stop" if fields.get("consent") else "confirm"]
            case "paused":
                self._awaited = ["resume"] if fields["paused"] else []
            case "block":
                self._awaited, self._endless = [], fields["step"] == "free"

    def orders(self) -> list[str]:
        return [order["kind"] for order in self._orders.collect()] + self._stand_in()

    def _stand_in(self) -> list[str]:
        """The orders that a console which has gone can no longer give."""
        now = self._clock()
        if not self._headless or now - self._looked < PULSE_SECONDS:
            return []
        self._looked = now
        try:
            beat = self._pulse.stat().st_mtime_ns
        except OSError:  # no console ever steered this run
            return []
        if beat != self._beat:  # compared with itself, so that a step of the system clock does no harm
            self._beat, self._felt = beat, now
        if self._endless and now - self._felt >= GIVE_UP_SECONDS:
            return ["stop"]
        return self._awaited if now - self._felt >= CARRY_ON_SECONDS else []
