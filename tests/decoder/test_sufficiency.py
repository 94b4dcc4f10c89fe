import numpy as np
import pytest

from decoder.sufficiency import FREE_PARAMETERS, assess_calibration


def held_out(d_prime, flashes, seed=0):
    y = (np.arange(flashes) % 6 == 0).astype(int)
    return np.random.default_rng(seed).standard_normal(flashes) + d_prime * y, y


def test_the_gain_is_that_of_a_filter_with_so_many_parameters():
    random, size = np.random.default_rng(0), round(FREE_PARAMETERS)
    response = np.full(size, 1.5 / np.sqrt(size))

    def separation(flashes):
        errors = random.standard_normal((2000, size)) * np.sqrt(6 / flashes + 6 / 5 / flashes)
        return np.mean(((response + errors) @ response) ** 2 / np.sum((response + errors) ** 2, axis=1))

    gains = [assess_calibration(*held_out(np.sqrt(separation(600)), 600, seed)).gain for seed in range(50)]
    assert np.mean(gains) == pytest.approx(separation(1200) / separation(600) - 1, rel=0.1)


def test_a_strong_response_has_enough_sooner_in_any_unit():
    scores, y = held_out(3, 900)
    assert assess_calibration(scores, y).enough and not assess_calibration(*held_out(1, 900)).enough
    assert assess_calibration(*held_out(1, 20_000)).enough
    assert assess_calibration(1e-6 * scores + 5, y) == assess_calibration(scores, y)


@pytest.mark.parametrize(
    ("d_prime", "flashes"), [(0, 600), (-3, 600), (0.4, 200_000), (50, 24), (np.nan, 600)]
)
def test_a_poor_or_a_tiny_calibration_never_has_enough(d_prime, flashes):
    assert not assess_calibration(*held_out(d_prime, flashes)).enough
