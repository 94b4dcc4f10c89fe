"""The experimenter at a terminal."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Self

from evospell.cli.keys import TerminalKeys
from evospell.cli.terminal import err, progress
from sessions.live.operator import Operator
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

    def orders(self) -> list[str]:
        keys = self._keys.pressed()
        if "escape" in keys:
            return ["stop"]
        if "y" in keys and self._asked:  # a key of its own, since the others keep their meaning meanwhile
            return ["accept"]
        if self._waiting and {"space", "enter"}.intersection(keys):
            return ["confirm"]
        if "space" in keys and self._in_block:
            return ["resume" if self._paused else "pause"]
        return []

    def tell(self, kind: str, **fields: Any) -> None:
        with suppress(OSError):  # a closed terminal must not end the run
            if kind == "progress":
                self._report = self._report or self._bar.enter_context(progress())
                self._report(fields["what"], fields["done"], fields["total"])
                return
            self._bar.close()
            self._report = None
            self._follow(kind, fields)
            for line in self._lines(kind, fields):
                err.print(line, style="yellow" if kind == "alert" or line.startswith("Warning") else None)

    def _follow(self, kind: str, news: dict[str, Any]) -> None:
        """What a key means now."""
        if kind == "question":
            self._asked = bool(news["message"])
        elif kind != "alert":
            self._waiting = kind == "waiting"
            self._in_block = kind in ("block", "cued", "selection", "paused")
            self._paused = kind == "paused" and news["paused"]

    def _lines(self, kind: str, news: dict[str, Any]) -> list[str]:
        match kind:
            case "check":
                return signal_check_lines(news)
            case "waiting":
                keys = "Space in the window, or Enter here," if self.present else "Space in the window"
                return [" ".join(news["message"].replace("\n\n", ". ").split()), f"{keys} goes on."]
            case "question" if news["message"]:
                how = "Y here accepts." if self.present else _NO_KEYS
                return [f"Warning: {news['message']}", f"{how} Or end the visit, and run the command again."]
            case "cued":
                return [f"  {news['done']} of {news['total']}"]
            case "selection":
                choice = (
                    f"{news['choice'] or '(nothing)'} ({news['probability']:.2f}, {news['seconds']:.1f} s)"
                )
                return [f"  {choice}   {news['text']}   {describe(news['result'])}"]
            case "paused":
                return ["Paused." if news["paused"] else "Going on."]
            case "verdict":
                return [*news["text"].splitlines(), f"Model: {news['model']}"]
            case "failed" | "question":
                return []  # the command line prints every error in one place
            case "alert":
                return [f"Warning: {news['message']}"]
        return [news["message"]]


def signal_check_lines(signal_check: dict[str, Any]) -> list[str]:
    timing = signal_check["screen"]["timing"]
    size = "headless" if timing["headless"] else "{}×{}".format(*timing["size"])
    lines = [f"Screen: {size}, {timing['refresh_rate']:.2f} Hz. {' '.join(signal_check['screen']['notes'])}"]
    for source, quality in zip(signal_check["sources"], signal_check["quality"], strict=True):
        line = f"Amplifier: {source['name']}, {source['rate']:g} Hz"
        if quality:
            good = sum(not channel["problem"] for channel in quality["channels"])
            line += f", {quality['loss']:.1%} lost, {good} of {len(quality['channels'])} electrodes fit"
        lines.append(line + (". SIMULATION: no evidence about brains." if source["simulated"] else "."))
        channels = zip(source["channels"], source["types"], strict=True)
        if others := [name for name, kind in channels if kind != "eeg"]:
            lines.append(f"Recorded, but neither judged nor decoded: {', '.join(others)}.")
    return lines + [f"Warning: {problem}" for problem in signal_check["problems"]]
