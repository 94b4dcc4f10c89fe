"""The families of codes, what is refused, and the codes on simulated monitors."""

from itertools import combinations, groupby

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from paradigms import codes
from paradigms.errors import ParadigmError
from paradigms.kinds import kind_of
from paradigms.presets import load_paradigm
from tests.paradigms.rig import Monitor, Rig, assert_codes

TWO = {"layout": "A B"}
Code = st.text("01", min_size=1, max_size=6)


def correlations(first, others):
    """Periodic, of bits as ±1, at every shift."""
    first, others = (np.fft.fft(1 - 2.0 * bits) for bits in (first, others))
    return np.round(np.fft.ifft(first.conj() * others).real).astype(int)


@pytest.mark.parametrize("register", range(4, 11))
def test_an_m_sequence_has_a_two_valued_autocorrelation(register):
    sequence, length = codes.m_sequence(register), 2**register - 1
    assert correlations(sequence, sequence).tolist() == [length] + [-1] * (length - 1)
    assert sequence.sum() == 2 ** (register - 1)


@pytest.mark.parametrize(("count", "gaps"), [(2, {31, 32}), (16, {3, 4}), (32, {1, 2}), (63, {1})])
def test_shifts_are_spread_evenly_over_the_cycle(count, gaps):
    shifted = codes.shifted_m_sequences(6, count)
    delays = correlations(codes.m_sequence(6), shifted)
    assert (delays.max(axis=1) == 63).all() and set(np.diff(delays.argmax(axis=1), append=63)) == gaps


@pytest.mark.parametrize(("register", "bound"), [(5, 9), (6, 17), (7, 17), (9, 33), (10, 65)])
def test_gold_codes_have_a_three_valued_cross_correlation(register, bound):
    family = codes.gold_codes(register, 2**register + 1)
    for place in range(0, len(family), 1 if register < 8 else 2**register // 2):
        others = np.delete(family, place, axis=0)
        assert np.unique(correlations(family[place], others)).tolist() == [-bound, -1, bound - 2]


def test_modulated_codes_are_half_bright_with_runs_of_one_and_two_bits():
    modulated = codes.modulated_gold_codes(6, 65)
    assert modulated.shape == (65, 126) and (modulated.sum(axis=1) == 63).all()
    assert {len(list(run)) for code in modulated for _, run in groupby(np.tile(code, 2))} == {1, 2}
    assert np.array_equal(modulated ^ np.tile([0, 1], 63), codes.gold_codes(6, 65).repeat(2, axis=1))


def test_the_presets_keys_differ_early_and_keep_their_codes_beside_completions():
    paradigm = load_paradigm("cvep")
    shown = kind_of(paradigm).planned_marker()["codes"]
    assert paradigm.layout == load_paradigm("ssvep-keyboard").layout and len(shown) == 40
    differences = np.array([codes.to_bits(a) != codes.to_bits(b) for a, b in combinations(shown, 2)])
    assert differences[:, :30].sum(axis=1).min() == 10 and set(differences.sum(axis=1)) == {64}
    with_words = kind_of(load_paradigm("cvep", {"completions": 6})).planned_marker()["codes"]
    assert with_words[:40] == shown and len(set(with_words)) == 46


@pytest.mark.parametrize("given", [["0110", "001"], "0110 001", "0110\n001\n", ("0110 001",)])
def test_a_labs_codes_are_read_as_people_write_them(given):
    assert kind_of(load_paradigm("cvep", TWO | {"codes": given})).planned_marker()["codes"] == ["0110", "001"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (TWO | yaml.safe_load("codes: [0101, 0011]"), "number 65. Put each code in quotes"),
        (TWO | yaml.safe_load("codes: ['01', 1100]"), "number 1100"),
        ({"codes": "golden"}, "'golden' is neither a family nor a code. Use m-sequence, gold"),
        ({"codes": None}, "neither a family nor a code"),
        (TWO | {"codes": [["0", "1"], ["1", "0"]]}, "neither a family nor a code"),
        (TWO | {"codes": []}, "needs 2 codes.* has 0"),
        (TWO | {"codes": "01 011", "completions": 1}, "needs 3 codes.* has 2"),
        (TWO | {"codes": "01 111"}, "code of 'B' never changes"),
        (TWO | {"codes": "011 01 011011", "completions": 1}, "'A' and completion 1 show the same"),
        (TWO | {"codes": ["01", "0" * 60 + "1"], "trial": 1}, "'B' does not change in the 54 bits"),
        (TWO | {"codes": ["01", "01" * 28 + "1"], "trial": 1}, "same in the 54 bits.*Lengthen 'trial'"),
        (TWO | {"codes": ["01", "001" * 40_000]}, "limit is 100,000"),
        ({"trial": 0.2}, "same in the 6 bits"),
        ({"codes": "m-sequence", "register_length": 5}, "gives 31 shifts .* need 40. Raise register_length"),
        ({"register_length": 5}, "gives 33 Gold codes"),
        ({"register_length": 8}, "no Gold codes have a register_length of 8"),
        ({"colors": [[255, 0, 0], [0, 0, 0]]}, "colour of the background"),
        ({"contrast": 50}, "contrast: .* 1, not 50"),
        ({"contrast": 0}, "contrast"),
        ({"kind": "p300", "codes": "gold"}, "codes needs kind: cvep"),
        ({"kind": "p300", "contrast": 0.5}, "contrast needs kind: cvep or ssvep"),
    ],
)
def test_codes_that_cannot_be_told_apart_are_refused_with_their_cause(changes, cause):
    with pytest.raises(ParadigmError, match=cause):
        load_paradigm("cvep", changes)


