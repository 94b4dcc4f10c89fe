"""Plug-ins for c-VEP, bit by bit and by whole trials."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import evospell as api
from benchmarks.scoring import load_people, outcomes
from decoder import registry
from decoder.cvep import plugin_bits
from decoder.cvep.stimulus import CodeSet
from decoder.model import Model
from decoder.playback import decode
from decoder.plugins.plugin import PluginError
from decoder.speller import SpellerOptions
from decoder.training import train
from decoder.trials.temperatures import window_temperatures
from evospell.analysis.runs import load_pool
from evospell.decoders import CVEP
from tests.evospell.codes import CODES, OTHER_CODES, add_code_run
from tests.evospell.plugins.conftest import LDA, template

# It predicts the mean channel from the code's recent bits.
WHOLE = """
import numpy as np
from scipy.linalg import toeplitz
from sklearn.base import BaseEstimator
SFREQ = 120

class Regression(BaseEstimator):
    def __init__(self, codes=None, bit_rate=None):
        self.codes, self.bit_rate = codes, bit_rate

    def lagged(self, code, n):
        bits = np.resize(list(map(int, code)), 2 * n)[(np.arange(n) * self.bit_rate // SFREQ).astype(int)]
        return toeplitz(bits - 0.5, np.zeros(20))

    def fit(self, X, y):
        design = np.vstack([self.lagged(self.codes[label], X.shape[2]) for label in y])
        self.response_, self.n_ = np.linalg.lstsq(design, X.mean(axis=1).ravel())[0], X.shape[2]
        return self

    def decision_function(self, X):
        templates = np.array([self.lagged(code, X.shape[2]) @ self.response_ for code in self.codes])
        return -np.sum((X.mean(axis=1)[:, None] - templates) ** 2, axis=2)

def build():
    return Regression()
"""
SETTER = WHOLE + "Regression.set_codes = Regression.__init__\n"
ONE_LENGTH = SETTER.replace(
    "        templates =", "        assert X.shape[2] == self.n_\n        templates ="
)
CHANGED_BY_SCORING = SETTER.replace(
    "        templates =", "        self.response_ *= -1 if X.shape[2] == 60 else 1\n        templates ="
).replace("return -np.sum(", "templates *= -1 if X.shape[2] == 60 else 1\n        return -np.sum(")
SEARCH = (
    SETTER
    + """
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
def build(codes, bit_rate):
    return GridSearchCV(make_pipeline(Regression(codes, bit_rate)), {}, scoring=lambda *_: 0, cv=2)
"""
)
OURS = "from evospell.decoders import CVEP\ndef build(): return CVEP()"


@pytest.fixture(scope="module")
def codes(tmp_path_factory):
    """One code is attended in run 1. Run 2 deals the codes anew, run 3 has others, and run 4 is slower."""
    root = tmp_path_factory.mktemp("cvep")
    add_code_run(root, "A" * 12)
    add_code_run(root, "DCBA", dealt=True)
    add_code_run(root, "BADC", OTHER_CODES, dealt=True)
    add_code_run(root, "ABCD", bit_rate=59.0)
    return root


@pytest.fixture(scope="module")
def runs(codes):
    return load_pool(codes, "cvep")[0]


def spelt(model, run):
    return "".join(each.symbol for each in decode(model, [run], SpellerOptions(window=1.0)).decisions)


@pytest.mark.parametrize(
    "source",
    [LDA, SETTER, ONE_LENGTH, CHANGED_BY_SCORING, SEARCH, pytest.param(OURS, marks=pytest.mark.slow)],
    ids=["bits", "whole", "one length", "changed by scoring", "search", "ours"],
)
@pytest.mark.slow
def test_its_model_spells_codes_that_were_never_attended_or_shown(codes, runs, plugin, source):
    name = plugin(source)
    api.train(codes, "01", runs=[1], decoder=name, out="m")
    result = api.decode(codes, "01", 2, model="m", decoder=name, threshold=0.999)
    assert result["text"] == "DCBA" and np.mean([each["seconds"] for each in result["selections"]]) < 1.2
    model = Model.load("m", registry.find_plugin(name))
    assert [spelt(model, run) for run in runs[2:]] == ["BADC", "ABCD"]


def test_one_that_cannot_be_told_other_codes_refuses_them(runs, plugin):
    model = train([runs[:1]], plugin(WHOLE))
    assert spelt(model, runs[1]) == "DCBA"
    for run, change in (runs[2], "other codes than"), (runs[3], "59 bits a second, and its calibration 60"):
        with pytest.raises(PluginError, match=f"mine.py cannot score this run, which shows {change}"):
            spelt(model, run)


@pytest.mark.parametrize("source", [LDA, WHOLE], ids=["bits", "whole"])
def test_it_calibrates_on_several_sets_of_codes(runs, plugin, source):
    model = train([[runs[0], runs[2]]], plugin(source))
    assert model.cross_validation.expected_accuracy > 0.9 and spelt(model, runs[1]) == "DCBA"


def test_one_that_only_learns_waveforms_is_judged_on_the_codes_that_it_will_meet(tmp_path, plugin):
    source = (
        WHOLE
        + """
class Regression(Regression):
    def fit(self, X, y):
        self.means_ = np.array([X[y == k].sum(axis=0) / max(sum(y == k), 1) for k in range(len(self.codes))])
        return self
    def decision_function(self, X):
        return np.tensordot(X, self.means_[..., : X.shape[2]], ((1, 2), (1, 2)))
"""
    )
    add_code_run(tmp_path / "data", "ABCD" * 3)
    add_code_run(tmp_path / "data", "ABCD", OTHER_CODES)
    first, second = load_pool(tmp_path / "data", "cvep")[0]
    assert train([[first]], plugin(source)).cross_validation.expected_accuracy > 0.9
    second = replace(second, stimuli=second.stimuli[:1])  # which leaves three codes unattended
    assert "too poor" in train([[first, second]], plugin(source)).cross_validation.warning


def test_bits_are_bounded_in_training_and_scored_once(runs, plugin, monkeypatch):
    monkeypatch.setattr(plugin_bits, "_MOST_BITS", 600)
    name = plugin(
        template(fit="FITTED.append(X.shape)", score="SCORED.append(len(X))") + "FITTED, SCORED = [], []"
    )
    decoder = train([runs[:1]], name).main.decoder
    seen, shown = decoder.plugin.namespace(), CodeSet(tuple(CODES), 60.0)
    assert max(seen.FITTED) == (600, 3, 24)
    epoch = np.random.default_rng(0).standard_normal((3, 120))
    seen.SCORED.clear()
    *_, grown = (decoder.evidence(epoch[:, :n], shown) for n in (60, 90, 120))
    assert seen.SCORED == [19, 15, 15]
    epoch[0, 30] += 9  # as when a channel is repaired
    assert not np.allclose(decoder.evidence(epoch, shown), grown) and seen.SCORED[3:] == [49]
    epoch[0, 30] -= 9
    np.testing.assert_allclose(decoder.evidence(epoch, shown), grown)


@pytest.mark.slow
def test_one_that_learns_noise_by_heart_is_not_believed(tmp_path, plugin):
    for _ in range(2):
        add_code_run(tmp_path / "noise", "ABCD" * 4, strength=0)
    first, second = load_pool(tmp_path / "noise", "cvep")[0]
    model = train(
        [[first]], plugin("from sklearn.neighbors import KNeighborsClassifier as K\nbuild = lambda: K(1)")
    )
    decisions = decode(model, [second], SpellerOptions()).decisions
    assert "too poor" in model.cross_validation.warning
    assert np.mean([each.probability for each in decisions]) < 0.5


@pytest.mark.parametrize("power", [0, -1, 1])
def test_temperatures_recover_the_likelihood_from_any_scale(power):
    random, spans, y = np.random.default_rng(0), np.array([1.0, 2, 4, 8, 64, 128]), np.arange(400) % 8
    noise = np.sqrt(spans)[:, None, None] * random.standard_normal((6, 400, 8))
    likelihoods = spans[:, None, None] * np.eye(8)[y] + noise
    scale = 7 * spans**power
    found = window_temperatures(scale[:, None, None] * likelihoods, y, spans) * scale
    np.testing.assert_allclose(found, 1, rtol=0.2)


@pytest.mark.slow
def test_evaluate_takes_our_classifier(tmp_path):
    for targets in "ABAB" * 2, "CDCD" * 2:
        add_code_run(tmp_path, targets)
    decoders = {"name": "default", "bare": CVEP(), "step": make_pipeline(CVEP(sfreq=120, tmin=-0.1))}
    scores = api.evaluate(tmp_path, decoders).query("subject == '01'").set_index("decoder")
    assert scores.itr["bare"] == scores.itr["name"] and scores.symbol_accuracy["step"] > 0.8


@pytest.mark.parametrize(
    ("source", "used", "message"),
    [
        (WHOLE + "Regression.set_codes = lambda *_: None", [1], "does not follow set_codes"),
        (WHOLE + "Regression.set_codes = lambda *_: 1 / 0", [1], "failed while running set_codes, at line"),
        (OURS.replace("CVEP()", "CVEP(codes=['01', '10'])"), [1], "gives CVEP its own codes"),
        (OURS.replace("CVEP()", "CVEP(bit_rate=120)"), [1], "gives CVEP its own bit_rate"),
        (WHOLE, [1, 4], "takes one bit rate, and these runs have 59 and 60"),
        (LDA + "EPOCH = (0, 1.5)", [1], "Shorten its EPOCH"),
        (LDA + "KIND = 'ssvep'", [1], "is for SSVEP, and these runs are CVEP"),
    ],
)
def test_a_faulty_one_is_named_with_its_fault(codes, plugin, source, used, message):
    with pytest.raises(api.Error, match=f"The plug-in mine.py .*{message}"):
        api.train(codes, "01", runs=used, decoder=plugin(source), out="m")


def test_an_ordinary_classifier_is_honest_on_real_eeg_of_one_attended_code(real_data, plugin):
    (person,) = load_people(real_data / "cvep-medusa", "cvep")
    model = train([person.calibration], plugin(LDA), params={"shrinkage": 0.02})
    results = [
        each
        for run in person.tests
        for each in outcomes(run, decode(model, [run], SpellerOptions()).decisions)
    ]
    right = np.mean([each.decision.symbol == each.target for each in results])
    assert right > 0.85 and abs(np.mean([each.decision.probability for each in results]) - right) < 0.1
    assert np.mean([each.decision.shown for each in results]) < 1
