"""Codes in a study file."""

from pathlib import Path

import pytest

from paradigms.errors import ParadigmError
from sessions.errors import SessionError
from sessions.study.plan import fingerprint, plan_blocks
from sessions.study.reading import parse_study
from sessions.study.settings import Study


def study(keys="", sections=""):
    text = f"source: {{simulated: {{}}}}\nparadigm: {{preset: cvep, {keys}}}\n{sections}"
    return parse_study(text, Path("study.yaml"))


@pytest.mark.parametrize("codes", ["[0101, 0011, 1100100]", "0101 0011 1100100", "['0101', 0011, 1100100]"])
def test_codes_without_quotes_stay_as_typed(codes):
    read = study(f"layout: A B C, codes: {codes}")
    assert read.paradigm.codes == ("0101", "0011", "1100100")
    assert Study.model_validate(read.model_dump(mode="json")).paradigm == read.paradigm  # as workers get it


def test_equal_codes_are_refused_with_their_line():
    with pytest.raises(SessionError, match=r"line 2: .*'A' and 'B' show the same"):
        study("layout: A B, codes: [01, 0101]")


def test_the_calibration_is_half_a_minute_and_can_be_left_out():
    calibration, _ = plan_blocks(study(), 0)
    assert 30 <= len(calibration.goal) * study().paradigm.trial < 35
    assert [block.type for block in plan_blocks(study(sections="calibration: false"), 0)] == ["free"]


@pytest.mark.parametrize("keys", ["codes: m-sequence", "layout: A B, codes: [0010111, 1101000]"])
def test_shifts_and_inverses_need_a_calibration_or_a_model(keys):
    with pytest.raises(ParadigmError, match=r"'A' and '.' differ only by a shift or an inversion"):
        plan_blocks(study(keys, "calibration: false"), 0)
    for sections in ("", "calibration: false\ndecoder: {model: earlier.model}", "decoder: false"):
        assert plan_blocks(study(keys, sections), 0)


def test_a_fixed_window_must_hold_a_difference():
    assert plan_blocks(study(sections="spelling: {window: 0.4}"), 0)
    with pytest.raises(ParadigmError, match=r"same in the 6 bits .* Lengthen 'window'"):
        plan_blocks(study(sections="spelling: {window: 0.2}"), 0)


def test_a_visit_does_not_go_on_with_other_codes_or_at_another_bit_rate():
    assert len({fingerprint(study(keys)) for keys in ("", "codes: gold", "bit_rate: 120")}) == 3


@pytest.mark.parametrize(
    ("paradigm", "cause"),
    [("cvep, flicker: 2", "flicker needs kind: ssvep"), ("ssvep, trial: 2", "trial needs kind: cvep")],
)
def test_a_key_of_another_kind_is_refused(paradigm, cause):
    with pytest.raises(SessionError, match=cause):
        parse_study(f"source: {{simulated: {{}}}}\nparadigm: {{preset: {paradigm}}}", Path("study.yaml"))
