"""How a visit stands, from its news alone. A console that joins late reads the same news, and catches up."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

from evospell.cli.operator import signal_check_lines

Phase = Literal[
    "idle", "connecting", "waiting", "recording", "paused", "training", "closing", "finished", "failed"
]
Tone = Literal["plain", "good", "alert"]


@dataclass
class VisitState:
    phase: Phase = "idle"
    headline: str = "Enter the participant, then connect."
    check: dict[str, Any] | None = None  # the link ID, the sources and the screen, once connected
    block_type: str = ""
    goal: str = ""
    text: str = ""
    progress: tuple[int, int] | None = None  # done, total
    result: dict[str, Any] | None = None  # of the latest decoded block
    timing: dict[str, Any] | None = None  # of the latest block
    cross_validation: dict[str, Any] | None = None
    report: str | None = None
    question: str | None = None  # why an amplifier waits for the operator's consent
    log: list[tuple[Tone, str]] = field(default_factory=list)
    _block_title: str = ""

    @property
    def running(self) -> bool:
        return self.phase not in ("idle", "finished", "failed")

    @property
    def live(self) -> bool:
        """Whether the amplifiers are on, or about to be."""
        return self.running and self.phase != "closing"

    @property
    def simulated(self) -> bool:
        return bool(self.check and any(source["simulated"] for source in self.check["sources"]))

    def take(self, news: dict[str, Any]) -> None:
        match news["kind"]:
            case "check":
                self.check = news
                self.log += [
                    ("alert" if line.startswith("Warning") else "plain", line)
                    for line in signal_check_lines(news)
                ]
            case "waiting":
                self._enter("waiting", " ".join(news["message"].replace("\n\n", ". ").split()))
            case "question":
                self.question = news["message"]
                if self.question:
                    self.log.append(("alert", self.question))
            case "block":
                self._begin_block(news)
            case "paused":
                paused = news["paused"]
                self.phase = "paused" if paused else "recording"
                self.headline = f"Paused. {self._block_title}" if paused else self._block_title
            case "cued":
                self.progress, self.timing = (news["done"], news["total"]), news["timing"]
            case "selection":
                self.text, self.result, self.timing = news["text"], news["result"], news["timing"]
            case "progress":
                self._enter("training", news["what"])
                self.progress = news["done"], news["total"]
            case "verdict":
                self.cross_validation = news
                self.log.append(("alert" if news["warning"] else "good", news["text"]))
            case "closing":
                self._enter("closing", news["message"])
            case "finished" | "failed":
                self._enter(news["kind"], re.sub("[Tt]he same command", "Connect", news["message"]))
                self.report = news.get("report")
                self.log.append(("good" if self.phase == "finished" else "alert", self.headline))
            case kind if "message" in news:
                self.log.append(("alert" if kind == "alert" else "plain", news["message"]))

    def _enter(self, phase: Phase, headline: str) -> None:
        self.phase, self.headline, self.progress = phase, headline, None

    def _begin_block(self, news: dict[str, Any]) -> None:
        self._enter("recording", news["message"])
        self._block_title, self.block_type, self.goal = news["message"], news["step"], news["goal"]
        self.text, self.result, self.timing = "", None, None
        self.log.append(("plain", news["message"]))
