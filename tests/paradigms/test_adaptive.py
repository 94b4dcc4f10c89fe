import math
from collections import Counter
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from paradigms.kinds import kind_of
from paradigms.orders import rounds
from paradigms.presets import load_paradigm
from paradigms.schedule import CountedPosterior, ScheduleRequest


def grid(*widths, **changes):
    layout = [[f"{row}.{column}" for column in range(width)] for row, width in enumerate(widths)]
    return load_paradigm("rowcol", {"layout": layout, "adaptive": True} | changes)


SIX_BY_SIX = grid(*[6] * 6)


def flashes(paradigm, believe=lambda shown: None, *, repetitions=2, rate=60, seed=0):
    """One selection's markers. `believe` makes the belief from the symbols of the flashes so far."""
    symbols = (*paradigm.symbols, *(f"word{n}" for n in range(paradigm.completions)))
    markers = []

    def belief():
        return believe([marker["symbols"] for marker in markers])

    request = ScheduleRequest(1, None, symbols, rate, Random(seed), belief, repetitions)
    for stimulus in kind_of(paradigm).schedule(request):
        markers.append(stimulus.marker | {"cells": np.flatnonzero(stimulus.levels(0)), "stimulus": stimulus})
    return markers


def lit(markers, paradigm):
    return np.array([np.bincount(marker["cells"], minlength=len(paradigm.cells)) for marker in markers])


def favouring(paradigm, favourites, rest=1e-9):
    return dict.fromkeys(paradigm.symbols, rest) | favourites


def listening(paradigm, prior, target, lag=4, separation=2.0, seed=0):
    """A decoder of normal scores, which come `lag` flashes late."""
    noise = np.random.default_rng(seed).normal(0, separation**0.5, 1000)
    symbols = paradigm.symbols
    posteriors = [CountedPosterior(prior, 0)]

    def believe(shown):
        held = max(len(shown) - lag, 0)
        while len(posteriors) <= held:
            last = posteriors[-1]
            group = shown[last.flashes]
            ratio = np.exp(separation * ((target in group) - 0.5) + noise[last.flashes])
            weights = np.array([last.probabilities[s] * (ratio if s in group else 1) for s in symbols])
            probabilities = dict(zip(symbols, weights / weights.sum(), strict=True))
            posteriors.append(CountedPosterior(probabilities, len(posteriors)))
        return posteriors[held]

    return believe


def unruly(paradigm, seed):
    """Beliefs that are sure, empty or not finite, with counts that run ahead or go back."""
    random = Random(seed)

    def believe(shown):
        power, scale = random.choice([0, 1, 300]), random.choice([1, 1, 1, 0, np.nan])
        weights = {symbol: scale * random.random() ** power for symbol in paradigm.symbols}
        return CountedPosterior(weights, len(shown) + random.uniform(-6, 2))

    return believe


