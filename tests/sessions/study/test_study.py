from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.sources.base import SourceInfo
from paradigms.errors import ParadigmError
from sessions.errors import SessionError
from sessions.live.visit import run_visit
from sessions.study.delays import SourceDelay, StoredDelays
from sessions.study.plan import fingerprint, plan_blocks
from sessions.study.reading import load_study, parse_study
from sessions.study.settings import Study

STUDY = """\
task: 007
source:
  simulated: true
paradigm:
  preset: rowcol
  flash: 0.125
spelling:
  text: NO
  fusion: vote
decoder:
  params: {epochs: 3, pca: false, rate: 1e-3, kind: '7'}
about:
  institution: Universität
participants:
  01: {age: 30}
"""
SOURCE = "source: {simulated: true}\n"


def parse(text):
    return parse_study(text, Path("study.yaml"))


def test_labels_and_text_stay_as_typed():
    study = parse(STUDY)
    assert (study.task, study.spelling.text, list(study.participants)) == ("007", ("NO",), ["01"])
    assert study.decoder.params == {"epochs": 3, "pca": False, "rate": 0.001, "kind": "7"}
    assert (study.paradigm.flash, study.paradigm.gap) == (0.125, 0.075)


@pytest.mark.parametrize(
    "saved",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("cp1252"),
        STUDY.replace("\n", " \t\r\n\r\n").encode(),
        STUDY.replace("0.125", "0,125").encode(),
        STUDY.replace("  ", "\N{NO-BREAK SPACE}" * 2).encode(),
        STUDY.replace("paradigm", "Paradigm").replace("flash", "FLASH").replace("vote", "Vote").encode(),
    ],
    ids=["bom", "utf-16", "cp1252", "crlf", "decimal comma", "no-break spaces", "letter case"],
)
def test_a_study_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "study.yaml").write_bytes(saved)
    assert load_study(tmp_path / "study.yaml") == parse_study(STUDY, tmp_path / "study.yaml")


def test_an_accent_stored_apart_from_its_letter_is_one_symbol(tmp_path):
    study = parse_study(SOURCE + "paradigm: {layout: [A E\N{COMBINING ACUTE ACCENT}, C D]}", tmp_path / "s")
    assert "É" in study.paradigm.symbols


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SOURCE + "paradigm:\n  flsh: 1", "line 3: 'flsh' is no setting. Did you mean 'flash'"),
        ("source:\n  port: COM3", "line 2: 'port' is no setting. Did you mean 'serial_port' or 'ip_port'"),
        (SOURCE + "paradigm:\n  flash: soon", "line 3: paradigm.flash: should be a valid number"),
        (SOURCE + "paradigm: rowcoll", "line 2: .*use rowcol"),
        (SOURCE + "paradigm: {layout: A B A}", "line 2: .*repeats 'A'"),
        (SOURCE + "paradigm:\n  rest: 1,000", "line 3: 1,000 can be read in two ways"),
        (SOURCE + "seed: 1\nseed: 2", "line 3: 'seed' is given twice"),
        (SOURCE + "screen: big", "line 2: screen needs settings of its own"),
        (SOURCE + "\tseed: 1", "line 2: this is not YAML"),
        ("version: 2\nnew_key: 1", "Upgrade evospell"),
        ("source: [{board: cyton}, {board: cyton}]", "same amplifier"),
        ("", "source is missing"),
        ("just words", "holds no settings"),
        ("seed: " + "[" * 30 + "]" * 30, "at most 20 levels"),
        ("about: &a {extra: {x: *a}}", "at most"),
        (
            "about:\n extra:\n  a0: &a0 [x]\n"
            + "".join(f"  a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "50,000 values",
        ),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_gets_its_line_and_remedy(text, message):
    with pytest.raises(SessionError, match=message):
        parse(text)


@given(st.integers(0, len(STUDY)), st.integers(0, 30), st.text(":-[]{},&*!?|>'\"#~ \n0a\0", max_size=4))
def test_no_edit_gives_a_traceback(start, length, typed):
    with suppress(SessionError):
        assert isinstance(parse(STUDY[:start] + typed + STUDY[start + length :]), Study)


def test_a_study_survives_the_trip_to_a_worker():
    study = parse(STUDY.replace("rowcol", "ssvep") + "calibration: false")
    assert Study.model_validate(study.model_dump(mode="json")) == study


def test_a_seed_fixes_the_blocks_and_other_texts_are_another_plan():
    study = parse(SOURCE + "paradigm: ssvep")
    blocks = plan_blocks(study, 1)
    assert blocks == plan_blocks(study, 1) != plan_blocks(study, 2)
    assert [block.type for block in blocks] == ["calibration"] * 3 + ["free"]
    assert all(sorted(block.goal) == sorted("11223344") for block in blocks[:3])
    assert fingerprint(study) != fingerprint(parse(SOURCE + "paradigm: ssvep\nspelling: {text: A}"))


@pytest.mark.parametrize(("preset", "stored"), [("rowcol", "ce190cadfe46"), ("ssvep", "fff8a09f6752")])
def test_a_fingerprint_is_the_one_in_the_sidecars_of_unfinished_visits(preset, stored):
    assert fingerprint(Study.model_validate({"source": {"simulated": True}, "paradigm": preset})) == stored


def test_recording_only_cues_the_blocks_that_would_spell_the_text():
    study = parse(SOURCE + "paradigm: ssvep\ncalibration: no\ndecoder: none\nspelling: {text: A}")
    (block,) = plan_blocks(study, 1)
    assert not block.decoded and len(block.goal) > 1 and set(block.goal) <= set("1234")


@pytest.mark.parametrize(
    ("text", "subjects", "message"),
    [
        ("spelling: {text: 'A!'}", ["01"], "no symbol for '!'"),
        ("", ["../x"], "cannot be part of a BIDS file name"),
        ("task: 0.5Hz", ["01"], "cannot be part of a BIDS file name"),
        ("", ["01", "02"], "one --subject for each source"),
        ("participants: {01: {name: X}}", ["01"], "would identify a person"),
        ("calibration: false\nspelling: false", ["01"], "nothing to run"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_is_written(tmp_path, text, subjects, message):
    with pytest.raises((SessionError, ParadigmError), match=message):
        run_visit(parse_study(SOURCE + text, tmp_path / "study.yaml"), subjects, headless=True)
    assert not list(tmp_path.iterdir())


def test_a_delay_from_other_equipment_is_refused():
    measured = SourceDelay(source="cyton", rate=250, mean=0.03, spread=0.001, flashes=50)
    delays = StoredDelays(refresh_rate=60, sources=[measured])
    cyton, unicorn = (SourceInfo(name, ("Cz",), ("eeg",), 250.0) for name in ("cyton", "unicorn"))
    delays.check([cyton], 59.94)
    for sources, refresh in ([[cyton], 144], [[unicorn], 60], [[cyton, cyton], 60]):
        with pytest.raises(SessionError, match="Measure again"):
            delays.check(sources, refresh)