@given(Code, Code, st.integers(0, 40))
def test_codes_are_equal_exactly_if_they_show_the_same(first, second, bits):
    same = (first * 40)[:bits] == (second * 40)[:bits]
    assert codes.first_equal([first, second], bits) == ((0, 1) if same else None)


@given(Code, Code, st.integers(0, 3))
def test_codes_are_related_exactly_if_a_small_shift_or_an_inversion_joins_them(first, second, delay):
    ours, theirs = (np.resize(codes.to_bits(code), 120) for code in (first, second))  # whole cycles of any
    joined = any(len(set(np.roll(ours, shift) ^ theirs)) == 1 for shift in range(-delay, delay + 1))
    assert codes.first_related([first, second], delay) == ((0, 1) if joined else None)


@pytest.mark.parametrize(
    ("rate", "asked", "frames"),
    [(59.94, 60, 1), (60, 60, 1), (75, 60, 1), (120, 60, 2), (144, 60, 2), (240, 60, 4), (119.88, 120, 1)],
)
def test_a_bit_is_whole_frames_and_the_marker_has_the_rate_that_is_shown(rate, asked, frames):
    changes = {"layout": "A B C", "codes": "0110 00101 1110100", "bit_rate": asked}
    rig = Rig("cvep", changes, monitor=Monitor(rate, jitter=0.0005), size=(200, 200))
    rig.presenter.set_cells("ABC", "   ")
    times, levels = rig.watch_trial(0.5)
    assert_codes(times, levels, rig.of_kind("code")[0])
    rig.each_frame = lambda: None
    rig.stimulate(2, seconds=0.1)
    (bit_rate,) = {marker.fields["bit_rate"] for marker in rig.of_kind("code")}
    assert bit_rate == pytest.approx(rate / frames, rel=1e-4)
    assert rig.presenter.timing()["durations"]["bit"] == pytest.approx(1 / bit_rate)
    assert any("the bit of" in note for note in rig.presenter.notes) == (rate in (75, 144))


@pytest.mark.parametrize("rate", [60, 144])
def test_dropped_frames_do_not_shift_the_code(rate):
    rig = Rig("cvep", monitor=Monitor(rate), size=(300, 300))
    rig.presenter.set_cells(rig.presenter.paradigm.symbols, " " * 40)
    times, levels = rig.watch_trial(0.8, stalls=(5, 20))
    on_time = np.diff(times, prepend=0) < 1.5 / rate
    assert np.count_nonzero(~on_time) == 2
    assert_codes(times[on_time], levels[on_time], rig.of_kind("code")[0])


def test_what_a_monitor_would_make_alike_is_refused_on_that_monitor():
    with pytest.raises(ParadigmError, match=r"cannot show 120 bits a second. Set 'bit_rate' to 60"):
        Rig("cvep", {"bit_rate": 120})
    late = TWO | {"codes": ["01", "01" * 25 + "1"], "trial": 1}
    Rig("cvep", late)
    with pytest.raises(ParadigmError, match="At 100 Hz, the codes of 'A' and 'B' are the same in the 45"):
        Rig("cvep", late, monitor=Monitor(100))


@pytest.mark.parametrize(("preset", "changes"), [("cvep", TWO), ("ssvep", {"waveform": "square"})])
def test_a_lower_contrast_keeps_the_mean_and_the_photodiode_patch(preset, changes):
    rig = Rig(preset, changes | {"contrast": 0.3}, size=(200, 200), photodiode=True)
    scene, seen = rig.presenter.scene, set()
    rig.presenter.set_cells(rig.presenter.paradigm.symbols, " " * len(scene.matrix.boxes))

    def look():
        image = rig.presenter.screenshot()
        seen.add(tuple(image.getpixel(box[:2])[0] for box in (scene.matrix.boxes[0], scene.patch)))

    rig.each_frame = look
    rig.stimulate(seconds=0.3)
    assert seen == {(89, 255), (166, 255), (128, 0)}
