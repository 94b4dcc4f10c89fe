"""Real LSL streams on this machine, on a clock of our own."""

import time
import uuid

import numpy as np
import pytest

from hardware import lsl
from hardware.acquisition import Acquisition, IndexedChunk, Notice
from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources import discovery
from hardware.sources.base import Chunk
from hardware.sources.opening import open_source
from hardware.timing.stream_clock import StreamClock
from tests.hardware.rig import START, UNIX, Clock, blocks_until

RATE = 100


@pytest.fixture
def name():
    return f"amplifier '{uuid.uuid4().hex}"


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr(lsl, "now", clock)
    return clock


def outlet(name, channels=(("Cz", "EEG", "microvolts"),), *, rate=RATE, values="float32", identity=None):
    pylsl = lsl.library()
    info = pylsl.StreamInfo(name, f"type of {name}", len(channels), rate, values, identity or name)
    header = info.desc().append_child("channels")
    for fields in channels:
        channel = header.append_child("channel")
        for key, value in zip(("label", "type", "unit"), fields, strict=True):
            channel.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def send(sender, acquisition, clock, numbers, offset=0.0):
    """Push samples that carry their numbers, ten at a time. The clock stands until each ten have arrived."""
    events, arrived, read = [], [], type(acquisition.source).read

    def counting_read():
        items = read(acquisition.source)
        arrived.extend(stamp for item in items if isinstance(item, Chunk) for stamp in item.stamps)
        return items

    acquisition.source.read = counting_read
    for chunk in np.reshape(numbers, (-1, 10)):
        clock.now = START + chunk[-1] / RATE + 0.002
        sender.push_chunk(chunk[:, None].astype(np.float32), START + chunk[-1] / RATE + offset)
        arrived.clear()
        limit = time.monotonic() + 60
        while len(arrived) < 10:
            assert time.monotonic() < limit
            events += acquisition.poll()
            time.sleep(0.002)
    return events


def assert_aligned(events, acquisition, number):
    blocks = [event for event in events if isinstance(event, IndexedChunk)]
    assert all(block.data[0, 0] == block.first for block in blocks)
    assert acquisition.samples > number
    assert acquisition.sample_at(START + number / RATE) == pytest.approx(number, abs=0.5)
    return [event.kind for event in events if isinstance(event, Notice)]


@pytest.mark.parametrize(
    ("offset", "correction", "notices"),
    [(-777.0, 777.0, []), (UNIX, 0.0, ["foreign_clock"])],
    ids=["another computer", "Unix time"],
)
def test_a_stream_is_aligned_and_its_losses_found(name, clock, monkeypatch, offset, correction, notices):
    monkeypatch.setattr(lsl.library().StreamInlet, "time_correction", lambda *_: correction)
    sender = outlet(name)
    with Acquisition(open_source(SourceSettings(stream=name.upper())), clock) as acquisition:
        events = send(sender, acquisition, clock, np.r_[0:400, 430:700], offset)
    assert [kind for kind in assert_aligned(events, acquisition, 650) if kind != "doubtful"] == notices
    assert acquisition.lost == 30


def test_names_types_and_units_come_from_the_header(name):
    channels = [
        ("Fz", "EEG", "V"),
        ("Cz", "eeg", "µV"),
        ("Cz", "", "-3"),
        ("", "", ""),
        ("Trigger", "EEG", "V"),
    ]
    sender = outlet(name, channels, values="int16")
    source = open_source(SourceSettings(stream_type=f"type of {name}"))
    assert source.info.channels == ("Fz", "Cz", "Cz-3", "EEG4", "Trigger")
    assert source.info.types == ("eeg",) * 4 + ("misc",)
    with Acquisition(source) as acquisition:
        assert [notice.kind for notice in acquisition.poll()] == ["unit_assumed"]
        sender.push_chunk(np.full((RATE, 5), 2, np.int16))
        blocks = blocks_until(acquisition, lambda: acquisition.samples)
    assert blocks[0].data[:, 0].tolist() == [2e6, 2, 2e3, 2, 2]


def test_namesakes_are_refused_until_one_is_chosen(name, monkeypatch):
    monkeypatch.setattr(discovery, "ANSWER_SECONDS", 2.0)
    senders = [outlet(name, identity=f"{name}-{rate}", rate=rate) for rate in (100, 200)]
    with pytest.raises(HardwareError, match=r"2 LSL streams.*-[12]00.*-[12]00.*stream_id"):
        open_source(SourceSettings(stream=name))
    source = open_source(SourceSettings(stream=name, stream_id=f"{name}-200", unit="mV", channels=["Pz"]))
    assert (source.info.rate, source.info.channels) == (senders[1].get_info().nominal_srate(), ("Pz",))


def test_what_is_not_an_amplifier_is_refused(name, monkeypatch):
    senders = [outlet(name, rate=0, values="string"), outlet(f"{name} ours", identity=f"evospell-{name}")]
    monkeypatch.setattr(discovery, "SEARCH_SECONDS", 0.0)
    with pytest.raises(HardwareError, match="not EEG"):
        open_source(SourceSettings(stream=name))
    with pytest.raises(HardwareError, match=r"No LSL stream.*lsl: network"):
        open_source(SourceSettings(stream=senders[1].get_info().name()))


def test_a_stream_that_is_started_again_is_found_again(name, clock):
    sender = outlet(name)
    with Acquisition(open_source(SourceSettings(stream=name)), clock) as acquisition:
        events = send(sender, acquisition, clock, np.arange(400))
        del sender
        sender = outlet(name)
        while not sender.have_consumers():
            clock.now += 0.25 * (acquisition._reconnecting is None)
            events += acquisition.poll()
            time.sleep(0.002)
        acquisition._reconnecting.join()
        first = round(clock.now - START + 1) * RATE
        events += send(sender, acquisition, clock, np.arange(first, first + 300))
    assert assert_aligned(events, acquisition, first + 250) == ["stalled", "resumed"]


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [
        (lambda t: t - START, "not on the LSL clock"),
        (lambda t: t + 10 * (t > START + 50), "not on the LSL clock"),
        (lambda t: t - 10 * (t > START + 50), "stepped back"),
        (lambda t: t - 200e-6 * (t - START), "drifted"),
    ],
)
def test_stamps_that_go_astray_give_way_to_arrival_times(stamp, cause):
    stream_clock, notices = StreamClock(START), []
    for now in START + np.arange(1, 1000) * 0.25:
        times, new = stream_clock.convert(np.array([stamp(now)]), now + 0.001)
        notices += new
        assert times[0] == pytest.approx(now, abs=0.035)
    assert times[0] == pytest.approx(now, abs=0.002)
    assert [cause in notice.message for notice in notices] == [True]
