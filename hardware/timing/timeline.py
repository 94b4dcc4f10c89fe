"""Numbers the samples, lost ones included.

A loss that the counter misses makes every later sample look late by its length, while a mere delay passes.
So a sample is released once it, or any later one, has come on time. Lateness that stays is a loss.
"""

from dataclasses import dataclass

import numpy as np

from hardware.sources.base import Chunk, Notice
from hardware.timing.clock_fit import SURE_SECONDS, ClockFit
from hardware.timing.counter import PacketCounter

SETTLE_SECONDS = 1.0  # lateness that has not shrunk for this long is no backlog
LEVEL_SECONDS = 0.2  # for which lateness must hold still to be the size of one loss
STAIRCASE_STEPS = 4  # lateness that climbs this often without holding still is loss upon loss
COUNTED_SLACK = 0.25  # seconds of lateness that are taken for transport while the counter vouches
COUNTED_PATIENCE = 15.0  # seconds before the fit follows a small lasting delay
UNCOUNTED_PATIENCE = 3.0

_HELD = np.dtype([("stamp", float), ("lost", np.int64), ("blind", bool)])  # blind: the counter cannot vouch


@dataclass(frozen=True)
class IndexedChunk:
    """Unbroken samples. A jump in ``first`` from one block to the next is a gap."""

    first: int
    data: np.ndarray  # (channels, samples), float32, EEG in µV


