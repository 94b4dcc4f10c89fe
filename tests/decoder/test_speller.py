from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_softmax

from benchmarks.synthetic import SPACING, record
from decoder.errors import DecoderError
from decoder.evidence.stopping import decide
from decoder.language.keyboard import make_keyboard
from decoder.playback import candidate_symbols, decode, gather_evidence
from decoder.speller import Decision, Score, Speller, SpellerOptions
from decoder.ssvep.default import DefaultSSVEP
from decoder.training import train

DYNAMIC = SpellerOptions()
both_kinds = pytest.mark.parametrize("kind", ["p300", "ssvep"])


@cache
def model(kind):
    return train([[record("ABCDABCD", kind=kind, seed=1)]])


@cache
def run(kind):
    return record("BAD", kind=kind, seed=2)


def text(decoded):
    return [decision.symbol for decision in decoded.decisions]


def live(speller, recording, sizes, lead):
    """Feed blocks of these sizes in turn, with the stimuli `lead` samples ahead of their EEG, or behind."""
    results, waiting, sent, current = [], list(recording.stimuli), 0, None
    while sent < recording.data.shape[1] or waiting:
        sizes = [*sizes[1:], sizes[0]]
        speller.push_samples(0, recording.data[:, sent : sent + sizes[0]])
        sent += sizes[0]
        while waiting and waiting[0].sample < sent + lead:
            stimulus = waiting.pop(0)
            if stimulus.selection != current:
                current = stimulus.selection
                speller.open_selection(current, candidate_symbols(recording)[current])
            speller.push_stimulus([stimulus])
            if not waiting or waiting[0].selection != current:
                speller.close_selection(current)
        while polled := speller.poll():
            results += polled
    return [r for r in results if isinstance(r, Score)], [r for r in results if isinstance(r, Decision)]


@pytest.mark.parametrize(("kind", "calibrated"), [("p300", True), ("p300", False), ("ssvep", True)])
@settings(max_examples=3)
@given(sizes=st.lists(st.integers(5, 400), min_size=1, max_size=4), lead=st.integers(-600, 600))
def test_results_do_not_depend_on_how_anything_arrived(kind, calibrated, sizes, lead):
    trained, options = model(kind) if calibrated else None, SpellerOptions(adapt=True)
    offline = decode(trained, [run(kind)], options)
    speller = Speller(trained, [run(kind).signal], kind, options)
    assert live(speller, run(kind), sizes, lead) == (offline.scores, offline.decisions)


@both_kinds
def test_it_spells_and_stops_early_without_reading_labels(kind):
    unknown = {"target": None, "attended": None} if kind == "p300" else {"target": None}
    blind = replace(run(kind), stimuli=tuple(replace(s, **unknown) for s in run(kind).stimuli))
    decoded = decode(model(kind), [blind], DYNAMIC)
    assert text(decoded) == list("BAD")
    assert decoded == decode(model(kind), [run(kind)], DYNAMIC)
    assert np.mean([d.seconds for d in decoded.decisions]) < (30 * SPACING if kind == "p300" else 1.9)
    assert [score.onset for score in decoded.scores] == [s.onset for s in blind.stimuli if kind == "p300"]


def test_decisions_do_not_depend_on_the_stimulation_that_would_have_followed():
    options, whole = SpellerOptions(adapt=True), run("p300")
    decisions = decode(model("p300"), [whole], options).decisions
    shown = [
        [s for s in whole.stimuli if s.selection == d.selection][: len(d.trace.steps) + 2] for d in decisions
    ]
    stopped = replace(
        whole, stimuli=tuple(s for some in shown for s in some), candidates=candidate_symbols(whole)
    )
    assert len(stopped.stimuli) < len(whole.stimuli)
    assert decode(model("p300"), [stopped], options).decisions == decisions


def test_nothing_looks_beyond_the_epoch():
    whole = run("p300")
    data = whole.data.copy()
    data[:, whole.stimuli[9].sample + round(0.8 * whole.signal.rate) :] *= -3
    before, after = (decode(model("p300"), [r], DYNAMIC).scores for r in (whole, replace(whole, data=data)))
    assert before[:10] == after[:10]
    assert before[12] != after[12]


@pytest.mark.parametrize(
    ("kind", "options", "seconds"),
    [("p300", SpellerOptions(repetitions=2), 12 * SPACING), ("ssvep", SpellerOptions(window=1.5), 1.5)],
)
def test_a_fixed_length_is_used_whole_and_replays_alike(kind, options, seconds):
    decisions = decode(model(kind), [run(kind)], options).decisions
    assert [decision.seconds for decision in decisions] == pytest.approx([seconds] * 3, abs=0.01)
    traces = gather_evidence(model(kind), [run(kind)]).traces
    assert [decide(trace, options) for trace in traces] == decisions
    assert [decide(trace, DYNAMIC) for trace in traces] == decode(model(kind), [run(kind)], DYNAMIC).decisions


