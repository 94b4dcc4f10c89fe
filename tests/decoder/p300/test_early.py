"""Evidence from responses that are still under way."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.synthetic import SPACING, record
from decoder.epochs import labelled_epochs
from decoder.p300.accumulator import FlashAccumulator
from decoder.playback import candidate_symbols, decode
from decoder.speller import Belief, Decision, Speller, SpellerOptions, Stop
from decoder.training import train

DYNAMIC = SpellerOptions()


@cache
def model():
    return train([[record("ABCDABCD", seed=1)]])


def spoilt(run, first, how):
    """With other EEG from this sample on."""
    data = run.data.copy()
    if how == "one loud channel":
        data[1, first:] *= 300
    else:
        data[:, first:] = {
            "lost": np.nan,
            "a transient": 5000 * data[:, first:],
            "reversed": -data[:, first:],
        }[how]
    return replace(run, data=data)


def looks(decision):
    return [(look.stimuli, look.time, look.step.evidence.tolist()) for look in decision.trace.previews]


@pytest.mark.parametrize("how", ["reversed", "lost", "a transient", "one loud channel"])
@pytest.mark.parametrize(("seed", "rate"), [(2, 125.0), (3, 250.0), (4, 256.0)])
def test_the_moment_of_stopping_depends_on_no_later_eeg(how, seed, rate):
    run = record("E", seed=seed, rate=rate)
    (whole,) = decode(model(), [run], DYNAMIC).decisions
    moment = whole.trace.previews[-1].time
    assert moment < run.stimuli[len(whole.trace.steps)].onset
    (changed,) = decode(model(), [spoilt(run, int(moment * rate + 1e-6) + 1, how)], DYNAMIC).decisions
    assert looks(changed) == looks(whole)
    assert changed.shown == whole.shown
    assert changed.posterior != whole.posterior  # the responses under way counted
    (earlier,) = decode(model(), [spoilt(run, int((moment - 0.04) * rate), "reversed")], DYNAMIC).decisions
    assert looks(earlier) != looks(whole)


def test_it_stops_some_flashes_sooner_than_on_whole_epochs(monkeypatch):
    run = record("BADGEHIC", seed=2, microvolts=12.0)
    early = decode(model(), [run], DYNAMIC).decisions
    monkeypatch.setattr(FlashAccumulator, "_early", False)
    late = decode(model(), [run], DYNAMIC).decisions
    assert [decision.symbol for decision in early] == list("BADGEHIC")
    assert np.mean([a.shown - b.shown for a, b in zip(late, early, strict=True)]) > 2 * SPACING


def test_the_stop_comes_first_and_the_decision_when_the_last_epoch_is_whole():
    run = record("E", seed=2)
    speller = Speller(model(), [run.signal], "p300", DYNAMIC)
    speller.open_selection(1, candidate_symbols(run)[1])
    flashes, heard, held = list(run.stimuli), {}, []
    for sample in range(run.data.shape[1]):
        if flashes and flashes[0].sample == sample and Stop not in heard:
            shown = flashes.pop(0)
            speller.push_stimulus([shown])
        speller.push_samples(0, run.data[:, sample : sample + 1])
        for result in speller.poll():
            heard[type(result)] = sample / run.signal.rate - shown.onset, result
            held += [result.flashes] if isinstance(result, Belief) else []
    assert 0 < heard[Stop][0] < SPACING
    assert heard[Decision][0] == pytest.approx(0.78, abs=0.01)
    assert [heard[Decision][1]] == decode(model(), [run], DYNAMIC).decisions
    assert held == sorted(held) and held[-1] == len(run.stimuli) - len(flashes)
    assert 1 < held[-1] - held[-2] < 3


def test_a_growing_score_ends_near_the_whole_one_and_skips_what_was_lost():
    decoder = model().main.decoder
    X = labelled_epochs([record("BAD", seed=2)], decoder).X
    grown, whole = decoder.growing_scores(X), decoder.decision_function(X)
    assert not grown[:, 0].any()
    assert np.std(grown[:, -1] - whole) < 0.2 * np.std(whole)
    X[:, 0, 30] = np.nan
    gapped = decoder.growing_scores(X)
    assert np.array_equal(gapped[:, :11], grown[:, :11])
    assert np.allclose(gapped[:, 19], gapped[:, 10]) and np.isfinite(gapped).all()
