"""The defaults' scores on real recordings, pinned so that a change cannot lower them unseen.

Every bound leaves room for at least one more wrong symbol, at all four of its starts in the wide test.
"""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import cvep, p300, ssvep
from benchmarks.pyntbci_peer import REFERENCE
from benchmarks.scoring import (
    accuracy,
    attended_only,
    calibrate,
    load_people,
    outcomes,
    score,
    spell,
    stated_probability,
)
from decoder.playback import decode
from decoder.speller import SpellerOptions


@pytest.mark.parametrize("dataset", list(p300.PEERS))
def test_the_p300_default_beats_the_best_peer(real_data, dataset):
    people = load_people(real_data / dataset)
    wide = p300.both_ways(people)
    models, _ = p300.calibrate(wide)
    cued = [replace(person, tests=[attended_only(run) for run in person.tests]) for person in wide]
    results = p300.spell(cued, models, SpellerOptions())
    ours = p300.wide_score(results)
    ours["auc"] = p300.mean_auc(people, models[: len(people)])
    assert ours["selections"] == {"p300-guger": 160, "p300-commands": 280}[dataset]
    for measure, (figure, peer) in p300.best_peers(p300.PEERS[dataset]).items():
        assert ours[measure] >= figure, (measure, peer)
    assert ours["practical_rate"] >= {"p300-guger": 26.5, "p300-commands": 39.0}[dataset]
    stated = np.mean([outcome.decision.probability for outcome in results])
    assert stated == pytest.approx(ours["symbol_accuracy"], abs=0.03)


def test_real_people_spell_without_calibration(real_data):
    runs = [person.tests[0] for person in load_people(real_data / "p300-commands")[:2]]
    results = [o for run in runs for o in outcomes(run, decode(None, [run], SpellerOptions()).decisions)]
    assert score(results, "p300")["symbol_accuracy"] >= 0.75  # of 14, where chance is 1 in 7


@pytest.mark.parametrize("dataset", ["ssvep-cyton", "ssvep-exoskeleton"])
def test_the_ssvep_default_beats_the_best_peer(real_data, dataset):
    tested = load_people(real_data / dataset, "ssvep")
    results = spell(tested, calibrate(tested), SpellerOptions())
    assert score(results, "ssvep")["itr"] >= ssvep.BEST_PEER[dataset]


@pytest.mark.slow
def test_the_ssvep_default_stops_sooner_than_trca_and_states_its_accuracy(real_data):
    people = load_people(real_data / "ssvep-nakanishi", "ssvep")[:2]
    ours, theirs = (spell(people, calibrate(people, name), SpellerOptions()) for name in ("default", "trca"))
    assert score(ours, "ssvep")["shown"] < score(theirs, "ssvep")["shown"]
    assert stated_probability(ours) == pytest.approx(accuracy(ours), abs=0.1)  # of 48 trials


@pytest.mark.parametrize("dataset", ["cvep-unseen", "cvep-medusa"])
def test_the_cvep_default_beats_the_peer(real_data, dataset):
    people = load_people(real_data / dataset, "cvep")
    assert score(spell(people, calibrate(people), SpellerOptions()), "cvep")["itr"] >= REFERENCE[dataset]


def test_real_people_spell_codes_after_half_a_minute_or_no_calibration(real_data):
    people = [cvep.shortened(person, 30) for person in load_people(real_data / "cvep-thielen", "cvep")]
    people = [replace(person, tests=person.tests[:1]) for person in people]
    for models in (calibrate(people), [None] * len(people)):
        results = spell(people, models, SpellerOptions())
        assert len(results) == 60 and accuracy(results) >= 0.9
        assert stated_probability(results) == pytest.approx(accuracy(results), abs=0.07)
