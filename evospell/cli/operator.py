"""The experimenter at a terminal."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self, assert_never

from evospell.cli.keys import TerminalKeys
from evospell.cli.terminal import err, progress
from sessions.live.operator import Operator
from sessions.messages.news import (
    BlockStarted,
    Closing,
    Connected,
    Failed,
    Finished,
    News,
    Note,
    Question,
    SignalCheck,
    Trained,
    Waiting,
)
from sessions.messages.orders import Order
from sessions.messages.pipes import Alert, Cued, Paused, Selected, TrainingProgress
from sessions.performance import describe

_NO_KEYS = "No key can be read here. A stimulus window asks too, once no one's EEG arrives."


class TerminalOperator(Operator):
    """Prints to standard error. Within its context, Space and Escape do here what they do in the window."""

    def __init__(self) -> None:
        self._keys = TerminalKeys()
        self._waiting = self._asked = self._in_block = self._paused = False
        self._bar = ExitStack()
        self._report: Callable[..., None] | None = None

    def __enter__(self) -> Self:
        self.present = self._keys.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()
        self._keys.close()

    def orders(self) -> list[Order]:
        keys = self._keys.pressed()
        if "escape" in keys:
            return [Order.STOP]
        if "y" in keys and self._asked:  # a key of its own, since the others keep their meaning meanwhile
            return [Order.ACCEPT]
        if self._waiting and {"space", "enter"}.intersection(keys):
            return [Order.CONFIRM]
        if "space" in keys and self._in_block:
            return [Order.RESUME if self._paused else Order.PAUSE]
        return []

    def tell(self, news: News) -> None:
        with suppress(OSError):  # a closed terminal must not end the run
            if isinstance(news, TrainingProgress):
                self._report = self._report or self._bar.enter_context(progress())
                self._report(news.what, news.done, news.total)
                return
            self._bar.close()
            self._report = None
            self._follow(news)
            for line in self._lines(news):
                err.print(line, style="yellow" if line.startswith("Warning") else None)

    def _follow(self, news: News) -> None:
        """What a key means now."""
        if isinstance(news, Question):
            self._asked = bool(news.message)
        elif not isinstance(news, Alert):
            self._waiting = isinstance(news, Waiting)
            self._in_block = isinstance(news, BlockStarted | Cued | Selected | Paused)
            self._paused = isinstance(news, Paused) and news.paused

    def _lines(self, news: News) -> list[str]:
        match news:
            case Connected():
                return signal_check_lines(news)
            case Waiting():
                keys = "Space in the window, or Enter here," if self.present else "Space in the window"
                return [news.one_line, f"{keys} goes on."]
            case Question() if news.message:
                how = "Y here accepts." if self.present else _NO_KEYS
                return [f"Warning: {news.message}", f"{how} Or end the visit, and run the command again."]
            case Cued():
                return [f"  {news.done} of {news.total}"]
            case Selected():
                choice = f"{news.choice or '(nothing)'} ({news.probability:.2f}, {news.seconds:.1f} s)"
                return [f"  {choice}   {news.text}   {describe(news.result)}"]
            case Paused():
                return ["Paused." if news.paused else "Going on."]
            case Trained():
                return [*news.text.splitlines(), f"Model: {news.model}"]
            case Alert():
                return [f"Warning: {news.message}"]
            case BlockStarted() | Note() | Closing() | Finished():
                return [news.message]
            case Failed() | Question() | TrainingProgress():
                return []  # the command line prints every error in one place
            case _:
                assert_never(news)


def signal_check_lines(check: SignalCheck) -> list[str]:
    timing = check.screen.timing
    size = "headless" if timing["headless"] else "{}×{}".format(*timing["size"])
    lines = [f"Screen: {size}, {timing['refresh_rate']:.2f} Hz. {' '.join(check.screen.notes)}"]
    for source, quality in zip(check.sources, check.quality, strict=True):
        line = f"Amplifier: {source.name}, {source.rate:g} Hz"
        if quality:
            good = sum(not channel.problem for channel in quality.channels)
            line += f", {quality.loss:.1%} lost, {good} of {len(quality.channels)} electrodes fit"
        lines.append(line + (". SIMULATION: no evidence about brains." if source.simulated else "."))
        channels = zip(source.channels, source.types, strict=True)
        if others := [name for name, kind in channels if kind != "eeg"]:
            lines.append(f"Recorded, but neither judged nor decoded: {', '.join(others)}.")
    return lines + [f"Warning: {problem}" for problem in check.problems]