def test_it_abstains_only_when_allowed_to():
    away = record(["A", "none", "E", "none"], seed=3, repetitions=10)
    assert text(decode(model("p300"), [away], SpellerOptions(idle=True))) == ["A", None, "E", None]
    assert None not in text(decode(model("p300"), [away], DYNAMIC))


def test_a_decoder_that_only_compares_the_symbols_still_spells_when_it_may_abstain(monkeypatch):
    trained, against_rest = model("ssvep"), DefaultSSVEP.decision_function

    def as_tl_cnn(self, X):
        return log_softmax(against_rest(self, X), axis=1) + np.log(4)

    monkeypatch.setattr(DefaultSSVEP, "decision_function", as_tl_cnn)
    monkeypatch.setattr(DefaultSSVEP, "detects_idle", False)
    assert text(decode(trained, [run("ssvep")], SpellerOptions(idle=True))) == list("BAD")


def test_a_pool_of_another_layout_and_montage_costs_uncalibrated_flicker_nothing():
    other, short = record("AB", kind="ssvep", person="02", channels=1), record("A", kind="ssvep")
    stimuli = tuple(replace(s, frequencies=(7.0, 9.0, 11.0, 13.0)) for s in other.stimuli)
    pool = [[replace(other, stimuli=stimuli)]]
    assert decode(None, [short], DYNAMIC, pool=pool) == decode(None, [short], DYNAMIC)


@both_kinds
def test_a_selection_without_eeg_gets_no_symbol(kind):
    data, second = run(kind).data.copy(), [s for s in run(kind).stimuli if s.selection == 2]
    data[:, second[0].sample - 90 : second[-1].sample + (110 if kind == "p300" else 280)] = np.nan
    decoded = decode(model(kind), [replace(run(kind), data=data)], DYNAMIC)
    assert text(decoded) == ["B", None, "D"]
    assert decoded.decisions[1].subjects == ()


def test_a_cancelled_selection_leaves_no_trace():
    whole, options = run("p300"), SpellerOptions(adapt=True, threshold=1.0)
    rest = replace(whole, stimuli=tuple(s for s in whole.stimuli if s.selection > 1))
    keyboard = make_keyboard(list("ABCDEFGHI"))
    speller = Speller(model("p300"), [whole.signal], "p300", options, keyboard=keyboard)
    speller.push_samples(0, whole.data[:, :700])
    speller.open_selection(1, list("ABCDEFGHI"))
    for stimulus in whole.stimuli[:20]:
        speller.push_stimulus([stimulus])
    assert speller.poll()
    speller.cancel_selection(1)
    scores, _ = live(speller, replace(rest, data=whole.data[:, 700:]), [500], 10_000)
    assert scores == decode(model("p300"), [rest], options).scores
    assert keyboard.text == "AD"


def test_flashes_without_symbols_train_and_are_scored_but_spell_nothing():
    calibration, test = (
        replace(r, stimuli=tuple(replace(s, symbols=(), target=None) for s in r.stimuli))
        for r in (record("ABCD", seed=1), run("p300"))
    )
    trained = train([[calibration]])
    decoded = decode(trained, [test], DYNAMIC)
    assert trained.cross_validation.auc > 0.8
    assert trained.cross_validation.expected_accuracy is None
    assert (len(decoded.scores), decoded.decisions) == (len(test.stimuli), [])


def test_memory_stays_flat():
    speller = Speller(model("p300"), [run("p300").signal], "p300", DYNAMIC)
    for _ in range(400):
        speller.push_samples(0, run("p300").data[:, :1250])
        speller.poll()
    assert speller._fusion.accumulators[0].streams[0]._buffer.shape[1] < 100 * 125


@pytest.mark.parametrize("options", [{"window": 1.0}, {"window": 1.0, "repetitions": 2}])
def test_the_length_of_another_kind_is_refused(options):
    with pytest.raises(DecoderError, match="Give repetitions instead"):
        decode(model("p300"), [run("p300")], SpellerOptions(**options))


def test_a_model_of_another_paradigm_is_refused():
    with pytest.raises(DecoderError, match="model is for P300"):
        decode(model("p300"), [run("ssvep")], DYNAMIC)
    other = tuple(replace(s, frequencies=(7.0, 10.0, 12.0, 15.0)) for s in run("ssvep").stimuli)
    with pytest.raises(DecoderError, match="knows flicker at"):
        decode(model("ssvep"), [replace(run("ssvep"), stimuli=other)], DYNAMIC)
