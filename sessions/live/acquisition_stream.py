"""One subject's samples on their way from the amplifier to the journal and to LSL."""

from collections import deque

import numpy as np

from hardware import lsl
from hardware.acquisition import Acquisition, IndexedChunk, Notice
from sessions.journal.files import JournalWriter
from sessions.journal.records import Record
from sessions.live.streams import EegOutlet

RECENT_SECONDS = 4.0  # kept for the signal check


class AcquisitionStream:
    def __init__(self, subject: str, acquisition: Acquisition, outlet: EegOutlet, delay: float = 0.0) -> None:
        self.subject = subject
        self.acquisition = acquisition
        self.rate = acquisition.info.rate
        self.delay = delay  # seconds from a marker to its light, as this amplifier sees it
        self.received = 0  # the index after the last sample that came
        self.origin = 0  # the index of the run's first sample
        self.journal: JournalWriter | None = None
        self._outlet = outlet
        self._published = 0
        self._recent: deque[IndexedChunk] = deque()

    def begin(self, origin: int | None = None) -> None:
        """Start a run at an index, or else at the next sample that is neither stored nor published."""
        silent_until = int(self.acquisition.sample_at(lsl.now())) if self.acquisition.stalled else 0
        self.origin = max(self.received, self._published, silent_until) if origin is None else origin
        if silent_until:
            self._published = self.origin

    def pump(self) -> list[Notice]:
        """Store and publish what has come, and return what the amplifier had to report."""
        notices = []
        for item in self.acquisition.poll():
            if isinstance(item, Notice):
                notices.append(item)
            else:
                self._take(item)
        return notices

    def _take(self, chunk: IndexedChunk) -> None:
        if self.journal:
            self.journal.append(chunk.first - self.origin, chunk.data)
        self.received = chunk.first + chunk.data.shape[1]
        self._publish(chunk.first, chunk.data)
        self._recent.append(chunk)
        horizon = self.received - RECENT_SECONDS * self.rate
        while len(self._recent) > 1 and self._recent[1].first <= horizon:
            self._recent.popleft()

    def _publish(self, first: int, data: np.ndarray) -> None:
        skip = max(0, self._published - first)
        if skip < data.shape[1]:
            self._published = first + data.shape[1]
            last_time = float(self.acquisition.time_of(self._published - 1))
            self._outlet.send(first + skip, data[:, skip:], last_time)

    def publish_absence(self, until: float) -> None:
        """Publish NaN up to an LSL time, so that a group need not wait for this subject."""
        count = min(int(self.acquisition.sample_at(until)) - self._published, int(self.rate))
        if count > 0:
            self._publish(self._published, np.full((len(self.acquisition.info.channels), count), np.nan))

    def position(self, time: float) -> float:
        """Where the light of a marker stamped ``time`` falls, in samples of the run."""
        return float(self.acquisition.sample_at(time + self.delay)) - self.origin

    def has_passed(self, time: float) -> bool:
        """Whether a marker can be aligned for good: any samples lost before it are known by now."""
        return self.acquisition.stalled or self.position(time) < self.received - self.origin

    def log(self, record: Record) -> None:
        if self.journal:
            self.journal.log(record)

    def recent(self) -> np.ndarray:
        """The last few seconds as (channels, samples), NaN where lost."""
        span = int(RECENT_SECONDS * self.rate)
        first = max(self._recent[0].first, self.received - span) if self._recent else self.received
        data = np.full((len(self.acquisition.info.channels), self.received - first), np.nan, np.float32)
        for chunk in self._recent:
            part = chunk.data[:, max(0, first - chunk.first) :]
            start = max(0, chunk.first - first)
            data[:, start : start + part.shape[1]] = part
        return data
