"""The equations of docs/methods.md, written out plainly with the page's numbers, against the code."""

import re
from importlib import import_module
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import inv, norm, slogdet
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import expit
from scipy.stats import gamma

from decoder.base import EpochInfo
from decoder.calibration import apply_llr, fit_llr
from decoder.evidence.options import SpellerOptions
from decoder.evidence.stopping import EvidenceStep, Trace, decide
from decoder.p300.likelihood import FlashEvidence, ScoreModel
from decoder.p300.matched import MatchedFilter, SufficientStatistics, over_latencies
from decoder.p300.noise import NoiseModel, epoch_weights, lag_products
from decoder.p300.overlap import Overlap
from decoder.p300.response import PriorMean
from decoder.p300.typical import scalp_patterns, time_courses
from decoder.p300.unsupervised import UnsupervisedP300
from decoder.signal.repair import ChannelRepair
from decoder.ssvep.flicker import Sinusoids
from decoder.ssvep.mixture import LikelihoodTerms, Mixture, combine
from decoder.ssvep.pooling import Pooling, pool
from decoder.ssvep.remainder import fit_remainder
from decoder.ssvep.rhythms import fit_rhythms, free_evidence
from decoder.ssvep.stimulus import Frequencies
from decoder.ssvep.templates import fit_templates, locked_evidence
from decoder.ssvep.trca import EnsembleTRCA
from decoder.trials.noise import Whitened, fit_whitener, whiten

PAGE = Path(__file__).parents[2] / "docs" / "methods.md"
CHANNELS = ("Cz", "Pz", "PO7")
SECONDS = np.arange(40) / 50
FLICKER = Sinusoids((10.0, 12.5, 21.0), (0.0, 0.5, 1.35), 250.0)
LABELS = np.arange(12) % 3


@pytest.fixture
def random():
    return np.random.default_rng(0)


def background(random, epochs, channels, times):
    """Coloured and mixed noise, whose loudness differs between epochs."""
    sources = lfilter([1], [1, -0.8], random.standard_normal((epochs, channels, times)))
    mixing = np.eye(channels) + 0.3 * random.standard_normal((channels, channels))
    return mixing @ sources * random.uniform(0.4, 2, (epochs, 1, 1))


def test_the_table_of_constants_holds_the_codes_values():
    rows = re.findall(r"^\| \[`([\w.]+)`\]\(\.\./(\S+)\.py\) \| (.+?) \|", PAGE.read_text("utf-8"), re.M)
    assert len(rows) > 20
    for name, file, stated in rows:
        value = attrgetter(name)(import_module(file.replace("/", ".")))
        assert np.ravel(value).tolist() == [float(part) for part in stated.replace("−", "-").split(",")], name


def test_each_steps_file_exists():
    files = set(re.findall(r"\]\((\.\./\S+\.py)\)", PAGE.read_text("utf-8")))
    assert files and [file for file in files if not (PAGE.parent / file).is_file()] == []


def test_channel_repair_1(random):
    C = np.cov(background(random, 1, 5, 500)[0])
    x = random.standard_normal((5, 60)) * np.sqrt(C.diagonal())[:, None] * [[8], [9], [7], [90], [0.02]]
    a = np.sqrt(np.mean(x**2, axis=1) / C.diagonal())
    m = np.median(a)
    G = (min(m, 1) / 20 < a) & (a < 6 * max(m, 1))
    expected = x.copy()
    expected[~G] = C[~G][:, G] @ inv(C[G][:, G] + 0.001 * np.diag(C.diagonal()[G])) @ x[G]
    repaired, trust = ChannelRepair(C).clean(x)
    assert G.sum() == 3 and trust == pytest.approx(5 / m)
    assert_allclose(repaired, trust * expected)


def regress(M, size):
    """A and Q of (3), from moments whose first ``size`` rows are the present sample."""
    A = M[:size, size:] @ inv(M[size:, size:])
    return A, M[:size, :size] - A @ M[size:, :size]


def stacked(u, t, lags):
    return np.concatenate([u[:, t - lag] for lag in range(lags + 1)])


