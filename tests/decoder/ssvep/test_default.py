"""The default decoder through the speller's own training and stopping, on simulated people."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decoder.epochs import labelled_epochs
from decoder.model import Model
from decoder.ssvep.default import DefaultSSVEP
from decoder.ssvep.pooling import fit_pooling
from decoder.training import train
from tests.decoder.ssvep.simulation import REST, Lab, spell

LAB = Lab()


def calibrate(lab, targets):
    return train([[lab.record(targets, 1)]])


@pytest.fixture(scope="module")
def model():
    return calibrate(LAB, LAB.rounds(4))


@pytest.fixture(scope="module")
def decoder(model):
    return model.pipelines[0].decoder


@pytest.fixture(scope="module")
def unseen(decoder):
    return labelled_epochs([LAB.record(LAB.rounds(3), 2)], decoder)


def test_a_locked_response_is_decided_sooner_than_a_free_running_one(model):
    free = replace(LAB, phases=(), locked=False)
    locked = spell(model, LAB.record(LAB.rounds(5), 2))
    running = spell(calibrate(free, free.rounds(4)), free.record(free.rounds(5), 2))
    assert locked.right.mean() >= 0.9
    assert running.right.mean() >= 0.85
    assert locked.seconds.mean() < 0.8 * running.seconds.mean()


def test_a_response_between_the_harmonics_is_learnt():
    lab = replace(LAB, frequencies=(9.3, 10.7, 12.9, 13.7), amplitude=0.0, beat=3.0)
    spelt = spell(calibrate(lab, lab.rounds(4)), lab.record(lab.rounds(4), 2))
    assert spelt.right.mean() >= 0.9
    assert spelt.seconds.mean() < 1.0


def test_artefacts_in_the_calibration_do_not_slow_it(model):
    run, test = LAB.record(LAB.rounds(4), 1), LAB.record(LAB.rounds(3), 2)
    random = np.random.default_rng(0)
    for trial in run.stimuli[::5]:
        run.data[:, trial.sample + 100 : trial.sample + 150] += random.normal(0, 150, (3, 50))
    assert spell(train([[run]]), test).seconds.mean() < 1.3 * spell(model, test).seconds.mean()


def test_phases_that_the_response_does_not_keep_are_found_out():
    lab = replace(LAB, locked=False)
    assert spell(calibrate(lab, lab.rounds(4)), lab.record(lab.rounds(5), 2)).right.mean() >= 0.85


def test_it_waits_for_a_gaze_that_comes_late():
    lab = replace(LAB, phases=(), locked=False, gaze=1.0, seconds=3.0, amplitude=5.0)
    spelt = spell(calibrate(lab, lab.rounds(4)), lab.record(lab.rounds(4), 2))
    assert spelt.right.mean() >= 0.9
    assert 0.9 < spelt.seconds.mean() < 2.0


def test_targets_of_one_frequency_are_told_apart_by_phase():
    lab = replace(LAB, frequencies=(12.0,) * 3, phases=(0.0, 2 / 3, 4 / 3))
    assert spell(calibrate(lab, lab.rounds(4)), lab.record(lab.rounds(4), 2)).right.mean() >= 0.9


@pytest.mark.slow
def test_forty_targets_from_one_trial_of_every_other():
    frequencies, phases = tuple(8 + np.arange(40) / 5), tuple(np.arange(40) / 2 % 2)
    lab = replace(LAB, frequencies=frequencies, phases=phases, amplitude=5.0)
    uncued = range(1, 40, 2)
    assert spell(calibrate(lab, range(0, 40, 2)), lab.record(uncued, 2)).right.mean() >= 0.9


@pytest.mark.parametrize("targets", [[0], [0, 1, 2, 3]])
def test_the_shortest_calibrations_spell(targets):
    assert spell(calibrate(LAB, targets), LAB.record(LAB.rounds(3), 2)).right.mean() >= 0.8


@pytest.mark.parametrize("rate", [125.0, 2000.0])
def test_a_model_serves_at_another_rate(model, rate):
    assert spell(model, replace(LAB, rate=rate).record(LAB.rounds(3), 2)).right.mean() >= 0.8


def test_a_large_unnamed_montage_is_reduced():
    lab = replace(LAB, channels=tuple(f"E{n}" for n in range(32)), amplitude=2.0)
    model = calibrate(lab, lab.rounds(3))
    assert model.pipelines[0].decoder.trials_.shape[1] == 12
    assert spell(model, lab.record(lab.rounds(3), 2)).right.mean() >= 0.9


@pytest.mark.parametrize("fault", [np.nan, 0.0])
def test_an_electrode_that_fails_after_calibration_does_not_poison_it(model, fault):
    run = LAB.record(LAB.rounds(12), 2)
    run.data[1] = fault
    assert spell(model, run).right.mean() >= 0.85


@pytest.mark.slow
def test_probabilities_are_honest_and_add_up_in_a_group():
    lab = replace(LAB, amplitude=2.5, seconds=1.0)

    def person(name, rounds, seed):
        run = lab.record(lab.rounds(rounds), seed)
        return replace(run, name=f"{name}-{seed}", signal=replace(run.signal, subject=name))

    model = train([[person("a", 12, 1)], [person("b", 12, 2)]])
    runs = person("a", 40, 3), person("b", 40, 4)
    alone, together = spell(model, runs[0], window=0.6), spell(model, *runs, window=0.6)
    for spelt in (alone, together):
        assert spelt.probability.mean() == pytest.approx(spelt.right.mean(), abs=0.1)
    assert together.right.mean() > alone.right.mean() + 0.05


def test_without_a_response_it_warns_and_claims_nothing():
    lab = replace(LAB, amplitude=0.0)
    model = calibrate(lab, lab.rounds(4))
    assert model.cross_validation.warning
    assert spell(model, lab.record(lab.rounds(5), 2), window=2.0).probability.mean() < 0.55


@pytest.mark.parametrize("rest", [0, 4])
@pytest.mark.slow
def test_it_abstains_at_rest(rest):
    model = calibrate(LAB, LAB.rounds(3) + [REST] * rest)
    right = spell(model, LAB.record(LAB.rounds(8) + [REST] * 12, 2), idle=True).right
    assert right[:32].mean() >= 0.8
    assert right[32:].mean() >= 0.8


@pytest.mark.slow
def test_without_calibration_it_spells_and_grows_quicker():
    spelt = spell(None, LAB.record(LAB.rounds(7), 2))
    assert spelt.right.mean() >= 0.9
    assert spelt.seconds[-12:].mean() < 0.8 * spelt.seconds[:6].mean()


def test_adapting_keeps_a_bounded_memory_with_every_target_in_it(decoder, unseen):
    adapting = copy.deepcopy(decoder)
    for _ in range(18):
        adapting.learn(unseen.X[0, :, :100], np.eye(4)[0])
    assert np.bincount(adapting.labels_).tolist() == [16, 4, 4, 4]


@pytest.mark.slow
def test_trca_joins_with_phases_and_enough_whole_trials(tmp_path):
    lab = replace(LAB, seconds=1.0, amplitude=6.0)
    model, test = calibrate(lab, lab.rounds(6)), lab.record(lab.rounds(2), 2)
    decoder = model.pipelines[0].decoder
    assert decoder.pooling_["weights"].min() > 0
    model.save(tmp_path / "model")
    spelt, loaded = spell(model, test), spell(Model.load(tmp_path / "model"), test)
    assert spelt.right.mean() >= 0.85
    np.testing.assert_allclose(loaded.probability, spelt.probability)
    epochs, evidence = labelled_epochs([lab.record(lab.rounds(6), 1)], decoder), np.zeros((24, 1, 4))
    free = replace(epochs.info, classes=replace(epochs.info.classes, phases=()))
    assert fit_pooling(epochs.X, epochs.y, free, evidence)[0] is None
    epochs.X[0, :, 100] = np.nan
    assert fit_pooling(epochs.X, epochs.y, epochs.info, evidence)[0] is None


def test_lost_samples_are_no_evidence(decoder, unseen):
    padded = unseen.X.copy()
    padded[..., 150:] = np.nan
    short = decoder.decision_function(unseen.X[..., :150])
    np.testing.assert_allclose(decoder.decision_function(padded), short, atol=1e-3)
    np.testing.assert_allclose(decoder.decision_function(np.nan * padded), 0, atol=1e-6)


def test_the_unit_does_not_matter(unseen):
    scores = [
        DefaultSSVEP().fit(unit * unseen.X, unseen.y, unseen.info).held_out_["scores"] for unit in (1, 1e-6)
    ]
    np.testing.assert_allclose(*scores, atol=0.2, rtol=0.02)


@given(
    length=st.integers(1, 535),
    gap=st.tuples(st.integers(0, 535), st.integers(0, 535)),
    gain=st.sampled_from([0.0, 1e-6, 1.0, 1e6]),
    calibrated=st.booleans(),
)
def test_any_window_gives_finite_evidence(decoder, unseen, length, gap, gain, calibrated):
    X = gain * unseen.X[:1]
    X[..., slice(*gap)] = np.nan
    if not calibrated:
        decoder = DefaultSSVEP().fit(X[:0], unseen.y[:0], unseen.info)
    assert np.isfinite(decoder.decision_function(X[..., :length])).all()
