from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import subspace_angles

from decoder import registry
from decoder.epochs import labelled_epochs
from decoder.errors import DecoderError
from decoder.ssvep.cca import CCA
from decoder.ssvep.flicker import Sinusoids
from decoder.training import train
from tests.decoder.ssvep.simulation import REST, Lab, spell

LAB = Lab(amplitude=5.0)
every_decoder = pytest.mark.parametrize("name", ["cca", "fbcca", "trca", "tdca"])


def test_cca_is_the_first_canonical_correlation():
    eeg = np.random.default_rng(0).standard_normal((3, 250))
    angles = 2 * np.pi * 10 * np.outer(np.arange(250) / 250, range(1, 6))
    angle = subspace_angles((eeg.T - eeg.mean(axis=1)), np.hstack([np.sin(angles), np.cos(angles)])).min()
    found = CCA()._correlate({}, eeg[None], Sinusoids((10.0, 12.0), (), 250.0))
    assert found[0, 0] == pytest.approx(np.cos(angle) ** 2, rel=1e-4)


@every_decoder
@pytest.mark.parametrize("rounds", [1, 4])
def test_stops_early_and_rightly(name, rounds):
    spelt = spell(train([[LAB.record(LAB.rounds(rounds), 1)]], name), LAB.record(LAB.rounds(3), 2))
    assert spelt.right.mean() >= 0.7
    assert spelt.seconds.mean() < (1.7 if rounds > 1 else 2.0)


@every_decoder
def test_abstains_at_rest(name):
    model = train([[LAB.record(LAB.rounds(4), 1)]], name)
    right = spell(model, LAB.record(LAB.rounds(2) + [REST] * 8, 2), idle=True, window=2.0).right
    assert right[:8].mean() >= 0.75
    assert right[8:].mean() >= 0.75


@pytest.mark.parametrize("name", ["cca", "fbcca"])
def test_evidence_is_sensible_without_any_trial(name):
    decoder = registry.create(name, "ssvep")
    epochs = labelled_epochs([LAB.record(LAB.rounds(5), 2)], decoder)
    decoder.fit(epochs.X[:0], epochs.y[:0], epochs.info)
    brief, whole = (np.sort(decoder.decision_function(epochs.X[..., :length])) for length in (70, None))
    assert np.median(brief[:, -1] - brief[:, -2]) < 1 < np.median(whole[:, -1] - whole[:, -2])
    assert np.mean(decoder.predict(epochs.X) == epochs.y) >= 0.9


@pytest.mark.parametrize("name", ["trca", "tdca"])
def test_templates_claim_little_about_free_running_stimuli(name):
    lab = replace(LAB, phases=(), locked=False, amplitude=2.5)
    spelt = spell(train([[lab.record(lab.rounds(5), 1)]], name), lab.record(lab.rounds(10), 2), window=1.0)
    assert spelt.probability.mean() < spelt.right.mean() + 0.2


@pytest.mark.parametrize("name", ["trca", "tdca"])
def test_templates_need_every_target(name):
    decoder = registry.create(name, "ssvep")
    epochs = labelled_epochs([LAB.record([0, 1, 2], 1)], decoder)
    with pytest.raises(DecoderError, match="every target"):
        decoder.fit(epochs.X, epochs.y, epochs.info)