def test_p300_noise_model_3_to_5(random):
    X, w, K = background(random, 30, 10, 60), random.uniform(0.2, 1, 30), 4
    fitted = range(20, 60, 2)

    def mean(function):
        return np.average([np.mean([function(x, t) for t in fitted], axis=0) for x in X], axis=0, weights=w)

    changes = mean(lambda x, t: np.outer(x[:, t] - x[:, t - 1], x[:, t] - x[:, t - 1]))
    rms = np.sqrt(changes.diagonal())
    axes = np.linalg.eigh(changes / np.outer(rms, rms))[1][:, -K:]
    to_u, to_channels = axes.T / rms, rms[:, None] * axes
    ridge = 0.01 * (10 / 8) ** 0.67 + 0.15 * K / w.sum()
    M = mean(lambda x, t: np.outer(stacked(to_u @ x, t, 8), stacked(to_u @ x, t, 8))) + ridge * np.eye(9 * K)
    A, Q = regress(M, K)

    def power(x, t):  # of z, which is defined up to a rotation
        error = to_u @ x[:, t] - A @ stacked(to_u @ x, t, 8)[K:]
        return error @ inv(Q) @ error / K

    P = np.array([[power(x, t) for t in range(20, 60)] for x in X]) / mean(power)
    noise = NoiseModel.fit(lag_products(X, w), w.sum(), K)
    assert_allclose(np.mean(noise.whiten(X)[..., -40:] ** 2, axis=1), P)
    assert_allclose(noise.sources @ noise.sources.T, to_channels @ Q @ to_channels.T)
    P = P.mean(axis=1)
    assert P.min() < 1 and P.max() > 2
    assert_allclose(noise.reliability(X), [min(1, 2 / p) / (0.4 + 0.6 * p) for p in P])


def response_prior(noise):
    """Phi, theta_0, Sigma_0 and J, from (6) and the text after it."""
    v = np.exp(-(((SECONDS - 0.26) / 0.17) ** 2)) + 0.3
    squared = np.subtract.outer(SECONDS, SECONDS) ** 2
    kappa = np.outer(v, v) * (np.exp(-squared / (2 * 0.07**2)) + 0.35 * np.exp(-squared / (2 * 0.025**2)))
    values, vectors = np.linalg.eigh(kappa)
    waveforms = (vectors * np.sqrt(np.abs(values)))[:, values > 0.003 * values.max()]
    padded = np.pad(waveforms.T, ((0, 0), (8, 0)))
    columns = [np.outer(source, wave) for source in noise.sources.T for wave in padded]
    Phi = np.column_stack([noise.whiten(column).ravel() for column in columns])
    Phi *= np.sqrt(2) / norm(Phi)
    d = [pattern / norm(pattern) for pattern in scalp_patterns(CHANNELS) @ inv(noise.sources).T]
    courses = np.linalg.lstsq(waveforms, time_courses(SECONDS).T)[0].T
    n200, p300 = (np.kron(*pair) for pair in zip(d, courses, strict=True))
    theta_0 = 0.6 * n200 / norm(Phi @ n200) + 0.3 * p300 / norm(Phi @ p300)
    return Phi, theta_0, 0.6 * (np.eye(3) + 0.3 * 3 * sum(np.outer(j, j) for j in d)), waveforms.shape[1]


def sample_weights(z):
    """g of (5), for one whitened epoch. Its ends are mirrored."""
    P = np.convolve(np.pad(np.mean(z**2, axis=0), 5, "symmetric"), np.ones(11) / 11, "valid")
    return 1 / (0.4 + 0.6 * P)


@pytest.fixture
def calibration(random):
    """Epochs, their strengths and weights, and the filter that the code fits to them."""
    X, y = background(random, 60, 3, 60), (np.arange(60) % 5 == 0) * random.uniform(0.6, 1.3, 60)
    X[:, :, 20:] += y[:, None, None] * np.outer([2, 1, -1], np.exp(-(((SECONDS - 0.3) / 0.08) ** 2)))
    w = random.uniform(0.2, 1, 60)
    return X, y, w, MatchedFilter.fit(SufficientStatistics.of(X, y, w), PriorMean.of(CHANNELS, (), 32))


