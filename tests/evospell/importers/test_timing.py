import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evospell.importers.timing import counter_period, lost_samples, measured_rate, samples_at
from sessions.bids import gaps

RATE = 250.0


def sample_numbers(*arguments):
    return gaps.sample_numbers(gaps.bounded(lost_samples(*arguments), RATE, 8)[0])


def kept(lost, at=5000):
    return np.r_[0:at, at + lost : 12000]


def in_bursts(numbers, size):
    """Each sample is stamped when the last of its burst arrives."""
    return 1e9 + ((numbers // size + 1) * size) / RATE


@pytest.mark.parametrize("step", [1, 2])
@pytest.mark.parametrize("lost", [0, 1, 3, 256, 300, 5000])
def test_counter_and_clock_give_every_loss_exactly(lost, step):
    numbers = kept(lost)
    found = sample_numbers(len(numbers), RATE, in_bursts(numbers, 125), numbers * step % 256, 256)
    np.testing.assert_array_equal(found, numbers)


@given(lost=st.integers(0, 2000), at=st.integers(10, 9000), ppm=st.integers(-200, 200))
def test_steady_stamps_alone_give_a_loss_and_place_markers(lost, at, ppm):
    numbers = kept(lost, at)
    stamps = 50 + numbers / RATE * (1 + ppm / 1e6)
    found = sample_numbers(len(numbers), RATE, stamps)
    np.testing.assert_array_equal(found, numbers)
    np.testing.assert_array_equal(samples_at(stamps[::97], stamps, found, RATE), numbers[::97])


def test_jitter_bursts_and_a_backlog_are_no_loss():
    numbers = kept(0)
    stamps = in_bursts(numbers, 125) + np.random.default_rng(0).exponential(0.005, 12000)
    stamps[6000:6250] = stamps[6250]
    np.testing.assert_array_equal(sample_numbers(12000, RATE, np.maximum.accumulate(stamps)), numbers)
    assert measured_rate(stamps, 256.0) == pytest.approx(RATE, rel=0.01)


def test_a_break_of_a_day_is_shortened_and_markers_stay_aligned():
    stamps = kept(0) / RATE + 86400 * (kept(0) >= 5000)
    numbers = sample_numbers(12000, RATE, stamps)
    assert numbers[-1] == 11999 + 3600 * RATE
    assert samples_at(np.array([stamps[7000], -5, 1e6]), stamps, numbers, RATE).tolist() == [
        numbers[7000],
        -1,
        -1,
    ]


def test_a_broken_clock_cannot_fill_the_memory():
    lost, (note,) = gaps.bounded(np.full(1000, 10**9), 2000.0, 64)
    assert 0 < lost.sum() * 64 * 4 <= 2**30 and "1000 longest breaks" in note


@pytest.mark.parametrize("error", [-1000, -0.016, 1000])
def test_one_wild_stamp_is_no_loss(error):
    stamps = kept(0) / RATE
    stamps[7000] += error
    assert not lost_samples(12000, RATE, stamps).any()


def test_a_counter_is_known_by_its_whole_turns():
    count = np.arange(5000.0)
    assert counter_period(np.delete(count % 129, range(300, 320))) == 129
    assert counter_period(count) > 10**9
    # An EPOC sends its battery's charge in the last slot of each turn.
    assert counter_period(np.where(count % 129 == 128, 230, count % 129)) is None


@pytest.mark.parametrize("share", [0.03, 0.15])
def test_frequent_losses_are_neither_wobble_nor_a_lower_rate(share):
    numbers = np.flatnonzero(np.repeat(np.r_[True, np.random.default_rng(0).random(999) > share], 12))
    stamps = np.round(1.7e9 + numbers / RATE, 3)
    np.testing.assert_array_equal(sample_numbers(len(numbers), RATE, stamps), numbers)
    assert measured_rate(stamps, 256.0) == pytest.approx(RATE, rel=0.001)


def test_a_last_packet_that_is_not_full_is_no_loss():
    assert not lost_samples(11980, RATE, in_bursts(np.arange(11980), 32)).any()
