from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.errors import DecoderError
from decoder.groups import match_recordings
from decoder.playback import decode
from decoder.speller import SpellerOptions
from decoder.training import train

SETUPS = {"a": {"rate": 125.0, "channels": 4}, "b": {"rate": 200.0, "channels": 2}, "c": {"microvolts": 0.0}}


def runs(text, seed, people="abc"):
    return [record(text, person=name, seed=seed + ord(name), **SETUPS[name]) for name in people]


@cache
def model():
    return train([[run] for run in runs("ABCDEFGH", 0)])


def absent(run):
    return replace(run, data=np.full_like(run.data, np.nan))


def test_flashes_match_by_selection_repetition_and_symbols_in_the_first_order():
    first, second = runs("AB", 10, "ab")
    kept, matched = match_recordings([first, second])
    assert kept is first
    assert [s.symbols for s in second.stimuli] != [s.symbols for s in first.stimuli]
    assert [(s.selection, s.repetition, s.symbols) for s in matched.stimuli] == [
        (s.selection, s.repetition, s.symbols) for s in first.stimuli
    ]
    assert set(matched.stimuli) == set(second.stimuli)


def test_flicker_matches_by_target_and_a_live_group_needs_none():
    first, second = record("ABCA", kind="ssvep"), record("CAAB", kind="ssvep", person="02")
    matched = match_recordings([first, second])[1]
    assert [s.sample for s in matched.stimuli] == [second.stimuli[i].sample for i in (1, 3, 0, 2)]
    free = [replace(r, stimuli=tuple(replace(s, target=None) for s in r.stimuli)) for r in (first, second)]
    assert match_recordings(free)[1].stimuli == free[1].stimuli
    with pytest.raises(DecoderError, match="matched by their target"):
        match_recordings([first, free[1]])


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ({"targets": "AC"}, "one attended B and the other C"),
        ({"targets": "AB", "repetitions": 3}, "no flash of .* repetition 4"),
        ({"targets": "AB", "kind": "ssvep"}, "P300 and the other SSVEP"),
    ],
)
def test_runs_that_cannot_be_matched_are_refused_with_the_reason(other, why):
    with pytest.raises(DecoderError, match=why):
        match_recordings([record("AB"), record(**other, seed=1, person="02")])


def test_evidence_adds_up_and_a_poor_signal_does_no_harm():
    options, group = SpellerOptions(repetitions=3), match_recordings(runs("HID", 10))
    alone = [[score.score for score in decode(model(), [run], options).scores] for run in group]
    together = decode(model(), group, options)
    assert [score.score for score in together.scores] == pytest.approx(np.sum(alone, axis=0))
    assert np.std(alone[2]) < 0.15 * np.std(alone[0])
    assert [(d.symbol, d.subjects) for d in together.decisions] == [(s, ("a", "b", "c")) for s in "HID"]


@pytest.mark.parametrize("fusion", ["evidence", "vote"])
def test_the_group_goes_on_without_a_person_whose_stream_breaks(fusion):
    a, b = runs("HID", 10, "ab")
    options = SpellerOptions(fusion=fusion)
    decisions = decode(model(), [a, absent(b)], options).decisions
    assert decisions == decode(model(), [a], options).decisions
    assert {decision.subjects for decision in decisions} == {("a",)}


def test_a_fixed_size_network_falls_back_to_the_default_of_those_who_remain():
    pytest.importorskip("torch")
    calibration = [[run] for run in runs("ABCD", 0, "ab")]
    network = train(calibration, "fusion-cnn-parallel", params={"epochs": 1})
    a, b = (replace(run, stimuli=run.stimuli[:18]) for run in runs("H", 10, "ab"))
    options = SpellerOptions(threshold=1.0)
    both = decode(network, [a, b], options).decisions[0].trace.steps[-1]
    assert (len(both.evidence), both.subjects) == (1, ("a", "b"))
    looks = decode(network, [a, b], options).decisions[0].trace.previews
    assert {len(look.step.evidence) for look in looks} == {0, 1}  # the quicker fallbacks have no say
    assert decode(network, [a, absent(b)], options) == decode(train(calibration[:1]), [a], options)


def test_a_stranger_in_the_group_is_named():
    with pytest.raises(DecoderError, match="no decoder for z"):
        decode(model(), [record("A", person="a"), record("A", person="z")], SpellerOptions())