def test_p300_response_6_to_8(calibration):
    X, y, w, fitted = calibration
    Phi, theta_0, Sigma_0, J = response_prior(fitted.noise)
    z, y_bar = fitted.noise.whiten(X)[..., -40:].reshape(60, -1), np.average(y, weights=w)
    h, n = Phi.T @ ((w * (y - y_bar)) @ z), w @ (y - y_bar) ** 2
    Sigma, nu = Sigma_0, (3 / 16) ** 2
    for _ in range(12 + 1):
        V = inv(n * Phi.T @ Phi + np.kron(inv(Sigma), np.eye(J)))
        theta = theta_0 + V @ (h - n * Phi.T @ Phi @ theta_0)
        second = V + np.outer(theta - theta_0, theta - theta_0)
        Sigma = (sum(second[j::J, j::J] for j in range(J)) + nu * Sigma_0) / (J + nu)
    assert_allclose(fitted.response.ravel(), Phi @ theta, atol=1e-9)
    assert_allclose(
        fitted.baseline.ravel(), np.average(z, axis=0, weights=w) - y_bar * Phi @ theta, atol=1e-9
    )


def test_matched_filter_and_latency_9_and_10(calibration):
    X, _, _, fitted = calibration
    z, deltas = fitted.noise.whiten(X[0]), np.arange(-5, 6) / 100
    g = sample_weights(z)
    S = 0.75 * np.eye(3) + 0.25 / 52 * sum(g[t] * np.outer(z[:, t], z[:, t]) for t in range(52))

    def score(delta, t):
        r = fitted.response @ np.sinc(t - 50 * delta - np.arange(40))
        return g[12 + t] * r @ inv(S) @ (z[:, 12 + t] - fitted.baseline[:, t] - r / 2)

    scores = [sum(score(delta, t) for t in range(40)) for delta in deltas]
    assert_allclose(fitted.score(X[:1]), [scores])
    expected = np.log(np.average(np.exp(scores), weights=np.exp(-(deltas**2) / (2 * 0.015**2))))
    assert_allclose(over_latencies(fitted.score(X[:1]), 0.015), expected)


def test_calibration_11(random):
    y = (np.arange(60) < 10).astype(int)
    raw = 3 * y + 2 * random.standard_normal(60) + 1
    q = np.where(y, 11 / 12, 1 / 52)

    def loss(line):
        p = expit(line[0] * raw + line[1])
        return -q @ np.log(p) - (1 - q) @ np.log(1 - p)

    alpha, beta = minimize(loss, [0, 0]).x
    expected = alpha * raw + beta - np.log(q.sum() / (1 - q).sum())
    assert_allclose(apply_llr(fit_llr(raw, y), raw), expected, atol=1e-4)


def strengths(onsets, lit):
    """(2) for one symbol, which these flashes lit."""
    y = np.zeros(len(onsets))
    y[lit] = 1 - np.exp(-np.diff(onsets[lit], prepend=-np.inf) / 0.3)
    return y


def overlap(r, seconds, m):
    """(11a), for lags of whole samples."""
    later = np.pad(r, ((0, 0), (0, 400)))[:, round(50 * seconds) :]
    return np.sum(r[:, :m] * later[:, :m]) / np.sum(r**2)


def test_a_response_under_way_11a(calibration):
    X, _, _, fitted = calibration
    z, r, m = fitted.noise.whiten(X[0]), fitted.response, 17
    g = [1 / (0.4 + 0.6 * np.mean(z[:, t + 2 : t + 13] ** 2)) for t in range(m)]
    expected = sum(g[t] * r[:, t] @ (z[:, 12 + t] - fitted.baseline[:, t] - r[:, t] / 2) for t in range(m))
    scores, shares = fitted.growing(X[:1])
    assert_allclose([scores[0, 5, m - 1], shares[0, m - 1]], [expected, overlap(r, 0, m)])
    lags = np.array([0, 0.08, 0.3, 2])
    assert_allclose(Overlap.of(r, 50).after(lags)[:, m], [overlap(r, lag, m) for lag in lags], atol=1e-12)


