"""An amplifier on a clock of our own, behind a stand-in for BoardShim. All above it is the real code."""

import tempfile
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, field
from unittest import mock

import numpy as np

from hardware.acquisition import Acquisition, IndexedChunk
from hardware.boards import brainflow, find_board
from hardware.settings import SourceSettings
from hardware.sources.board import BoardSource

START = 5000.0  # on the LSL clock
UNIX = 1.7e9
COUNTERS = {
    "cyton-daisy": lambda n: (2 * n + 1) % 256,
    "ganglion": lambda n: 100 + n // 2 % 100,
    "muse-2": lambda n: (65500 + n // 12) % 65536,
    "unicorn": lambda n: n + 1,
    "ant-neuro-ee-211": lambda n: n,
}


class Clock:
    def __init__(self):
        self.now = START
        self.steps = []  # (seconds into the run, size)

    def __call__(self):
        return self.now

    def unix(self, times=None):
        times = self.now if times is None else times
        return times + UNIX + sum(size * (times >= START + at) for at, size in self.steps)


class Amplifier:
    """The first EEG input carries each sample's true number, so that any shift shows."""

    def __init__(self, board="cyton", seconds=40, ppm=0, burst=0, jitter=0.001, seed=0):
        self.board, self.seconds, self.clock = find_board(board), seconds, Clock()
        self.rate = self.board.rate * (1 + ppm * 1e-6)
        self.numbers = np.arange(round((seconds + 1) * self.rate))
        self.counter = COUNTERS.get(board, lambda n: n % 256)(self.numbers)
        self.random = np.random.default_rng(seed)
        sent = self.numbers / self.rate
        packets = np.ceil(sent / burst).astype(int) if burst else self.numbers
        delays = self.random.exponential(jitter, packets[-1] + 1)[packets]
        self.arrivals = START + np.maximum.accumulate((packets * burst if burst else sent) + delays)
        self.suspensions = []
        self.given = 0

    def lose(self, at, count):
        first = round(at * self.rate)
        kept = (self.numbers < first) | (self.numbers >= first + count)
        self.numbers, self.counter, self.arrivals = (
            self.numbers[kept],
            self.counter[kept],
            self.arrivals[kept],
        )
        return self

    def restart_counter(self, at):
        later = self.numbers >= round(at * self.rate)
        self.counter[later] = np.arange(later.sum()) % 256
        return self

    def hold_up(self, at, seconds, drain=1000.0):
        """Nothing arrives for a while. Then the backlog comes, ``drain`` times as fast as it was made."""
        later = self.arrivals >= START + at
        caught_up = START + at + seconds + (self.arrivals[later] - START - at) / drain
        self.arrivals[later] = np.maximum(self.arrivals[later], caught_up)
        return self

    def suspend_recorder(self, at, seconds):
        self.suspensions.append((START + at, START + at + seconds))
        return self.hold_up(at, seconds)  # the driver's thread sleeps too, and stamps late

    def take(self):
        span = slice(self.given, np.searchsorted(self.arrivals, self.clock.now, side="right"))
        self.given, layout = span.stop, self.board.layout
        rows = np.zeros((layout["num_rows"], span.stop - span.start))
        rows[layout["package_num_channel"]] = self.counter[span]
        rows[layout["eeg_channels"][0]] = self.numbers[span]
        rows[layout["timestamp_channel"]] = self.clock.unix(self.arrivals[span])
        return rows


class StandIn:
    """What BoardSource uses of BoardShim."""

    def __init__(self, board_id, parameters):
        self.parameters, self.prepared = parameters, False

    def prepare_session(self):
        self.prepared = True

    def is_prepared(self):
        return self.prepared

    def config_board(self, command):
        return ""

    def start_stream(self, buffer_size):
        assert self.prepared

    def release_session(self):
        self.prepared = False


@contextmanager
def stand_in(**methods):
    find_board("cyton")  # the real library still describes the boards
    with (
        mock.patch.object(brainflow(), "BoardShim", type("Shim", (StandIn,), methods)),
        tempfile.TemporaryDirectory() as locks,
        mock.patch.object(tempfile, "tempdir", locks),
    ):
        yield


def settings_for(board, **more):
    needs = {"serial_port": "stand-in", "ip_address": "stand-in", "mac_address": "stand-in", "ip_port": 1}
    return SourceSettings(**{"board": board.name, **{key: needs[key] for key in board.needs}, **more})


@contextmanager
def connected(amplifier, settings=(), **methods):
    clock = amplifier.clock
    with stand_in(**{"get_board_data": lambda _: amplifier.take(), **methods}):
        source = BoardSource(settings_for(amplifier.board, unit="uV", **dict(settings)), clock, clock.unix)
        with Acquisition(source, clock) as acquisition:
            yield acquisition


@dataclass
class Outcome:
    numbers: np.ndarray  # the true number of the sample at each index; NaN in gaps
    markers: np.ndarray  # rows of (true sample number, the index that it was given)
    notices: list = field(default_factory=list)  # (seconds into the run, Notice)
    gaps: list = field(default_factory=list)  # (first, count)
    longest_wait: float = 0.0  # of a marker for its index
    measured_rate: float = 0.0

    def kinds(self):
        return [notice.kind for _, notice in self.notices]

    def errors(self, doubted=False):
        """In samples, of the markers on recorded samples. Those that a notice doubts are left out."""
        truth, index = self.markers.T
        nearest = np.round(index).astype(int)
        errors = self.numbers[nearest] + index - nearest - truth
        for _, notice in () if doubted else self.notices:
            errors[(nearest >= notice.sample) & (nearest < notice.sample + notice.count)] = np.nan
        return errors[np.isfinite(errors)]

    def worst(self):
        """The largest error, a constant delay aside."""
        return np.ptp(self.errors()) / 2


def finish_attempt():
    """A reconnection runs in real time, and our clock would race ahead."""
    for thread in threading.enumerate():
        if thread.name == "reconnect":
            thread.join()


def record(amplifier, poll_every=0.05, marker_every=0.173, **methods):
    """Do as the recorder does: place each marker once, as soon as samples past it have come."""
    clock, placed, marker = amplifier.clock, [], None
    outcome = Outcome(np.full(round((amplifier.seconds + 2) * amplifier.rate), np.nan), np.empty((0, 2)))
    with connected(amplifier, **methods) as acquisition:
        while clock.now < START + amplifier.seconds:
            clock.now += poll_every * amplifier.random.uniform(0.5, 1.5)
            for begin, end in amplifier.suspensions:
                clock.now = end + 1e-4 if begin <= clock.now < end else clock.now
            expected = acquisition.samples
            for event in acquisition.poll():
                if isinstance(event, IndexedChunk):
                    assert event.first >= expected
                    outcome.gaps += [(expected, event.first - expected)] * (event.first > expected)
                    expected = event.first + event.data.shape[1]
                    outcome.numbers[event.first : expected] = event.data[0]
                else:
                    outcome.notices.append((clock.now - START, event))
            if acquisition.stalled:
                finish_attempt()
            checked = acquisition.ready and clock.now > START + 4  # a run judges 4 s of signal first
            marker = marker or (clock.now if checked else None)
            while marker and (index := acquisition.sample_at(marker)) < acquisition.samples:
                placed.append(((marker - START) * amplifier.rate, index))
                outcome.longest_wait = max(outcome.longest_wait, clock.now - marker)
                marker += marker_every
        outcome.measured_rate = acquisition.measured_rate
    outcome.markers = np.array(placed)
    return outcome


def listen(acquisition, seconds):
    """The first seconds as (channels, samples) with NaN for losses, and all that was said meanwhile."""
    count, said, limit = round(seconds * acquisition.info.rate), "", time.monotonic() + 120
    data = np.full((len(acquisition.info.channels), count), np.nan)
    while acquisition.samples < count:
        assert time.monotonic() < limit
        for event in acquisition.poll():
            if isinstance(event, IndexedChunk):
                part = event.data[:, : max(0, count - event.first)]
                data[:, event.first : event.first + part.shape[1]] = part
            else:
                said += f"{event.message}\n"
        time.sleep(0.01)
    return data, said


def blocks_until(acquisition, done):
    """Poll in real time. The limit only keeps a failure from hanging."""
    blocks, limit = [], time.monotonic() + 120
    while not done():
        assert time.monotonic() < limit
        blocks += [event for event in acquisition.poll() if isinstance(event, IndexedChunk)]
        time.sleep(0.01)
    return blocks
