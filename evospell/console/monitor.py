"""Listens to a run's LSL streams, in a thread of its own so that the window never waits.

The window reads public attributes, which the thread only ever replaces whole. So there are no locks.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from decoder.language.candidates import Candidates
from evospell.console.history import SignalHistory
from evospell.console.responses import Average, Averager, Spectrum, SpectrumAnalyser
from hardware.quality import Quality, assess
from hardware.sources.base import SourceInfo
from sessions.errors import SessionError
from sessions.live.acquisition_stream import RECENT_SECONDS
from sessions.live.streams import EegInlet, Message, MessageInlet
from sessions.messages.news import Connected

POLL_SECONDS = 0.1
QUALITY_SECONDS = 1.0
SILENT_SECONDS = 2.0
JOIN_SECONDS = 8.0  # for finding the streams, before silence counts
ATTEMPT_SECONDS = 2.0  # to find a stream, before looking whether the console has closed

Inlet = TypeVar("Inlet")


@dataclass(frozen=True)
class Posterior:
    probabilities: dict[str, float]
    labels: dict[str, str]  # what the cells display, where the console saw the selection begin
    target: str | None


class SubjectMonitor:
    def __init__(self, source: SourceInfo, mains: float | None) -> None:
        self._rows = [row for row, kind in enumerate(source.types) if kind == "eeg"]
        self.channels: list[str] = [source.channels[row] for row in self._rows]
        self.history = SignalHistory(len(self._rows), source.rate)
        self.quality: Quality | None = None
        self.response: Average | Spectrum | None = None
        self._mains, self._full_scale = mains, source.full_scale
        self._builders = Averager(self.history), SpectrumAnalyser(self.history)
        self._judged = time.monotonic()
        self._heard = self._judged + JOIN_SECONDS

    @property
    def silent(self) -> bool:
        return time.monotonic() - self._heard > SILENT_SECONDS

    def hear(self, event: Message, index: int) -> None:
        for builder in self._builders:
            builder.hear(event, index)

    def take(self, stretches: Sequence[tuple[int, np.ndarray]]) -> None:
        now = time.monotonic()
        for first, data in stretches:
            self.history.append(first, data[self._rows])
            if np.isfinite(data).any():  # an absent subject of a group is published as NaN
                self._heard = now
        if not stretches:
            return
        for builder in self._builders:
            self.response = builder.update() or self.response
        rate = self.history.rate
        recent = self.history.raw[:, -round(RECENT_SECONDS * rate) :]
        if now - self._judged >= QUALITY_SECONDS and recent.shape[1] >= 2 * rate:
            self._judged = now
            self.quality = assess(recent, rate, self.channels, self._mains, full_scale=self._full_scale)


class StreamMonitor:
    """The run is on this machine, so local discovery finds it whatever the study's ``lsl`` says."""

    def __init__(self, check: Connected, mains: Sequence[float | None], *, decoding: bool) -> None:
        self.subjects = [SubjectMonitor(*pair) for pair in zip(check.sources, mains, strict=True)]
        self.posterior: Posterior | None = None
        self._link_id, self._decoding = check.link_id, decoding
        self._cues: dict[int, tuple[dict[str, str], str | None]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def close(self, *, wait: bool = False) -> None:
        self._closing.set()
        if wait:
            self._thread.join(2 * ATTEMPT_SECONDS)

    def _listen(self) -> None:
        eeg = [self._join(partial(EegInlet, self._link_id, n)) for n in range(len(self.subjects))]
        events = self._join(partial(MessageInlet, self._link_id, "events"))
        decisions = self._join(partial(MessageInlet, self._link_id, "decisions")) if self._decoding else None
        while not self._closing.wait(POLL_SECONDS):
            for inlet, hear in ((events, self._hear_event), (decisions, self._hear_decoder)):
                for _, message in inlet.pull() if inlet else ():
                    hear(message)
            for subject, samples in zip(self.subjects, eeg, strict=True):
                subject.take(samples.pull() if samples else ())

    def _join(self, connect: Callable[[float], Inlet]) -> Inlet | None:
        while not self._closing.is_set():
            with suppress(SessionError, RuntimeError):  # pylsl's timeouts and lost streams are RuntimeErrors
                return connect(ATTEMPT_SECONDS)
        return None

    def _hear_event(self, event: dict[str, Any]) -> None:
        for subject, index in zip(self.subjects, event.get("indices", ()), strict=False):
            subject.hear(event, index)
        if event["kind"] == "run_start":
            self._cues.clear()
        elif event["kind"] == "selection":
            labels = Candidates.from_json(event["offer"]).labels if "offer" in event else event["symbols"]
            self._cues[event["selection"]] = dict(zip(event["symbols"], labels, strict=True)), event["target"]
            self._cues.pop(event["selection"] - 2, None)  # the one before may still be being decided

    def _hear_decoder(self, message: Message) -> None:
        if message["kind"] in ("belief", "decision") and message["posterior"]:
            self.posterior = Posterior(
                message["posterior"], *self._cues.get(message["selection"], ({}, None))
            )