def test_evidence_for_symbols_2_12_and_13(random):
    onsets, lit, s = 0.16 * np.arange(20), random.random((20, 4)) < 0.4, random.normal(0, 3, (20, 41))
    r, d, mean_strength, a_1 = random.standard_normal((2, 40)), 3.0, 0.9, 0.3
    samples = [40] * 17 + [24, 16, 8]

    def rho(score, a, m):
        return 0.98 * np.exp(a * score + a * (1 - a) * overlap(r, 0, m) * d / 2) + 0.02

    def ratio(k, gamma):
        y, product = strengths(onsets, lit[:, k]) / mean_strength, 1
        for i in np.flatnonzero(lit[:, k]):
            m = samples[i]
            score = 0.8 * s[i, m] - 0.2 * overlap(r, 0, m)
            added = sum(overlap(r, onsets[i] - onsets[j], m) * y[j] for j in range(i))
            product *= rho(score - gamma * d * added, gamma * y[i], m) / rho(score, a_1 * (i == 0), m)
        return product

    evidence = FlashEvidence(ScoreModel(d, mean_strength, 0.3, 0.8, -0.2, a_1), Overlap.of(r, 50), 4)
    terms = [evidence.terms(evidence.expect(onsets[i], lit[i]), s[i])[samples[i]] for i in range(20)]
    for whole in terms[:17]:
        evidence.add(whole)
    assert lit[0].any()
    assert_allclose(
        evidence.evidence(terms[17:]), [np.log(0.95 * ratio(k, 1) + 0.05 * ratio(k, 0.3)) for k in range(4)]
    )


def test_p300_without_calibration_14_and_15(random):
    X, lit = background(random, 12, 3, 60), np.arange(12)[:, None] % 4 == np.arange(4)
    y = np.column_stack([strengths(0.1 * np.arange(12), column) for column in lit.T])
    w = epoch_weights(X, 12)
    noise = NoiseModel.fit(lag_products(X, w), w.sum(), 12)
    Phi, theta_0, Sigma_0, J = response_prior(noise)
    Lambda = np.kron(inv(Sigma_0), np.eye(J))

    def m(h, n):
        precision, total = n * Phi.T @ Phi + Lambda, h + Lambda @ theta_0
        return total @ inv(precision) @ total / 2 - slogdet(precision)[1] / 2

    z = noise.whiten(X)
    g = np.array([sample_weights(epoch) for epoch in z])[:, -40:]
    weighted = (z[..., -40:] * g[:, None]).reshape(12, -1)
    centred = (y - np.average(y, axis=0, weights=g.mean(axis=1))).T
    expected = [0.7 * (m(Phi.T @ (c @ weighted), g.mean(axis=1) @ c**2) - m(0, 0)) for c in centred]
    learner = UnsupervisedP300(CHANNELS)
    found = [learner.add(*flash) for flash in zip(X, y, strict=True)]
    assert not np.any(found[:-1])
    assert_allclose(found[-1], expected)


def test_ssvep_whitening_17_and_18(random):
    X = background(random, 4, 2, 200)
    X[0, :, 90:110] *= 10
    rows = np.array([stacked(x, t, 15) for x in X for t in range(15, 200)])
    loudness = np.sum(rows**2, axis=1)
    rows *= np.sqrt(np.minimum(1, 3 * np.median(loudness) / loudness))[:, None]
    N, M = len(rows), rows.T @ rows / len(rows)
    blocks = [[M[2 * a : 2 * a + 2, 2 * b : 2 * b + 2] for b in range(16)] for a in range(16)]
    M_s = np.mean([blocks[lag][lag] for lag in range(16)], axis=0)
    separable = np.kron([[np.trace(block @ inv(M_s)) / 2 for block in row] for row in blocks], M_s)
    M = (N * M + 4 * 250 * separable) / (N + 4 * 250)
    A, Q = regress(M + 0.003 * np.diag(M.diagonal()), 2)
    errors = np.array([[x[:, t] - A @ stacked(x, t, 15)[2:] for t in range(15, 200)] for x in X])
    P = np.sum(errors @ inv(Q) * errors, axis=2) / 2
    P_0, decay = np.median(P) * (1 + 1 / 2), np.exp(-1 / (0.1 * 250))
    mean_o, mean_P, g = 0, 0, [0] * 15
    for power in P[0]:
        mean_o, mean_P = decay * mean_o + (1 - decay), decay * mean_P + (1 - decay) * power
        g.append((mean_o + 0.25) / (mean_P / P_0 + 0.25))
    white = whiten(fit_whitener(X, 250.0), X, 250.0)
    assert_allclose(np.mean(white.samples[:, 15:] ** 2, axis=2), P, rtol=1e-3)
    assert_allclose(white.weights[0], g, rtol=1e-4)


def carrier(k, j):
    """(16), for 400 samples."""
    f, phi, t = FLICKER.frequencies[k], FLICKER.phases[k], np.arange(400)
    return np.exp(1j * j * (2 * np.pi * f * t / 250 + np.pi * phi))


