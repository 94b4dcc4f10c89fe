"""Markers land on the right sample, whatever happens between the amplifier and us."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.timing.counter import PacketCounter
from hardware.timing.wall_clock import WallClock
from tests.hardware.rig import START, UNIX, Amplifier, Clock, record

NO_COUNTER = "notion-2"  # 250 Hz, like the Cyton
BOTH = pytest.mark.parametrize("board", ["cyton", NO_COUNTER])


@BOTH
@pytest.mark.parametrize("ppm", [-200, 0, 200])
def test_half_second_bursts(board, ppm):
    outcome = record(Amplifier(board, 60, ppm, burst=0.5), poll_every=0.1)
    assert outcome.worst() < 1
    assert outcome.gaps == outcome.notices == []


@pytest.mark.slow
def test_an_hour_at_200_ppm():
    outcome = record(Amplifier("cyton", 3600, ppm=200), poll_every=1.0, marker_every=2.0)
    assert len(outcome.errors()) > 1790
    assert np.abs(outcome.errors()).max() < 0.1  # the nominal rate would be 180 samples off
    assert outcome.measured_rate == pytest.approx(250.05, abs=0.001)
    assert outcome.gaps == outcome.notices == []


def test_a_rate_far_from_the_nominal_one_is_measured():
    outcome = record(Amplifier(NO_COUNTER, 20, ppm=40_000))
    assert outcome.measured_rate == pytest.approx(260, abs=0.05)
    assert outcome.worst() < 1
    assert outcome.gaps == []


@BOTH
@pytest.mark.parametrize("size", [10, -10, 0.05])
def test_a_step_of_the_system_clock_is_noted_and_moves_nothing(board, size):
    amplifier = Amplifier(board, 15)
    amplifier.clock.steps.append((8.01, size))
    outcome = record(amplifier)
    assert np.abs(outcome.errors(doubted=True)).max() < 0.5
    assert outcome.kinds() == ["clock_step"]
    assert f"{size:+.3f} s" in outcome.notices[0][1].message
    assert outcome.gaps == []


def test_being_suspended_between_two_clock_readings_is_no_step():
    clock = Clock()
    naps = iter([0, 0, 2.0, 0])

    def wall():
        clock.now += next(naps)
        return clock.now + UNIX

    wall_clock = WallClock(clock, wall)
    assert [wall_clock.convert(np.empty(0))[1] for _ in range(4)] == [0, 0, 0, 0]


@pytest.mark.parametrize("burst", [0, 0.5])
@pytest.mark.parametrize("count", [1, 3, 256, 300])
def test_lost_samples_become_a_gap(count, burst):
    outcome = record(Amplifier("cyton", 16, 200, burst).lose(8.2, count))
    assert outcome.gaps == [(2050, count)]
    assert np.ptp(outcome.errors(doubted=True)) < 1.3


@pytest.mark.parametrize(
    ("board", "packet", "cycle"),
    [("cyton-daisy", 1, 128), ("ganglion", 2, 200), ("muse-2", 12, 240), ("unicorn", 1, 256)],
)
def test_each_counter_has_its_own_habits(board, packet, cycle):
    amplifier = Amplifier(board, 18, -150)
    first, second = (packet * round(seconds * amplifier.rate / packet) for seconds in (6, 12))
    outcome = record(amplifier.lose(first / amplifier.rate, packet).lose(second / amplifier.rate, cycle))
    assert outcome.gaps == [(first, packet), (second, cycle)]
    assert outcome.worst() < 0.5


def test_a_daisy_that_repeats_a_number_has_lost_nothing():
    counter = PacketCounter.learn(np.arange(1, 255, 2), 256)
    assert counter.read(np.array([1, 3, 3, 7, 9, 13]))[0].tolist() == [0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("values", [np.zeros(250), np.random.default_rng(0).integers(256, size=250)])
def test_a_dead_or_wild_counter_is_left_to_the_clock(values):
    amplifier = Amplifier("cyton", 15)
    amplifier.counter = np.resize(values, len(amplifier.counter))
    outcome = record(amplifier.lose(8, 20))
    assert outcome.gaps == [(2000, 20)]
    assert outcome.worst() < 0.5


@pytest.mark.parametrize("count", [3, 256, 300])
def test_a_loss_is_found_without_a_counter(count):
    outcome = record(Amplifier(NO_COUNTER, 15, 200, jitter=0.0003).lose(8, count))
    assert outcome.gaps == [(2000, count)]
    assert outcome.worst() < 0.5


def test_a_loss_that_cannot_be_located_names_the_doubtful_span():
    outcome = record(Amplifier(NO_COUNTER, 16, burst=0.5).lose(8.2, 40), marker_every=0.02)
    ((_, notice),) = outcome.notices
    assert notice.kind == "doubtful"
    assert notice.sample <= 2050 < notice.sample + notice.count <= notice.sample + 130
    assert np.abs(outcome.errors(doubted=True)).max() > 30
    assert outcome.worst() < 1


def test_loss_upon_loss_without_a_counter_never_holds_data_for_long():
    amplifier = Amplifier(NO_COUNTER, 14)
    for at in np.arange(5, 10, 0.12):
        amplifier.lose(at, 12)
    outcome = record(amplifier)
    assert sum(count for _, count in outcome.gaps) == pytest.approx(42 * 12, abs=2)
    assert outcome.longest_wait < 2
    assert outcome.worst() < 1


@pytest.mark.parametrize("count", [20, 700])
def test_a_counter_that_restarts_is_overruled_by_the_clock(count):
    outcome = record(Amplifier("cyton", 16).lose(8, count).restart_counter(8))
    assert outcome.gaps == [(2000, count)]
    assert outcome.worst() < 0.5


@BOTH
def test_a_starved_recorder_has_lost_nothing_and_is_not_stalled(board):
    outcome = record(Amplifier(board, 16).suspend_recorder(6, 2).suspend_recorder(8.02, 1.5))
    assert outcome.gaps == outcome.notices == []
    assert outcome.worst() < 0.5


@BOTH
def test_a_backlog_that_drains_slowly_is_no_loss(board):
    outcome = record(Amplifier(board, 25).hold_up(6, 1.2, drain=1.1), poll_every=0.1)
    assert outcome.gaps == outcome.notices == []
    assert outcome.worst() < 0.5


def test_a_delay_that_stays_is_followed_and_named():
    amplifier = Amplifier("cyton", 35)
    amplifier.arrivals[amplifier.arrivals > START + 10] += 0.06
    outcome = record(amplifier, poll_every=0.1)
    ((_, notice),) = outcome.notices
    assert "+60 ms" in notice.message
    assert notice.sample == pytest.approx(2500, abs=130)
    assert outcome.gaps == []


@given(
    board=st.sampled_from(["cyton", "cyton-daisy", "unicorn"]),
    ppm=st.integers(-1000, 1000),
    burst=st.sampled_from([0, 0.03, 0.5]),
    loss=st.tuples(st.floats(5, 8), st.sampled_from([1, 2, 44, 128, 255, 256, 257, 512])),
    nap=st.tuples(st.floats(5, 9), st.floats(0.1, 2)),
    step=st.tuples(st.floats(1, 12), st.sampled_from([-10, 10])),
)
def test_no_mix_of_faults_shifts_a_marker_in_silence(board, ppm, burst, loss, nap, step):
    amplifier = Amplifier(board, 17, ppm, burst).lose(*loss).suspend_recorder(*nap)
    amplifier.clock.steps.append(step)
    outcome = record(amplifier, poll_every=0.15)
    assert outcome.worst() < 1
    assert sum(count for _, count in outcome.gaps) == pytest.approx(loss[1], abs=1)


def test_the_gaps_of_a_real_cyton_recording(real_data):
    rows = np.loadtxt(real_data / "files" / "brainflow-cyton.csv").T
    amplifier = Amplifier("cyton", 83)
    amplifier.counter, amplifier.arrivals = rows[0], START + rows[22] - rows[22, 0]
    amplifier.numbers = np.arange(rows.shape[1])
    outcome = record(amplifier, poll_every=0.1)
    before_gaps = [outcome.numbers[first - 1] for first, _ in outcome.gaps]
    assert all(6358 <= number <= 6362 for number in before_gaps[:-1])  # stale samples lie within the hole
    assert sum(count for _, count in outcome.gaps[:-1]) / outcome.measured_rate == pytest.approx(
        31.68, abs=0.02
    )
    assert (before_gaps[-1], outcome.gaps[-1][1]) == (11392, 1)
    assert {"stalled", "doubtful", "resumed"} <= set(outcome.kinds())
