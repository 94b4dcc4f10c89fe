from dataclasses import replace
from functools import cache

import pytest

from benchmarks.synthetic import SPACING, record
from decoder.evidence.stopping import decide
from decoder.p300.evidence import FlashTimes
from decoder.playback import decode, gather_evidence
from decoder.registry import create
from decoder.speller import SpellerOptions
from decoder.training import train

DYNAMIC = SpellerOptions()


@cache
def model(kind):
    return train([[record("ABCDABCD", kind=kind, seed=1)]])


def decisions(kind, options):
    return decode(model(kind), [record("BAD", kind=kind, seed=2, repetitions=10)], options).decisions


@pytest.mark.parametrize(("used", "flashes"), [(2, 9), (3, 10), (13, 20), (17, 20), (20, 20)])
def test_flashes_go_on_until_the_epoch_has_arrived_or_they_run_out(used, flashes):
    tenths = FlashTimes([7 + n / 10 for n in range(20)], epoch_end=0.8)
    assert tenths.shown(used, used / 10) == pytest.approx(flashes / 10)


@pytest.mark.parametrize(("epoch_end", "more"), [(0.8, 4), (0.6, 3), (1.1, 6)])
def test_the_flashes_beyond_the_evidence_follow_the_epoch_of_the_decoder(monkeypatch, epoch_end, more):
    lda = type(create("lda", "p300"))
    monkeypatch.setattr(lda, "preprocessing", replace(lda.preprocessing, stop=epoch_end))
    trained = train([[record("ABCDABCD", seed=1, microvolts=16)]], "lda")
    made = decode(trained, [record("BAD", repetitions=10, microvolts=16)], DYNAMIC).decisions
    assert [d.shown - d.seconds for d in made] == pytest.approx([more * SPACING] * 3, abs=0.02)


def test_stopping_flicker_shows_the_visual_latency_too():
    assert [d.shown - d.seconds for d in decisions("ssvep", DYNAMIC)] == pytest.approx([0.14] * 3)


@pytest.mark.parametrize(
    ("kind", "options", "shown"),
    [
        ("p300", SpellerOptions(repetitions=2), 12 * SPACING),
        ("p300", SpellerOptions(threshold=1.0), 60 * SPACING),
        ("ssvep", SpellerOptions(window=1.0), 1.0),
        ("ssvep", SpellerOptions(threshold=1.0), 2.0),
    ],
)
def test_a_fixed_length_or_a_whole_selection_shows_no_more_than_it_uses(kind, options, shown):
    made = decisions(kind, options)
    assert [d.shown for d in made] == [d.seconds for d in made] == pytest.approx([shown] * 3, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "options"),
    [("p300", DYNAMIC), ("p300", SpellerOptions(repetitions=2)), ("ssvep", DYNAMIC)],
)
def test_replayed_evidence_shows_what_decoding_does(kind, options):
    traces = gather_evidence(model(kind), [record("BAD", kind=kind, seed=2, repetitions=10)]).traces
    assert [decide(trace, options).shown for trace in traces] == [d.shown for d in decisions(kind, options)]