@pytest.fixture
def trials(random):
    """Whitened trials of two signals, which respond at the first two harmonics."""
    z = random.standard_normal((12, 400, 2))
    z += [np.outer((carrier(k, 1) + 0.5 * carrier(k, 2)).real, [0.4, 0.2]) for k in LABELS]
    return Whitened(z.astype(np.float32), random.uniform(0.7, 1.3, (12, 400)).astype(np.float32))


def test_phase_locked_term_16_and_19(trials):
    shorter = Whitened(*(values[:, :340] for values in trials))
    templates, k, delta, span = fit_templates(shorter, LABELS, FLICKER), 2, 1, np.arange(60, 380)
    r = sum(np.outer(carrier(k, j), templates["steady"][k, j - 1]).real for j in range(1, 5))
    r[:340] = templates["opening"][k]
    r, z, g = (r @ templates["filters"].T)[span - delta], trials.samples[2, span], trials.weights[2, span]
    m, e, v = g @ np.sum(z * r, axis=1), g @ np.sum(r**2, axis=1), 0.04
    expected = m - e / 2 + v * (m - e) ** 2 / (2 * (1 + v * e)) - np.log(1 + v * e) / 2
    found = locked_evidence(templates, trials, FLICKER, np.array([60]), np.array([380]))
    assert found[2, 0, 0, 3 + delta, k] == pytest.approx(expected, rel=1e-4)


def test_remainder_19a_and_19b(trials):
    z, g = trials.samples.astype(float), trials.weights.astype(float)
    pairs = [(i, j) for i in range(12) for j in range(12) if i != j and LABELS[i] == LABELS[j]]
    W, gz = sum(g[i] @ g[j] for i, j in pairs), z * g[..., None]
    mu, directions = np.linalg.eigh(sum(gz[i].T @ gz[j] for i, j in pairs) / W)
    hertz, Z = np.fft.fftfreq(800, 1 / 250), np.fft.fft(gz @ directions, 800, axis=1)
    smooth = np.exp(-(((np.subtract.outer(hertz, hertz) + 125) % 250 - 125) ** 2) / (2 * 3**2))
    smooth /= smooth.sum(axis=1)
    total = smooth @ np.sum(np.abs(Z) ** 2, axis=0) / np.sum(g**2)
    edge = 2 * np.sqrt(2 * np.mean(total**2) / W)
    assert mu[0] < edge < mu[1]
    H = np.maximum(smooth @ sum(Z[i, :, 1] * Z[j, :, 1].conj() for i, j in pairs).real, 0)
    rho = np.minimum(np.sqrt(mu[1] ** 2 - edge**2) * H / H.mean() / total[:, 1], 1)
    K, own = toeplitz(np.fft.ifft(rho).real[:400]), LABELS == 1
    expected = K @ inv(np.eye(400) + g[own].sum(axis=0)[:, None] * K) @ gz[own].sum(axis=0) @ directions[:, 1]
    found = fit_remainder(trials, np.equal.outer(range(3), LABELS).astype(np.float32), 250.0)
    assert_allclose(found[1], np.outer(expected, directions[:, 1]), atol=0.005)


