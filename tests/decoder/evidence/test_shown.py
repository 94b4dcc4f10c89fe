from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.synthetic import SPACING, record
from decoder.evidence.stopping import decide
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


def test_every_flash_that_is_shown_counts():
    made = decisions("p300", DYNAMIC)
    assert [d.shown for d in made] == [d.seconds for d in made]
    assert [len(d.trace.steps) for d in made] == [d.trace.previews[-1].stimuli for d in made]
    assert max(d.shown for d in made) < 30 * SPACING


def test_a_flash_that_comes_early_is_shown_though_it_does_not_count():
    run = record("B", seed=2, repetitions=10)
    (stopped,) = decode(model("p300"), [run], DYNAMIC).decisions
    count = len(stopped.trace.steps)
    flashes = list(run.stimuli)
    flashes[count] = replace(flashes[count], sample=flashes[count - 1].sample + 1)
    (hurried,) = decode(model("p300"), [replace(run, stimuli=tuple(flashes))], DYNAMIC).decisions
    assert hurried == stopped
    assert hurried.shown == pytest.approx((count + 1) * SPACING * (count - 1) / count, abs=0.02)


@pytest.mark.parametrize(("epoch_end", "more"), [(0.8, 4), (0.6, 3), (1.1, 6)])
def test_a_decoder_of_whole_epochs_stops_on_those_and_decides_on_all(monkeypatch, epoch_end, more):
    lda = type(create("lda", "p300"))
    monkeypatch.setattr(lda, "preprocessing", replace(lda.preprocessing, stop=epoch_end))
    trained = train([[record("ABCDABCD", seed=1, microvolts=16)]], "lda")
    for made in decode(trained, [record("BAD", repetitions=10, microvolts=16)], DYNAMIC).decisions:
        steps, last_look = made.trace.steps, made.trace.previews[-1].step
        assert np.array_equal(last_look.evidence, steps[-1 - more].evidence)
        assert not np.array_equal(last_look.evidence, steps[-1].evidence)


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