class Timeline:
    def __init__(self, rate: float, counter_period: int | None) -> None:
        self.fit = ClockFit(rate)
        self.next = 0  # the index after the last released sample
        self.lost = 0
        self._rate, self._counter_period = rate, counter_period
        self._counter: PacketCounter | None = None
        self._opening: list[Chunk] | None = []  # gathered until the counter's habits can be learnt
        self._held = np.empty(0, _HELD)
        self._data = np.empty((0, 0), np.float32)
        self._last_stamp = 0.0
        self._reconnected = False

    def reconnected(self) -> None:
        """The counter says nothing about what lies before the next chunk."""
        self._reconnected = True

    def add(self, chunk: Chunk) -> list[IndexedChunk | Notice]:
        if self._opening is not None:
            self._opening.append(chunk)
            if sum(len(part.stamps) for part in self._opening) < self._rate:
                return []
            chunk, self._opening = self._open(self._opening), None
        self._hold(chunk)
        return self._judge() if self.fit.ready else self._release(len(self._held))

    def _open(self, parts: list[Chunk]) -> Chunk:
        data, stamps = np.hstack([part.data for part in parts]), np.hstack([part.stamps for part in parts])
        if not self._counter_period:
            return Chunk(data, stamps)
        counter = np.hstack([part.counter for part in parts if part.counter is not None])
        self._counter = PacketCounter.learn(counter, self._counter_period)
        # A dongle may first hand over what was left from the last session.
        restarts = np.flatnonzero(np.diff(counter[: len(counter) // 4]) < 0)
        start = restarts[-1] + 1 if self._counter and restarts.size else 0
        return Chunk(data[:, start:], stamps[start:], counter[start:])

    def _hold(self, chunk: Chunk) -> None:
        fresh = np.zeros(len(chunk.stamps), _HELD)
        fresh["stamp"], fresh["blind"] = chunk.stamps, True
        if self._counter and chunk.counter is not None:
            fresh["lost"], fresh["blind"] = self._counter.read(chunk.counter)
        if self._reconnected:
            fresh["lost"][0], fresh["blind"][0], self._reconnected = 0, True, False
        if len(self._held):
            self._held, self._data = np.concatenate([self._held, fresh]), np.hstack([self._data, chunk.data])
        else:
            self._held, self._data = fresh, chunk.data

    def _indices(self) -> np.ndarray:
        return self.next - 1 + np.cumsum(self._held["lost"] + 1)

    @property
    def _slack(self) -> float:
        return min(COUNTED_SLACK, self._counter.cycle / self._rate / 2) if self._counter else 0.0

    def _judge(self) -> list[IndexedChunk | Notice]:
        events: list[IndexedChunk | Notice] = []
        while len(self._held):
            tolerance = self.fit.tolerance
            lateness = self._held["stamp"] - self.fit.time_of(self._indices())
            if lateness.min() < -tolerance:
                events += self._explain_earliness(int(np.argmax(lateness < -tolerance)), lateness.min())
                continue
            vouched = np.cumsum(self._held["blind"]) == 0
            prompt = np.flatnonzero((lateness <= tolerance) | (vouched & (lateness <= self._slack)))
            if prompt.size:
                events += self._release(prompt[-1] + 1)
                continue
            if (level := _lasting_level(lateness, self._held["stamp"], tolerance)) is None:
                break
            events += self._insert_gap(*level)
        if delay := self.fit.follow_delay(COUNTED_PATIENCE if self._counter else UNCOUNTED_PATIENCE):
            events.append(self._shifted(delay[0], self.next, delay[1]))
        return events

    def _explain_earliness(self, position: int, shift: float) -> list[Notice]:
        """No sample comes before its time: the counter claimed too much, or the line lay too late."""
        if (claims := np.flatnonzero(self._held["lost"][: position + 1])).size:
            self._held["lost"][claims[-1]], self._held["blind"][claims[-1]] = 0, True
            return []
        indices, line = self._indices()[position:], self.fit.line
        young = 0 <= indices[0] - line.first < SURE_SECONDS * self._rate
        self.fit.restart(indices, self._held["stamp"][position:])
        return [self._shifted(line.first if young else self.next, int(indices[0]) + 1, shift)]

    def _insert_gap(self, seconds: float, earliest: int, latest: int) -> list[Notice]:
        """Account for lateness that stays. The loss precedes one of the held samples in that range."""
        suspects = self._held[earliest : latest + 1]
        missing, exact = self._size_of_loss(seconds, counted=not self._held["blind"][: latest + 1].any())
        marked = (suspects["lost"] > 0) | suspects["blind"]
        pauses = np.diff(self._held["stamp"], prepend=self._last_stamp)[earliest : latest + 1]
        position = earliest + int(np.argmax(np.where(marked, pauses, -np.inf) if marked.any() else pauses))
        self._held["lost"][position] += missing
        indices = self._indices()
        if not exact:
            self.fit.restart(indices[position:], self._held["stamp"][position:])
        if latest == 0 or (self._counter and marked.sum() == 1):
            return []
        count = int(indices[latest]) + 1 - self.next
        message = (
            f"{missing} samples were lost somewhere within {count / self._rate:.2f} s. "
            "Events in that span may be misplaced; later ones are not."
        )
        return [Notice("doubtful", message, self.next, count)]

    def _size_of_loss(self, seconds: float, counted: bool) -> tuple[int, bool]:
        """In samples, and whether counter and clock agree on it so well that the line still holds."""
        period = self.fit.line.period
        if self._counter and counted:
            whole_cycles = round(seconds / period / self._counter.cycle) * self._counter.cycle
            if (rest := abs(whole_cycles * period - seconds)) <= self._slack:
                return whole_cycles, rest < self.fit.tolerance / 2
        return round(seconds / period), False

    def _shifted(self, first: int, stop: int, shift: float) -> Notice:
        message = (
            f"The amplifier's timing moved by {shift * 1000:+.0f} ms. "
            f"Events of the last {(stop - first) / self._rate:.1f} s may be off by that much."
        )
        return Notice("doubtful", message, first, stop - first)

    def _release(self, count: int) -> list[IndexedChunk | Notice]:
        indices, released, data = self._indices()[:count], self._held[:count], self._data[:, :count]
        self._held, self._data = self._held[count:], self._data[:, count:]
        self.fit.observe(indices, released["stamp"])
        self.next, self._last_stamp = int(indices[-1]) + 1, released["stamp"][-1]
        self.lost += int(released["lost"].sum())
        cuts = (np.flatnonzero(released["lost"][1:]) + 1).tolist()
        return [
            IndexedChunk(int(indices[a]), data[:, a:b])
            for a, b in zip([0, *cuts], [*cuts, count], strict=True)
        ]


def _lasting_level(
    lateness: np.ndarray, stamps: np.ndarray, tolerance: float
) -> tuple[float, int, int] | None:
    """The lowest lateness that has lasted, and the range of samples at which it can have begun."""
    fleeting: list[tuple[float, int, int]] = []
    earliest = 0
    while len(fleeting) < STAIRCASE_STEPS:
        if earliest == len(lateness):
            return None
        level = lateness[earliest:].min()
        hits = earliest + np.flatnonzero(lateness[earliest:] <= level + tolerance)
        since = stamps[hits[0] :]
        # Two gulps of a starved process prove nothing, however far apart.
        if since[-1] - since[0] < SETTLE_SECONDS or len(np.unique(since // 0.1)) < 3:
            return None
        if stamps[hits[-1]] - since[0] >= LEVEL_SECONDS:
            return level, earliest, int(hits[0])
        fleeting.append((level, earliest, int(hits[0])))  # likely the delayed tail of what preceded the loss
        earliest = int(hits[-1]) + 1
    return fleeting[0]
