"""Listens to a run's LSL streams, in a thread of its own so that the window never waits.

The window reads public attributes, which the thread only ever replaces whole. So there are no locks.
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from decoder.language.candidates import Candidates
from evospell.console.history import SignalHistory
from evospell.console.kinds import KINDS, LiveResponse
from hardware.quality import assess
from hardware.quality_report import Quality
from hardware.sources.base import SourceInfo
from sessions.errors import SessionError
from sessions.live.acquisition_stream import RECENT_SECONDS
from sessions.live.streams import DECISIONS, EVENTS, EegInlet, MessageInlet
from sessions.messages.decisions import DecoderMessage
from sessions.messages.markers import AlignedMarker, StreamMarker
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
        self.response: LiveResponse | None = None
        self._mains, self._full_scale = mains, source.full_scale
        # Of every kind, since a replay need not show the study's own
        self._builders = [builder(self.history) for builder in KINDS.values()]
        self._judged = time.monotonic()
        self._heard = self._judged + JOIN_SECONDS

    @property
    def silent(self) -> bool:
        return time.monotonic() - self._heard > SILENT_SECONDS

    def hear(self, marker: StreamMarker, index: int) -> None:
        for builder in self._builders:
            builder.hear(marker, index)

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
        events = self._join(partial(MessageInlet, self._link_id, EVENTS))
        decisions = self._join(partial(MessageInlet, self._link_id, DECISIONS)) if self._decoding else None
        while not self._closing.wait(POLL_SECONDS):
            for _, event in events.pull() if events else ():
                self._hear_event(event)
            for _, message in decisions.pull() if decisions else ():
                self._hear_decoder(message)
            for subject, samples in zip(self.subjects, eeg, strict=True):
                subject.take(samples.pull() if samples else ())

    def _join(self, connect: Callable[[float], Inlet]) -> Inlet | None:
        while not self._closing.is_set():
            with suppress(SessionError, RuntimeError):  # pylsl's timeouts and lost streams are RuntimeErrors
                return connect(ATTEMPT_SECONDS)
        return None

    def _hear_event(self, event: AlignedMarker) -> None:
        marker = event.marker
        for subject, index in zip(self.subjects, event.indices, strict=False):
            subject.hear(marker, index)
        if marker["kind"] == "run_start":
            self._cues.clear()
        elif marker["kind"] == "selection":
            symbols, selection = marker["symbols"], marker["selection"]
            labels = Candidates.from_json(marker["offer"]).labels if "offer" in marker else symbols
            self._cues[selection] = dict(zip(symbols, labels, strict=True)), marker["target"]
            self._cues.pop(selection - 2, None)  # the one before may still be being decided

    def _hear_decoder(self, message: DecoderMessage) -> None:
        if (message["kind"] == "belief" or message["kind"] == "decision") and message["posterior"]:
            labels, target = self._cues.get(message["selection"], ({}, None))
            self.posterior = Posterior(message["posterior"], labels, target)
