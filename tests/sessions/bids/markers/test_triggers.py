import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sessions.bids.markers.triggers import holds_codes, read_line

RATE = 250


def sent(line, rate=RATE):
    return [(m.sample, m.labels["line"]) for m in read_line(np.array(line, float), rate, "line").markers]


@given(
    pulses=st.lists(st.tuples(st.integers(1, 255), st.integers(0, 255), st.integers(0, 255)), min_size=4),
    width=st.integers(2, 6),
    idle=st.sampled_from([0, 0xFF00]),
)
def test_a_port_whose_bits_rise_and_fall_apart_sends_its_settled_codes(pulses, width, idle):
    line = np.full(20 * len(pulses) + 20, idle)
    for n, (code, early, late) in enumerate(pulses):
        line[20 * n + 10 :][: width + 2] |= [code & early or code, *[code] * width, code & late]
    assert sent(line) == [(20 * n + 10, str(idle | code)) for n, (code, *_) in enumerate(pulses)]


@pytest.mark.parametrize(
    ("line", "markers"),
    [
        ([0, 1, 3, 0, 0, 2, 0, 5, 0], [(1, "1"), (2, "3"), (5, "2"), (7, "5")]),
        ([0, 1, 1, 1, 3, 2, 2, 2, 0], [(1, "1"), (4, "2")]),
        ([0, 2, 2, 0, 1, 3, 0, 4, 4, 0], [(1, "2"), (4, "3"), (7, "4")]),
        ([0.04, 1.03, 1.03, 0.04, 1.96, 1.96, 0.04], [(1, "1"), (4, "2")]),
        ([0, 0.1, 0, 0.2, 0], [(1, "0.1"), (3, "0.2")]),
        ([0, 1, 1, np.nan, np.nan, 2, 2, 0, 2, 2, 0], [(1, "1"), (8, "2")]),
        ([1, 1, 1, 1, 0, 0, 1, 1, 1, 0, 0, 1], [(4, "0"), (9, "0")]),
        ([0, 2, 5, 5, 0, 1, 6, 6, 0], [(1, "2"), (2, "5"), (5, "1"), (6, "6")]),
        ([0, 256, 256, 257, 257, 256, 256, 0, 2, 2, 0], [(1, "256"), (3, "1"), (8, "2")]),
    ],
    ids=[
        "one sample each",
        "code to code",
        "two samples wide",
        "scaled",
        "fractions",
        "risen in a gap",
        "active low",
        "class, then code",
        "a button held",
    ],
)
def test_the_codes_of_a_line(line, markers):
    assert sent(line) == markers


def test_a_fast_amplifier_sees_a_glitch_for_longer():
    assert sent([0] * 5 + [1] * 3 + [5] * 40 + [0] * 5, rate=4000) == [(5, "5")]


def test_a_line_that_never_rests_between_codes_is_named():
    (note,) = read_line(np.repeat([0, 0, *[1, 1, 2] * 20, 0], 40).astype(float), RATE, "line").notes
    assert "one that repeats the last is lost" in note


def test_an_electrode_holds_no_codes_even_if_it_is_flat_coarse_or_railed():
    noise = np.random.default_rng(0).normal(0, 10, 20 * RATE)
    railed = np.clip(np.cumsum(noise), None, np.quantile(np.cumsum(noise), 0.2))
    assert not any(holds_codes(values, RATE) for values in (noise, 0 * noise, noise // 8, railed))
    assert holds_codes(np.tile([0] * 40 + [7] * 5 + [0] * 40 + [9] * 5, 20).astype(float), RATE)
