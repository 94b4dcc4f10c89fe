"""The c-VEP equations of docs/methods.md, written out plainly with the page's numbers, against the code."""

import numpy as np
import pytest
from numpy.linalg import eigh, eigvalsh, inv, slogdet
from numpy.testing import assert_allclose
from scipy import linalg
from scipy.ndimage import uniform_filter1d
from scipy.special import softmax

from decoder.cvep.blind import log_ratio
from decoder.cvep.edges import edge_trains, reconvolve, regressors, waveforms
from decoder.cvep.noise import Weighed, weigh
from decoder.cvep.response import Attended, fit_response, gather, match
from decoder.cvep.stimulus import CodeSet
from decoder.cvep.tempering import Tempering, temper


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("bit_rate", [59.94, 60, 75, 120, 144, 240, 480])
def test_edges_c1(bit_rate):
    code, length = "1101000110", 200
    expected, level, last, rho_before = np.zeros((8, length + 2)), 0, -np.inf, 1
    for number in range(int(np.ceil(length / 240 * bit_rate))):
        if sign := int(code[number % len(code)]) - level:
            tau, level = number / bit_rate, level + sign
            rho = 1 - np.exp((1 / 60 - (tau - last)) / 0.02)
            sizes = np.outer([1, rho, rho_before, np.exp(-tau / 0.25)], [sign, 1]).ravel()
            expected += np.outer(sizes, np.maximum(1 - np.abs(np.arange(length + 2) - 240 * tau), 0))
            last, rho_before = tau, rho
    assert_allclose(edge_trains(CodeSet((code,), bit_rate), length)[0], expected[:, :length], atol=1e-5)


def test_templates_are_what_the_regressors_predict(random):
    trains, basis = edge_trains(CodeSet(("1101000", "0110"), 75.0), 150), waveforms()
    h = random.standard_normal((8, basis.shape[1], 2))
    expected = [regressors(own, basis) @ h.reshape(-1, 2) for own in trains]
    assert_allclose(reconvolve(trains, basis @ h), expected, atol=1e-4)


def test_a_trials_own_noise_c2(random):
    o = np.arange(900) >= 15
    z = random.standard_normal((900, 3)) * [3, 1, 0.1] * (o * np.linspace(0.5, 2, 900))[:, None]
    g, P0 = 1.0 * o, 0.9
    for _ in range(2):
        values, vectors = eigh(inv((240 * np.eye(3) + (z.T * g) @ z / P0) / (240 + o.sum())))
        Lambda = vectors * np.minimum(values, 2) @ vectors.T
        power = uniform_filter1d(np.einsum("ta,ab,tb->t", z, Lambda, z), 36)
        g = o * (uniform_filter1d(1.0 * o, 36) + 0.5) / (power / (3 * P0) + 0.5)
    found = weigh(z.astype(np.float32), o, P0)
    assert values.max() > 2
    assert_allclose(found.precision, Lambda, atol=1e-5)
    assert_allclose(found.weights, g, atol=1e-4)


def test_response_c3(random):
    trains = edge_trains(CodeSet(("".join(random.choice(list("01"), 120)),), 60.0), 480)[0]
    onset = np.pad(waveforms(onset=True), ((0, 480 - 144), (0, 0)))
    m = np.hstack([regressors(trains, waveforms()), onset]).astype(float)
    z = random.standard_normal((480, 7)) + np.outer(m[:, 3], random.standard_normal(7))
    _, g, Lambda = weigh(z.astype(np.float32), np.ones(480, bool), 1.0)
    G, B, mean = (m.T * g) @ m, (m.T * g) @ z @ Lambda, (np.eye(7) + g.sum() * Lambda) / (1 + g.sum())
    U = linalg.eigh(B.T @ inv(G + np.eye(len(G)) / 0.003) @ B, mean)[1][:, -6:]
    count, expected = waveforms().shape[1], 0
    groups = [*(slice(n * count, (n + 1) * count) for n in range(8)), slice(8 * count, None)]
    for u in U.T:
        V = np.full(len(G), 0.003)
        for _ in range(3):
            C = inv(G + np.diag(1 / V))
            h, determined = C @ B @ u, 1 - C.diagonal() / V
            for own in groups:
                V[own] = (np.sum(h[own] ** 2) + 0.003) / (determined[own].sum() + 1)
        expected += np.outer(m[:, : 8 * count] @ (inv(G + np.diag(1 / V)) @ B @ u)[: 8 * count], u)
    expected *= g.sum() / (g.sum() + 3 * 240)
    found = fit_response(gather({"taps": np.eye(7)[None], "power": 1.0}, [Attended(z.T, trains)]))
    assert_allclose(reconvolve(trains[None], found["edges"])[0] @ found["patterns"].T, expected, atol=2e-3)


def test_evidence_c4(random):
    z, g, U = random.standard_normal((50, 3)), random.uniform(0, 2, 50), random.standard_normal((3, 2))
    Lambda, templates = inv(np.cov(random.standard_normal((3, 20)))), random.normal(0, 0.2, (4, 60, 2))
    alpha, mu, sigma, sigma_delta = 0.8, 1.1, 0.3, 0.9
    gains = np.linspace(-3, 5, 4001)
    prior = softmax(-(((gains - mu) / sigma) ** 2) / 2)

    def likelihood(template, delta):
        r = np.pad(template @ U.T, ((2, 0), (0, 0)))[2 - delta :][:50]
        a, e = (alpha * np.einsum("t,ta,ab,tb", g, x, Lambda, r) for x in (z, r))
        return prior @ np.exp(gains * a - gains**2 * e / 2)

    deltas = np.arange(-2, 3)
    weights = softmax(-((deltas / sigma_delta) ** 2) / 2)
    expected = [np.log(weights @ [likelihood(own, delta) for delta in deltas]) for own in templates]
    matched = match({"patterns": U}, templates, Weighed(z, g, Lambda))
    assert_allclose(temper(Tempering(alpha, mu, sigma, sigma_delta), matched), expected, atol=1e-6)


def test_without_calibration_c5(random):
    m = 3 * random.standard_normal((100, 6))
    z = random.standard_normal((100, 4)) + 0.2 * np.outer(m[:, 0], [1, 0, 0.5, 0])
    G, B, v = m.T @ m, m.T @ z, 0.005
    explained, volume = v * B.T @ inv(np.eye(6) + v * G) @ B, slogdet(np.eye(6) + v * G)[1]
    values = eigvalsh(explained)
    F = 0.85 / 2 * (values[-1] - np.log(1 + (values[-1] - values) / 4).sum() - volume)
    assert log_ratio(G, B) == pytest.approx(F)
    patterns = random.standard_normal((100_000, 4))
    patterns /= np.linalg.norm(patterns, axis=1, keepdims=True)
    each = np.einsum("na,ab,nb->n", patterns, explained, patterns) / 2
    # Against the mean over patterns: it is off by a constant, which all codes share.
    gained = np.log(np.mean(np.exp(2 * each)) / np.mean(np.exp(each)))
    assert gained > 5
    assert (log_ratio(G, np.sqrt(2) * B) - F) / 0.85 == pytest.approx(gained, abs=0.3)