@settings(max_examples=60)
@given(
    widths=st.lists(st.integers(1, 9), min_size=1, max_size=8).filter(lambda widths: sum(widths) > 1),
    completions=st.sampled_from([0, 0, 6]),
    order=st.sampled_from(["rowcol", "checkerboard", "random"]),
    gap=st.sampled_from([0, 0.02, 0.075, 0.4]),
    min_spacing=st.sampled_from([0, 0.25, 0.6, 2]),
    max_group=st.sampled_from([1, 4, 400]),
    rate=st.sampled_from([59.94, 60, 144]),
    calibrating=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_every_constraint_holds_whatever_the_layout_and_the_belief(widths, rate, calibrating, seed, **keys):
    paradigm = grid(*widths, flash=0.04, **keys)
    calibrating &= paradigm.in_groups  # single symbols are calibrated in the fixed order
    believe = (lambda shown: None) if calibrating else unruly(paradigm, seed)
    markers, cells = flashes(paradigm, believe, rate=rate, seed=seed), paradigm.cells
    size = round(kind_of(paradigm).planned_flashes().lit * len(cells))
    length = max(len(next(rounds(paradigm.order, cells, Random(0)))), math.ceil(len(cells) / size))
    assert len(markers) == 2 * length
    if paradigm.in_groups:
        assert [marker["repetition"] for marker in markers] == [1] * length + [2] * length
    for marker in markers:
        assert 1 <= len(marker["cells"]) <= (paradigm.max_group if paradigm.in_groups else 1)
        for a, b in combinations(marker["cells"], 2):
            assert abs(cells[a][0] - cells[b][0]) + abs(cells[a][1] - cells[b][1]) > 1
    spacing = (markers[0]["stimulus"].on + markers[0]["stimulus"].off) / rate
    least = max(2, min(paradigm.min_spacing / spacing - 0.01, len(cells)))  # too few cells take turns
    for column in lit(markers, paradigm).T:
        assert (np.diff(np.flatnonzero(column)) >= least).all()


LAYOUTS = [(2,), (3, 3, 3), (12,), (1,) * 12, (6,) * 6, (9, 2, 7, 4), (9,) * 8, (20,) * 20]


@pytest.mark.parametrize("widths", LAYOUTS, ids=lambda widths: f"{sum(widths)} in {len(widths)} rows")
def test_calibration_lights_all_alike_tells_them_apart_and_looks_like_spelling(widths):
    paradigm = grid(*widths)
    calibration = lit(flashes(paradigm), paradigm)
    assert np.ptp(calibration.sum(axis=0)) <= 2 and calibration.any(axis=0).all()
    assert np.unique(calibration, axis=1).shape == calibration.shape
    sure = favouring(paradigm, {"0.0": 1.0})
    spelling = lit(flashes(paradigm, listening(paradigm, sure, "0.0"), repetitions=1), paradigm)
    planned = kind_of(paradigm).planned_flashes().lit
    assert [calibration.mean(), spelling.mean()] == pytest.approx([planned] * 2, rel=0.1)


def test_in_calibration_the_next_flash_of_a_symbol_cannot_be_foreseen():
    shown = lit(flashes(SIX_BY_SIX, repetitions=10), SIX_BY_SIX)
    waits = Counter(np.concatenate([np.diff(np.flatnonzero(column)) for column in shown.T]))
    assert max(waits.values()) < waits.total() / 3
    assert (shown != lit(flashes(SIX_BY_SIX, repetitions=10, seed=1), SIX_BY_SIX)).any()
    assert (shown == lit(flashes(SIX_BY_SIX, repetitions=10), SIX_BY_SIX)).all()


@pytest.mark.parametrize("order", ["rowcol", "random"])
@pytest.mark.parametrize("counting", [False, True], ids=["slow decoder", "lost EEG"])
@pytest.mark.parametrize("favourites", [{}, {"0.0": 0.6, "3.3": 0.4}], ids=["flat", "sure"])
def test_a_belief_that_stands_still_has_all_symbols_lit_and_told_apart(favourites, counting, order):
    paradigm = grid(*[6] * 6, order=order)
    belief = favouring(paradigm, favourites, 0 if favourites else 1 / 36)
    markers = flashes(paradigm, lambda shown: CountedPosterior(belief, counting * len(shown)), repetitions=3)
    shown = lit(markers, paradigm)
    assert shown.any(axis=0).all() and np.unique(shown, axis=1).shape == shown.shape


def drifting(belief):
    """A belief that holds every flash so far, and that none of them changes much."""
    return lambda shown: CountedPosterior(belief | {"5.5": 1e-9 / (1 + len(shown))}, len(shown))


def test_two_rivals_are_lit_often_and_never_together():
    rivals = favouring(SIX_BY_SIX, {"0.0": 0.5, "3.3": 0.5})
    first, second = lit(flashes(SIX_BY_SIX, drifting(rivals)), SIX_BY_SIX).T[[0, 21]]
    assert min(first.sum(), second.sum()) >= 10 and not (first & second).any()


def test_a_sure_favourite_is_still_lit_to_tell_it_from_no_target_and_the_rest_take_turns():
    shown = lit(flashes(SIX_BY_SIX, drifting(favouring(SIX_BY_SIX, {"0.0": 1.0}))), SIX_BY_SIX)
    assert shown[:, 0].sum() >= 10 and shown.any(axis=0).all()


def test_one_at_a_time_the_likely_symbols_come_first_and_ruled_out_ones_are_dropped():
    paradigm = grid(*[6] * 6, order="random", flash=0.2, gap=0.1)
    likely = {"0.0": 0.6, "1.1": 0.25, "2.2": 0.1, "3.3": 0.04, "4.4": 0.01}
    markers = flashes(paradigm, drifting(favouring(paradigm, likely)), repetitions=1)
    shown = [symbol for marker in markers for symbol in marker["symbols"]]
    assert shown[:4] == list(likely)[:4] and set(shown) <= set(likely)


def flashes_until_sure(paradigm, prior, target, seed):
    believe = listening(paradigm, prior, target, seed=seed)
    shown = [marker["symbols"] for marker in flashes(paradigm, believe, repetitions=5, seed=seed)]
    sure = (count for count in range(len(shown)) if believe(shown[:count]).probabilities[target] > 0.9)
    return next(sure, len(shown))


def test_a_target_that_was_ruled_out_comes_back():
    prior = favouring(SIX_BY_SIX, {"0.0": 1.0}, rest=1e-6)
    assert all(flashes_until_sure(SIX_BY_SIX, prior, "4.1", seed) < 60 for seed in range(3))


def test_groups_find_the_target_in_fewer_flashes_than_rows_and_columns():
    prior = favouring(SIX_BY_SIX, {}, rest=1 / 36)
    adaptive, fixed = (
        np.mean([flashes_until_sure(paradigm, prior, "2.3", seed) for seed in range(8)])
        for paradigm in (SIX_BY_SIX, grid(*[6] * 6, adaptive=False))
    )
    assert adaptive < 0.75 * fixed


def test_a_flash_under_way_is_pending_by_the_share_that_is_not_in():
    paradigm = grid(4, order="random", flash=1.5, gap=0)
    belief = favouring(paradigm, {"0.0": 0.45, "0.1": 0.3, "0.2": 0.25}, rest=0)

    def third(held):
        def believe(shown):
            return CountedPosterior(belief | {"0.3": 1e-9 * len(shown)}, min(held, len(shown)))

        selections = (flashes(paradigm, believe, repetitions=1, seed=seed) for seed in range(20))
        return Counter(markers[2]["symbols"][0] for markers in selections)["0.0"]

    assert third(0) < third(0.4) < third(1)
