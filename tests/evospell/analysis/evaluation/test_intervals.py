import numpy as np
import pytest

from benchmarks.intervals import Typist, coverage
from decoder.itr import bits_per_minute, practical_bits_per_minute
from evospell.analysis.evaluation.intervals import spelling_estimates
from evospell.analysis.evaluation.outcomes import Choice, Outcome
from evospell.analysis.evaluation.tables import Method, score_rows


def limits(figures, name):
    return figures[f"{name}_low"], figures[f"{name}_high"]


@pytest.mark.parametrize(("accuracy", "rate"), [(1, 30), (0.75, 15), (0.5, 0), (0.2, 0)])
def test_the_practical_rate_pays_two_selections_for_each_mistake(accuracy, rate):
    assert practical_bits_per_minute(32, accuracy, 10) == pytest.approx(rate)


@pytest.mark.parametrize(("right", "expected"), [(18, (0.6830, 0.9877)), (20, (0.8316, 1)), (0, (0, 0.1684))])
def test_at_a_fixed_length_the_rates_follow_the_exact_binomial_limits(right, expected):
    figures = spelling_estimates(36, np.arange(20) < right, [6.0] * 20)
    assert limits(figures, "symbol_accuracy") == pytest.approx(expected, abs=1e-4)
    for name, formula in (("itr", bits_per_minute), ("practical_rate", practical_bits_per_minute)):
        assert limits(figures, name) == pytest.approx([formula(36, p, 6) for p in expected], abs=0.02)


@pytest.mark.parametrize("typist", [Typist(36, 0.9, 0.6, 2.0), Typist(4, 0.99, 0.6, 1.0)])
def test_the_intervals_hold_the_true_figures_19_times_in_20_and_not_always(typist):
    covered = coverage(typist, selections=100, trials=400)
    assert min(covered.values()) > 0.93
    assert covered["itr"] < 0.995


def test_one_selection_or_none_gives_no_limits_for_a_rate():
    assert set(spelling_estimates(4, [], []).values()) == {None}
    one = spelling_estimates(4, [True], [6.0])
    assert (one["itr"], limits(one, "itr")) == (20, (None, None))


def test_groups_that_share_people_do_not_narrow_the_interval():
    def overall(*groups):
        outcome = Outcome(choices=[Choice(None, "A", symbol, 1.0, 4, 1.8) for symbol in "AAAAB"])
        row = score_rows({Method("lda", 2, "vote"): dict.fromkeys(groups, outcome)}, 2.5)[-1]
        return row["selections"], limits(row, "symbol_accuracy")

    apart = overall("1+2", "3+4")
    assert overall("1+2", "3+4", "1+3", "2+4", "1+4", "2+3") == (30, pytest.approx(apart[1]))
    assert apart == (10, pytest.approx((0.4439, 0.9748), abs=1e-4))
