"""One source's samples, numbered and on the LSL clock."""

import threading
from dataclasses import replace
from typing import Self, overload

import numpy as np

from hardware import lsl
from hardware.errors import HardwareError
from hardware.sources.base import Chunk, Clock, NeedsConsent, Notice, Source, SourceInfo
from hardware.timing.timeline import IndexedChunk, Timeline

__all__ = ["Acquisition", "IndexedChunk", "Notice", "SourceInfo"]

STALL_SECONDS = 1.5
FIRST_DATA_SECONDS = 5.0  # some boards take a while to begin
RECONNECT_SECONDS = 5.0  # of silence before each attempt: a radio link often returns by itself
LONGEST_WATCH = 0.3  # of the time between two polls, no more counts as silence: we may have been suspended
RELEASE_SECONDS = 5.0


class Acquisition:
    """A context manager. Call ``poll`` every 5 to 50 ms, from one thread."""

    def __init__(self, source: Source, clock: Clock = lsl.now) -> None:
        self.source = source
        self.stalled = False
        self._clock = clock
        self._timeline = Timeline(self.info.rate, source.counter_period)
        self._notices: list[Notice] = []
        self._running = self._heard = False
        self._last_poll = self._silence = self._silence_at_attempt = 0.0
        self._cause = ""
        self._filler = 0
        self._reconnecting: threading.Thread | None = None
        self._failure: Exception | None = None  # of the last attempt, set by its thread
        self._told = ""  # the last such failure that was reported
        self._question: str | None = None  # open, to the operator
        self._consent: str | None = None  # the question that they accepted; it holds until data returns

    def __enter__(self) -> Self:
        self.source.start()
        self._timeline = Timeline(
            self.info.rate, self.source.counter_period
        )  # a command may have set the rate
        self._running, self._last_poll = True, self._clock()
        return self

    def __exit__(self, *_: object) -> None:
        """Release the source. If that fails, the next ``poll`` gives a notice."""
        self._running = False
        releasing = threading.Thread(target=self._release, daemon=True)  # a driver can hang as it stops
        releasing.start()
        releasing.join(RELEASE_SECONDS)
        if releasing.is_alive():
            self._stop_failed("it does not answer")

    @property
    def info(self) -> SourceInfo:
        return self.source.info

    @property
    def ready(self) -> bool:
        """Whether times can be turned into samples: after about two seconds of data."""
        return self._timeline.fit.ready

    @property
    def measured_rate(self) -> float:
        return 1 / self._timeline.fit.line.period

    @property
    def samples(self) -> int:
        """The index after the last sample handed out."""
        return self._timeline.next

    @property
    def lost(self) -> int:
        return self._timeline.lost + self._filler

    def sample_at(self, time: float) -> float:
        """The fractional index at an LSL time. Rely on it only once it is below ``samples``."""
        return self._timeline.fit.sample_at(time)

    @overload
    def time_of(self, sample: int) -> float: ...
    @overload
    def time_of(self, sample: np.ndarray) -> np.ndarray: ...
    def time_of(self, sample: int | np.ndarray) -> float | np.ndarray:
        times = self._timeline.fit.time_of(np.asarray(sample))
        return times if isinstance(sample, np.ndarray) else float(times)

    def accept(self) -> None:
        """The operator's yes to the open question. The next attempt follows at once."""
        if self._question:
            self._consent, self._question = self._question, None
            self._silence_at_attempt = self._silence - RECONNECT_SECONDS

    def poll(self) -> list[IndexedChunk | Notice]:
        """What has become certain since the last call, in order. Never waits."""
        events: list[IndexedChunk | Notice] = [*self._notices]
        self._notices.clear()
        if not self._running:
            return events
        now = self._clock()
        self._silence += min(now - self._last_poll, LONGEST_WATCH)
        self._last_poll = now
        for item in self._read():
            if isinstance(item, Chunk):
                events += self._timeline.add(self._hear(item))
            else:
                events.append(replace(item, sample=self.samples))
        return events + self._watch([event for event in events if isinstance(event, IndexedChunk)])

    def _hear(self, chunk: Chunk) -> Chunk:
        """Filler keeps its place in time, as NaN, and is no sign of life."""
        if chunk.filler is not None and chunk.filler.any():
            self._filler += int(chunk.filler.sum())
            chunk = replace(chunk, data=np.where(chunk.filler, np.float32(np.nan), chunk.data))
        if chunk.filler is not None and chunk.filler.all():
            self._cause = " Its driver marks every sample as made up."
        else:
            self._heard, self._silence, self._silence_at_attempt, self._cause = True, 0.0, 0.0, ""
        return chunk

    def _read(self) -> list[Chunk | Notice]:
        if self._reconnecting:
            if self._reconnecting.is_alive():
                return []
            self._reconnecting = None
            if not (self._consent and str(self._failure) == self._consent):  # accepted in mid-attempt
                self._silence_at_attempt = self._silence
            return [*self._conclude_attempt()]
        try:
            return self.source.read()
        except HardwareError as error:
            self._cause = f" {error}"
            return []

    def _conclude_attempt(self) -> list[Notice]:
        """Each cause is told once, however often it recurs."""
        failure = self._failure
        notices = self._ask(str(failure) if isinstance(failure, NeedsConsent) else None)
        if failure is None:
            self._timeline.reconnected()
            if self._consent and self._told != self._consent:
                self._told = self._consent
                message = f"{self.info.name} was reconnected on the operator's word that it is the same one."
                notices.append(Notice("accepted", message))
        elif not self._question and str(failure) != self._told:
            self._told = str(failure)
            message = f"{self.info.name} is not reconnected. {failure} evospell keeps trying."
            notices.append(Notice("reconnect_failed", message))
        return notices

    def _ask(self, question: str | None) -> list[Notice]:
        if question in (self._question, self._consent or self._question):
            return []
        self._question = question
        return [Notice("question", question or "")]

    def _watch(self, blocks: list[IndexedChunk]) -> list[Notice]:
        if self.stalled and blocks and self._silence < STALL_SECONDS:
            self.stalled, self._consent, self._told = False, None, ""
            resumed = Notice("resumed", f"{self.info.name} sends data again.", blocks[0].first)
            return [*self._ask(None), resumed]
        if not self.stalled and self._silence >= (STALL_SECONDS if self._heard else FIRST_DATA_SECONDS):
            self.stalled = True
            message = (
                f"{self.info.name} sends no data.{self._cause} Check its power, its cable and its range."
            )
            return [Notice("stalled", message, self.samples)]
        due = self._silence - self._silence_at_attempt >= RECONNECT_SECONDS
        if due and not self._reconnecting and self.source.may_reconnect:
            self._reconnecting = threading.Thread(target=self._reconnect, name="reconnect", daemon=True)
            self._reconnecting.start()
        return []

    def _reconnect(self) -> None:
        try:
            self.source.reconnect(self._consent)
            self._failure = None
        except Exception as error:  # still away, whatever a driver throws: the silence brings another attempt
            self._failure = error

    def _release(self) -> None:
        if self._reconnecting:
            self._reconnecting.join()
        try:
            self.source.stop()
        except Exception as error:  # nothing that a driver throws may cost the recording
            self._stop_failed(str(error))

    def _stop_failed(self, cause: str) -> None:
        message = (
            f"{self.info.name} did not stop cleanly ({cause}). The recording is not affected. "
            "If the next run cannot connect, switch it off and on."
        )
        self._notices.append(Notice("stop_failed", message, self.samples))
