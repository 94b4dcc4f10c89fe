"""How a visit stands, from its news alone. A console that joins late reads the same news, and catches up."""

import re
from dataclasses import dataclass, field
from typing import Literal, assert_never

from evospell.cli.operator import signal_check_lines
from sessions.messages.facts import Timing
from sessions.messages.news import (
    BlockStarted,
    Closing,
    Connected,
    Failed,
    Finished,
    News,
    Note,
    Question,
    Trained,
    Waiting,
)
from sessions.messages.pipes import Alert, Cued, Paused, Selected, TrainingProgress
from sessions.performance import SpellingResult
from sessions.study.plan import BlockType

Phase = Literal[
    "idle", "connecting", "waiting", "recording", "paused", "training", "closing", "finished", "failed"
]
Tone = Literal["plain", "good", "alert"]


@dataclass
class VisitState:
    phase: Phase = "idle"
    headline: str = "Enter the participant, then connect."
    connected: Connected | None = None
    block_type: BlockType | None = None
    goal: str = ""
    text: str = ""
    progress: tuple[int, int] | None = None  # done, total
    result: SpellingResult | None = None  # of the latest decoded block
    timing: Timing | None = None  # of the latest block
    trained: Trained | None = None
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
        return bool(self.connected and self.connected.simulated)

    def take(self, news: News) -> None:
        match news:
            case Connected():
                self.connected = news
                lines = signal_check_lines(news)
                self.log += [("alert" if line.startswith("Warning") else "plain", line) for line in lines]
            case Waiting():
                self._enter("waiting", news.one_line)
            case Question():
                self.question = news.message
                if self.question:
                    self.log.append(("alert", self.question))
            case BlockStarted():
                self._begin_block(news)
            case Paused():
                self.phase = "paused" if news.paused else "recording"
                self.headline = f"Paused. {self._block_title}" if news.paused else self._block_title
            case Cued():
                self.progress, self.timing = (news.done, news.total), news.timing
            case Selected():
                self.text, self.result, self.timing = news.text, news.result, news.timing
            case TrainingProgress():
                self._enter("training", news.what)
                self.progress = news.done, news.total
            case Trained():
                self.trained = news
                self.log.append(("alert" if news.warning else "good", news.text))
            case Closing():
                self._enter("closing", news.message)
            case Finished():
                self._end("finished", "good", news.message)
                self.report = news.report
            case Failed():
                self._end("failed", "alert", news.message)
            case Alert():
                self.log.append(("alert", news.message))
            case Note():
                self.log.append(("plain", news.message))
            case _:
                assert_never(news)

    def _enter(self, phase: Phase, headline: str) -> None:
        self.phase, self.headline, self.progress = phase, headline, None

    def _end(self, phase: Phase, tone: Tone, message: str) -> None:
        self._enter(phase, re.sub("[Tt]he same command", "Connect", message))
        self.log.append((tone, self.headline))

    def _begin_block(self, news: BlockStarted) -> None:
        self._enter("recording", news.message)
        self._block_title, self.block_type, self.goal = news.message, news.block_type, news.goal
        self.text, self.result, self.timing = "", None, None
        self.log.append(("plain", news.message))