def test_free_running_term_20_and_21(trials):
    z, g = trials.samples.astype(float), trials.weights.astype(float)

    def amplitude(i, k, j, span=slice(None)):
        return (g[i] * carrier(k, j).conj())[span] @ z[i, span]

    def level(k, j):
        powers = [norm(amplitude(i, k, j)) ** 2 / g[i].sum() for i in np.flatnonzero(k != LABELS)]
        return (np.median(powers) / gamma(2).median()) ** (8 / (8 + 32 / 2))

    def estimate(rows, j, prior, weight):
        a = np.array([amplitude(i, LABELS[i], j) / np.sqrt(level(LABELS[i], j) * g[i].sum()) for i in rows])
        a[(LABELS[rows] == 2) & (j == 5)] = 0  # 105 Hz
        N, ratio, R = len(rows), 2 / len(rows), 0
        values, vectors = np.linalg.eigh(a.T @ a.conj() / N)
        for mu, vector in zip(values, vectors.T, strict=True):
            if mu > (1 + np.sqrt(ratio)) ** 2:
                xi = (mu - 1 - ratio + np.sqrt((mu - 1 - ratio) ** 2 - 4 * ratio)) / 2
                R += (xi**2 - ratio) / (xi + ratio) * np.outer(vector, vector.conj())
        return (N * R / g[rows].sum(axis=1).mean() + weight * prior) / (N + weight)

    def term(j, span):
        pooled = estimate(np.arange(12), j, 10 * np.eye(2) / (j**2 * 250 * 2), 1)
        R = estimate(np.flatnonzero(LABELS == 1), j, pooled + 0.1 * np.trace(pooled) * np.eye(2) / 2, 1.5)
        a, spread = amplitude(4, 1, j, span) / np.sqrt(level(1, j)), np.eye(2) + g[4, span].sum() * R
        return (a.conj() @ R @ inv(spread) @ a).real - slogdet(spread)[1]

    rhythms = fit_rhythms(trials, LABELS, FLICKER)
    found = free_evidence(rhythms, trials, FLICKER, np.array([60]), np.array([380]))
    expected = [sum(term(j, span) for j in range(1, 6)) for span in (slice(60, 380), slice(60))]
    assert_allclose([part[4, 0, 0, 1] for part in found], expected, rtol=1e-3)


@pytest.mark.parametrize("stored", [{"half_trust": 0.1}, {}])
def test_mixture_22_and_23(random, stored):
    L, F, before = random.normal(0, 3, (9, 7, 3)), *random.normal(0, 3, (2, 9, 3))
    gazes, shifts = random.uniform(0.1, 3, 9), random.uniform(0.1, 3, 7)
    alpha_L, alpha_F, q, beta, zeta, T = 0.8, 0.6, 0.7, -1.0, 0.3, 2.5
    trust = T / (T + stored.get("half_trust", 0))
    pi_tau = gazes * np.exp(beta * (np.arange(9) > 0))

    def expected(k):
        L_bar = np.log(np.average(np.exp(0.9 * L[..., k]), axis=1, weights=shifts)) / 0.9
        B = 1 / 2 + np.exp(alpha_F * np.delete(before, k, axis=1)).sum(axis=1) / (2 * (3 - 1))
        either = q * np.exp(trust * alpha_L * L_bar) + (1 - q) * np.exp(alpha_F * F[:, k])
        return np.log(np.average(B * either, weights=pi_tau)) - zeta * T

    settings = np.r_[np.log([alpha_L, alpha_F, q / (1 - q)]), beta, zeta]
    terms = LikelihoodTerms(*(np.array([[part]]) for part in (L, F, before, T)))
    found = combine(Mixture(gazes=gazes, shifts=shifts, settings=settings, **stored), terms)
    assert_allclose(found[0, 0], [expected(k) for k in range(3)])


def test_pooling_23a(random, trials):
    X, E = trials.samples.mT.astype(float), random.normal(0, 3, 3)
    info = EpochInfo(250.0, ("O1", "O2"), LABELS, None, Frequencies(FLICKER.frequencies, FLICKER.phases))
    trca = EnsembleTRCA().fit(X[1:], LABELS[1:], info)
    both = 0.8 * E + 0.3 * trca.decision_function(X[:1, :, :100])[0]
    pooling = Pooling(trca=trca.get_state(), samples=100, weights=np.array([0.8, 0.3]))
    assert_allclose(pool(pooling, X[0], E), both + np.log(np.exp(E).sum() / np.exp(both).sum()))
    X[0, 1, 50] = np.nan
    assert_allclose(pool(pooling, X[0], E), E)


def test_posterior_and_stopping_24():
    prior, pace = np.array([0.2, 0.45, 0.35]), np.array([[0.4, -0.2, 0.1], [0.3, 0.1, -0.3]])
    steps = [EvidenceStep(0.1 * count, 1, count * pace, ("01", "02")) for count in range(1, 20)]

    def probability(step):
        odds = prior * np.exp(step.evidence.sum(axis=0))
        return odds.max() / odds.sum() * (1 - 5 / (5 + odds.sum()))

    last = next(step for step in steps if probability(step) >= 0.9)
    decision = decide(Trace(1, ("A", "B", "C"), 0.9, steps), SpellerOptions(idle=True), prior)
    assert (decision.symbol, decision.seconds) == ("A", last.seconds)
    assert decision.probability == pytest.approx(probability(last))
