"""An operator in another process, such as the console, reached through files.

Files, unlike a pipe, neither fill up nor break, so the run never depends on the other side being alive.
"""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sessions.live.operator import Operator
from sessions.messages.codec import Json, dumps, encode
from sessions.messages.news import NEWS, BlockStarted, Connected, News, Waiting
from sessions.messages.orders import Order
from sessions.messages.pipes import Paused

NEWS_FILE = "news.jsonl"
ORDERS_FILE = "orders.jsonl"
PULSE = "pulse"  # a console touches this file for as long as it is open

PULSE_SECONDS = 1.0
CARRY_ON_SECONDS = 10.0  # without a pulse, before a headless run stops waiting
GIVE_UP_SECONDS = 600.0  # without a pulse, before headless free spelling, which has no end, is stopped


class _JsonLines:
    """An append-only file of JSON objects, with one writer and any number of readers."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._offset = 0

    def append(self, values: Json) -> None:
        with suppress(OSError), self._path.open("ab") as file:
            file.write(dumps(values).encode() + b"\n")

    def collect(self) -> list[Json]:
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
                if isinstance(values := json.loads(line), dict):
                    messages.append(values)
        return messages


class Mailbox:
    """The news and the orders of one run. Each side posts to one file, and collects from the other."""

    def __init__(self, folder: Path) -> None:
        self._news, self._orders = _JsonLines(folder / NEWS_FILE), _JsonLines(folder / ORDERS_FILE)

    def post_news(self, news: News) -> None:
        self._news.append(encode(news))

    def post_order(self, order: Order) -> None:
        self._orders.append({"kind": order})

    def collect_news(self) -> list[News]:
        """Without any that only another version of evospell would understand."""
        news = []
        for values in self._news.collect():
            with suppress(ValueError):
                if item := NEWS.decode(values):
                    news.append(item)
        return news

    def collect_orders(self) -> list[Order]:
        kinds = [values.get("kind") for values in self._orders.collect()]
        return [order for kind in kinds for order in Order if order == kind]


class RemoteOperator(Operator):
    """A window's Space and Escape outlive the console. A headless run has neither, and fends for itself."""

    present = starts_blocks = True

    def __init__(self, folder: Path, clock: Callable[[], float] = time.monotonic) -> None:
        self._mailbox = Mailbox(folder)
        self._pulse, self._clock = folder / PULSE, clock
        self._beat = 0
        self._felt = self._looked = clock()
        self._headless = self._endless = False
        self._awaited: list[Order] = []  # the order without which the run stands still

    def tell(self, news: News) -> None:
        self._mailbox.post_news(news)
        match news:
            case Connected():
                self._headless = news.screen.timing["headless"]
            case Waiting():
                self._awaited = [Order.STOP if news.consent else Order.CONFIRM]
            case Paused():
                self._awaited = [Order.RESUME] if news.paused else []
            case BlockStarted():
                self._awaited, self._endless = [], news.block_type == "free"

    def orders(self) -> list[Order]:
        return self._mailbox.collect_orders() + self._stand_in()

    def _stand_in(self) -> list[Order]:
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
            return [Order.STOP]
        return self._awaited if now - self._felt >= CARRY_ON_SECONDS else []
