"""Every kind of stimulus, from the marker that the presenter sends to the stimulus that a decoder gets."""

import json

import pytest

from paradigms.kinds import kind_of
from paradigms.presets import load_paradigm, preset_names
from sessions.bids.events import KIND_COLUMNS, parse_row
from sessions.bids.kinds import BY_EVENT, KINDS
from sessions.bids.kinds.trials import TrialEvents
from sessions.bids.loading import load
from sessions.bids.writing import write_run
from sessions.errors import SessionError
from sessions.journal.events import event_rows
from tests.sessions.bids.runs import RATE, make_run


class NoteEvents(TrialEvents):
    per_symbol = ("notes", "loudness")


def sent(preset):
    marker = kind_of(load_paradigm(preset)).planned_marker()
    return json.loads(json.dumps(marker | {"target": marker["symbols"][0]}))


@pytest.mark.parametrize("preset", preset_names())
def test_a_marker_comes_back_from_a_dataset_as_it_was_sent(tmp_path, preset):
    paradigm, marker = load_paradigm(preset), sent(preset)
    kind = KINDS[paradigm.kind]
    assert kind is BY_EVENT[marker["kind"]] and kind.one_trial == kind_of(paradigm).one_trial
    assert kind.is_sound(marker)
    run = write_run(tmp_path, make_run(2000, events=event_rows([(250, marker)], RATE)))
    (stimulus,) = load(run).stimuli
    assert run.events()[0]["trial_type"] == kind.trial_type(marker)
    assert type(stimulus) is kind.stimulus_type and stimulus.label is not None
    for name in ("symbols", "target", *stimulus.columns):
        assert json.loads(json.dumps(getattr(stimulus, name))) == marker[name]


@pytest.mark.parametrize(
    "damage",
    [
        {"frequencies": None},
        {"frequencies": [8, 9, 10]},
        {"frequencies": [8, 9, 10, 0]},
        {"frequencies": [8, 9, 10, "11"]},
        {"frequencies": [8, 9, 10, float("nan")]},
        {"phases": [0]},
        {"phases": 0},
        {"symbols": [], "frequencies": [], "phases": []},
    ],
    ids=str,
)
def test_a_damaged_flicker_marker_is_told(damage):
    assert KINDS["ssvep"].is_sound(sent("ssvep") | {"phases": None})
    assert not KINDS["ssvep"].is_sound(sent("ssvep") | damage)


def test_lines_of_one_symbol_each_make_a_layout_for_any_kind_of_trial():
    kind = NoteEvents()
    lines = {"1": {"notes": ("C4",), "target": "A"}, "2": {"notes": ("E4",)}, "3": {"target": "none"}}
    kind.complete_table(lines)
    layout = {"symbols": ("A", "E4"), "notes": ("C4", "E4"), "loudness": None}
    assert list(lines.values()) == [layout | {"target": target} for target in ("A", "E4", "none")]
    assert kind.one_for_each_symbol(layout) and not kind.one_for_each_symbol(layout | {"loudness": (1,)})
    with pytest.raises(SessionError, match="2: A is shown otherwise above"):
        kind.complete_table({"1": {"notes": ("C4",), "target": "A"}, "2": {"notes": ("E4",), "target": "A"}})


@pytest.mark.parametrize("damage", [{"notes": None}, {"notes": ["C4"]}, {"loudness": [1]}], ids=str)
def test_any_kind_of_trial_needs_a_value_for_each_symbol(damage):
    kind, whole = NoteEvents(), {"trial_type": "note", "symbols": ["A", "B"], "notes": ["C4", "E4"]}
    kind.check_row(whole, "line 2")
    assert kind.is_sound(whole) and not kind.is_sound(whole | damage)
    assert not kind.is_sound(whole | {"notes": 2})
    with pytest.raises(SessionError, match="line 2: a note row needs symbols, and one value"):
        kind.check_row(whole | damage, "line 2")


def test_a_new_kind_does_not_claim_another_programs_label():
    assert NoteEvents().may_be_named({"value": "note", "notes": "C4"})
    assert not NoteEvents().may_be_named({"value": "note"})
    assert parse_row({"trial_type": "stimulus", "value": "Flicker"}, "line 2")["trial_type"] == "flicker"


@pytest.mark.parametrize("trial_type", ["target", "cue"])
def test_another_programs_column_may_have_the_name_of_a_kinds(trial_type):
    cells = {"onset": "1", "trial_type": trial_type} | dict.fromkeys(KIND_COLUMNS, "fast")
    assert parse_row(cells, "line 2")["bit_rate"] is None
    with pytest.raises(SessionError, match="bit_rate is 'fast'"):
        parse_row(cells | {"trial_type": "code"}, "line 2")
