"""Each part of the default's likelihood, against the textbook way to compute it."""

import numpy as np
import pytest
from scipy.signal import lfilter, welch
from scipy.stats import multivariate_normal

from decoder.calibration import stratified_folds
from decoder.ssvep.flicker import Sinusoids
from decoder.ssvep.regression import fit_coefficients
from decoder.ssvep.remainder import fit_remainder
from decoder.ssvep.rhythms import fit_rhythms, free_evidence
from decoder.ssvep.templates import SHIFTS, fit_templates, locked_evidence
from decoder.trials.noise import Whitened, fit_whitener, whiten
from decoder.trials.spatial import visual_rows

FLICKER = Sinusoids((10.0, 12.5, 20.0), (0.0, 0.5, 1.0), 250.0)
Y = np.arange(12) % 3
MEMBERS = np.equal.outer(range(3), Y).astype(np.float32)


def responding(amplitude, length=500):
    """White noise on two signals, with each trial's fundamental on the first."""
    samples = np.random.default_rng(0).standard_normal((len(Y), length, 2))
    samples[..., 0] += amplitude * FLICKER.carriers(length)[Y, 0].real * (np.arange(length) > 30)
    return Whitened(samples.astype(np.float32), np.ones((len(Y), length), np.float32))


def test_coloured_and_mixed_noise_comes_out_white():
    sources = lfilter([1], [1, -1.2, 0.5], np.random.default_rng(0).standard_normal((20, 2, 1000)))
    X = np.array([[1, 0.5], [0.3, 1]]) @ sources
    white = whiten(fit_whitener(X[:10], 250.0), X[10:], 250.0)
    samples = white.samples[:, 20:]
    np.testing.assert_allclose(np.cov(samples.reshape(-1, 2).T), np.eye(2), atol=0.1)
    density = welch(samples, nperseg=32, axis=1, detrend=False)[1].mean(axis=(0, 2))[1:-1] / 2
    np.testing.assert_allclose(density, 1, atol=0.2)


def test_a_burst_of_noise_counts_for_little():
    X = np.random.default_rng(0).standard_normal((4, 2, 1000))
    X[0, :, 500:550] *= 30
    weights = whiten(fit_whitener(X, 250.0), X, 250.0).weights[0]
    assert weights[100:500].mean() == pytest.approx(1, abs=0.2)
    assert weights[505:550].max() < 0.05


def test_elimination_by_class_equals_the_whole_regression():
    random = np.random.default_rng(0)
    features = random.standard_normal((3, 50, 4, 2)) @ [1, 1j]
    observed = random.standard_normal((3, 50, 1))
    moments = (features.conj().mT @ observed).transpose(2, 0, 1)
    found = fit_coefficients(features.conj().mT @ features, moments, np.array([0, 0, 1, 1]), 2, rounds=1)[0]
    own = np.einsum("ktf,kj->ktjf", features[..., 2:], np.eye(3)).reshape(150, 6)
    whole = np.hstack([features[..., :2].reshape(150, 2), own])
    expected = np.linalg.solve(whole.conj().T @ whole + 100 * np.eye(8), whole.conj().T @ observed.ravel())
    np.testing.assert_allclose(np.r_[found[0, :2], found[:, 2:].ravel()], expected)


def test_templates_recover_a_response_and_ignore_noise():
    steady = [fit_templates(responding(amplitude), Y, FLICKER) for amplitude in (0.5, 0.0)]
    found, none = (templates["steady"] @ templates["filters"].T for templates in steady)
    np.testing.assert_allclose(found[:, 0, 0], 0.5, atol=0.1)
    assert np.abs(found[:, 1:]).max() < 0.06
    assert np.abs(none).max() < 0.06


def test_there_is_no_remainder_in_noise_or_in_lone_trials():
    assert not fit_remainder(responding(0.0), MEMBERS, 250.0).any()
    lone = Whitened(*(values[:3] for values in responding(2.0)))
    assert not fit_remainder(lone, MEMBERS[:, :3], 250.0).any()


def test_the_remainder_is_learnt_where_trials_reach():
    white = responding(1.0)
    white.weights[:9, 200:] = white.weights[:, 350:] = white.weights[Y == 2] = 0
    found, true = fit_remainder(white, MEMBERS, 250.0), FLICKER.carriers(500)[:2, 0].real
    errors = (found[:2, :, 0] - true) ** 2
    assert errors[:, 50:200].mean() < 0.08  # the plain mean of four trials errs by 0.25
    assert errors[:, 200:350].mean() < 0.2  # and one trial by 1
    assert np.abs(found[:, 450:]).max() < 0.05 and not found[2].any()


def test_locked_evidence_is_a_gaussian_likelihood_ratio():
    white = responding(0.5)
    templates = fit_templates(white, Y, FLICKER)
    evidence = locked_evidence(templates, white, FLICKER, np.array([0, 40]), np.array([100]))
    waveform = (templates["opening"][1, 38:98] @ templates["filters"].T).ravel().astype(float)
    observed, identity = white.samples[1, 40:100].ravel(), np.eye(len(waveform))
    expected = multivariate_normal(waveform, identity + 0.04 * np.outer(waveform, waveform)).logpdf(observed)
    expected -= multivariate_normal(cov=identity).logpdf(observed)
    assert evidence[1, 0, 1, SHIFTS == 2, 1] == pytest.approx(expected, abs=1e-3)


def test_free_evidence_is_a_likelihood_ratio():
    """Whatever the model, its likelihood ratio averages 1 over background alone."""
    samples = np.random.default_rng(0).standard_normal((4000, 50, 2)).astype(np.float32)
    white = Whitened(samples, np.ones((4000, 50), np.float32))
    rhythms = fit_rhythms(Whitened(samples[:0], white.weights[:0]), Y[:0], FLICKER)
    evidence, _ = free_evidence(rhythms, white, FLICKER, np.array([0]), np.array([50]))
    assert np.exp(evidence).mean() == pytest.approx(1, abs=0.1)
    assert evidence.mean() < -0.2


def test_harmonics_beyond_the_band_are_silent():
    assert FLICKER.carriers(10).any(axis=2).sum(axis=1).tolist() == [5, 5, 4]


def test_the_visual_channels_come_first():
    assert visual_rows(["Fp1", "EEG O2-REF", "Cz", "oz", "F3", "T5"], 3) == [1, 3, 5]


def test_every_fold_leaves_a_trial_of_each_target():
    y = np.array([2, 0, 1, 1, 0, 2])
    folds = stratified_folds(y)
    assert sorted(np.concatenate([test for _, test in folds])) == list(range(6))
    assert all(set(y[train]) == {0, 1, 2} for train, _ in folds)
