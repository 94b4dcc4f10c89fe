"""Stalls, reconnecting and letting go."""

import gc
import threading
import tracemalloc

import numpy as np
import pytest

from hardware import acquisition as acquisition_module
from hardware.acquisition import Acquisition, IndexedChunk
from hardware.boards import brainflow, find_board
from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources.board import BoardSource
from hardware.sources.opening import open_source
from hardware.sources.replay import ReplaySource
from tests.hardware.rig import START, Amplifier, Clock, StandIn, connected, record, settings_for, stand_in


def failure(code="BOARD_WRITE_ERROR"):
    return brainflow().BrainFlowError("injected", brainflow().BrainFlowExitCodes[code].value)


def test_silence_is_reported_within_two_seconds_and_the_board_is_reconnected():
    amplifier = Amplifier("cyton", 28).lose(8, 250 * 12).restart_counter(8)
    attempts = []

    def prepare_session(shim):
        attempts.append(amplifier.clock.now - START)
        if 8 < attempts[-1] < 15:
            raise failure("BOARD_NOT_READY_ERROR")
        StandIn.prepare_session(shim)

    outcome = record(amplifier, prepare_session=prepare_session)
    (alerted, stalled), (_, failed), (_, resumed) = outcome.notices
    assert failed.kind == "reconnect_failed" and "is not reconnected" in failed.message
    assert "no port stand-in" in failed.message
    assert (stalled.kind, stalled.sample, resumed.kind, resumed.sample) == ("stalled", 2000, "resumed", 5000)
    assert 8 < alerted < 10
    assert len(attempts) == 3
    assert outcome.gaps == [(2000, 3000)]
    assert outcome.worst() < 0.5
    assert outcome.markers[-1, 1] > 6900


def test_a_failing_read_is_a_stall_with_its_cause():
    amplifier = Amplifier("cyton", 8)

    def get_board_data(_):
        if amplifier.clock.now > START + 5:
            raise failure("INCOMMING_MSG_ERROR")
        return amplifier.take()

    ((_, notice),) = record(amplifier, get_board_data=get_board_data).notices
    assert notice.kind == "stalled"
    assert "INCOMMING_MSG_ERROR" in notice.message


@pytest.mark.parametrize("interruption", [RuntimeError, KeyboardInterrupt])
def test_the_board_is_released_whatever_ends_the_run(interruption):
    released = []
    with pytest.raises(interruption), connected(Amplifier(), release_session=lambda s: released.append(s)):
        raise interruption
    assert len(released) == 1


def test_the_board_is_released_when_starting_is_interrupted():
    shims = []

    def start_stream(shim, _):
        shims.append(shim)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), connected(Amplifier(), start_stream=start_stream):
        pass
    assert not shims[0].prepared


def test_an_old_session_cannot_release_a_new_one(monkeypatch):
    monkeypatch.setattr("uuid.UUID.hex", "the same parameters, as with a real board")
    settings = SourceSettings(board="synthetic")
    with Acquisition(open_source(settings)) as working:
        with pytest.raises(HardwareError, match="listed twice"), Acquisition(open_source(settings)):
            pass
        gc.collect()
        working.source.read()


def test_a_stop_that_throws_is_only_a_notice():
    def release_session(_):
        raise failure()

    with connected(Amplifier(), release_session=release_session) as acquisition:
        pass
    assert [notice.kind for notice in acquisition.poll()] == ["stop_failed"]


def test_a_stop_that_hangs_is_only_a_notice(monkeypatch):
    monkeypatch.setattr(acquisition_module, "RELEASE_SECONDS", 0.01)
    unstuck = threading.Event()
    with stand_in(release_session=lambda _: unstuck.wait()):
        with Acquisition(BoardSource(settings_for(find_board("unicorn")))) as acquisition:
            pass
        unstuck.set()
    assert "does not answer" in acquisition.poll()[0].message


def test_replay_is_exact_and_starts_where_it_says():
    clock, data = Clock(), np.random.default_rng(0).normal(size=(2, 700)).astype(np.float32)
    data[:, 300:310] = np.nan
    source, blocks = ReplaySource(data, 256, ["Cz", "Pz"], clock=clock), []
    with Acquisition(source, clock) as acquisition:
        for step in range(80):
            clock.now += 0.1
            if step == 30:
                first = source.play(delay=0.5)
            blocks += acquisition.poll()
        assert acquisition.time_of(first) == pytest.approx(START + 3.6, abs=1 / 256)
        assert acquisition.sample_at(acquisition.time_of(first)) == pytest.approx(first)
    played = np.hstack([block.data for block in blocks])
    np.testing.assert_array_equal(played[:, first : first + 700], data)
    assert (played[:, :first] == data[:, :1]).all()
    assert (played[:, first + 700 :] == data[:, -1:]).all()


def test_memory_is_flat_at_64_channels_and_2000_hz():
    amplifier = Amplifier("ant-neuro-ee-211", 200)

    def run(seconds):
        for _ in range(seconds):
            amplifier.clock.now += 1
            assert all(isinstance(event, IndexedChunk) for event in acquisition.poll())
        return tracemalloc.get_traced_memory()[0]

    with connected(amplifier) as acquisition:
        tracemalloc.start()
        try:
            early, late = run(70), run(70)
        finally:
            tracemalloc.stop()
    assert acquisition.samples == pytest.approx(280_000, abs=20)
    assert late - early < 100_000  # 36 MB went through
