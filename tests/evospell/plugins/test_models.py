"""A plug-in's model holds arrays and JSON, and opening it runs only what the user names."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import evospell
from decoder import registry
from decoder.archive import read_archive, write_archive
from decoder.model import Model
from decoder.playback import gather_evidence
from decoder.training import train
from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from tests.evospell.plugins.conftest import LDA, template

IMPORTS = """
import numpy as np
from mne.decoding import Scaler, Vectorizer
from sklearn import calibration, ensemble, linear_model, model_selection, neural_network, svm
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
"""
LAZY_NETWORK = """
from sklearn.base import BaseEstimator

class Net(BaseEstimator):
    def fit(self, X, y):
        import torch
        self.lstm_, self.out_ = torch.nn.LSTM(X.shape[2], 3), torch.nn.Linear(3, 1)
        self.optimiser_ = torch.optim.SGD(self.out_.parameters())
        return self

    def predict_proba(self, X):
        import torch
        hidden = self.lstm_(torch.tensor(X).float().transpose(0, 1))[0][-1]
        return self.out_(hidden).sigmoid().detach().numpy()

def build():
    return Net()
"""


def of(expression):
    return f"{IMPORTS}\ndef build():\n    return {expression}"


@pytest.mark.parametrize(
    ("source", "refits"),
    [
        (of("make_pipeline(Scaler(scalings='mean'), Vectorizer(), PCA(9), svm.SVC())"), False),
        (
            of("make_pipeline(FunctionTransformer(lambda X: X[:, 1, ::4]), linear_model.SGDClassifier())"),
            False,
        ),
        (
            of("model_selection.GridSearchCV(linear_model.RidgeClassifier(), {'alpha': [1, 1e4]}, cv=2)"),
            False,
        ),
        (of("neural_network.MLPClassifier((3,), solver='lbfgs', tol=1)"), False),
        (of("ensemble.RandomForestClassifier(5)"), True),
        (template().replace("(BaseEstimator)", ""), False),
        (LAZY_NETWORK, False),
    ],
    ids=["svm", "lambda", "search", "mlp", "forest", "no base class", "torch"],
)
@pytest.mark.slow
def test_a_stored_model_scores_as_the_fitted_one_did(data, plugin, source, refits):
    if "torch" in source:
        pytest.importorskip("torch", reason="the deep extra is absent")
    name = plugin(source)
    calibration, test = map(load, find_runs(data["p300"], subject="01"))
    model = train([[calibration]], name)
    before = [each.score for each in gather_evidence(model, [test]).scores]
    model.save("m")
    opened = Model.load("m", registry.find_plugin(name))
    after = [each.score for each in gather_evidence(opened, [test]).scores]
    assert after == [each.score for each in gather_evidence(model, [test]).scores]
    np.testing.assert_allclose(after, before, atol=1e-6)
    assert np.ptp(after) > 0
    assert ("X" in read_archive(Path("m"))["readers"][0]["state"]["classifiers"][0]) == refits
    with zipfile.ZipFile("m") as archive:
        assert all(
            name == "model.json" or np.load(archive.open(name)).dtype != object for name in archive.namelist()
        )


@pytest.mark.slow
def test_it_opens_in_a_process_that_has_fitted_nothing(data, plugin):
    pytest.importorskip("torch", reason="the deep extra is absent")
    name = plugin(LAZY_NETWORK)
    with pytest.warns(evospell.ResultWarning, match="too poor"):
        evospell.train(data["p300"], "01", runs=[1], decoder=name, out="m")
    command = "-m", "evospell", "decode", data["p300"], "--subject=01", "--run=2", "--model=m", "--json"
    printed = json.loads(subprocess.check_output([sys.executable, *command, "--decoder", name]))
    here = evospell.decode(data["p300"], "01", 2, model="m", decoder=name)
    assert [each["score"] for each in printed["flashes"]] == [each["score"] for each in here["flashes"]]


def test_one_that_cannot_be_stored_is_refused_and_leaves_no_file(data, plugin, tmp_path):
    fit = "noise = np.random.default_rng().normal(size=X.shape[1:]); self.apply_ = lambda X: X * noise"
    with pytest.raises(evospell.Error, match=r"mine\.py cannot be stored.*Seed"):
        evospell.train(data["p300"], "01", decoder=plugin(template(fit, "X = self.apply_(X)")), out="m")
    assert [path.name for path in tmp_path.iterdir()] == ["mine.py"]


@pytest.fixture
def trained(data, plugin):
    """Decodes with the model of a template plug-in."""
    evospell.train(data["p300"], "01", runs=[1], decoder=plugin(template()), out="m")
    return lambda **options: evospell.decode(data["p300"], "01", 2, model="m", **options)


def test_the_file_alone_runs_no_plug_in(trained, plugin):
    plugin("open('ran', 'w').close()")
    with pytest.raises(evospell.Error, match=r"brings no code.*--decoder mine\.py"):
        trained()
    document = read_archive(Path("m"))
    del document["readers"][0]["plugin"]
    write_archive(Path("m"), document)
    with pytest.raises(evospell.Error, match=r"There is no decoder 'mine\.py'"):
        trained()
    assert not Path("ran").exists()


@pytest.mark.parametrize("stored", ["subprocess:Popen", "pathlib:PosixPath", "payload:Thing"])
def test_the_file_can_name_no_other_class_or_module(trained, plugin, stored):
    plugin("open('ran', 'w').close()", "payload.py")
    document = read_archive(Path("m"))
    document["readers"][0]["state"]["classifiers"][0]["nodes"][-1][1] = stored
    write_archive(Path("m"), document)
    with pytest.raises(evospell.Error, match=f"neither defines nor imports {stored}"):
        trained(decoder="mine.py")
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (LDA, "builds LinearDiscriminantAnalysis, and the model holds Template"),
        (template(score="X = -X"), "no longer gives the scores"),
        (template() + "BAND = (2, 9)", "another band"),
    ],
)
def test_another_plug_in_or_a_changed_one_is_refused(trained, plugin, source, message):
    with pytest.raises(evospell.Error, match=message):
        trained(decoder=plugin(source))


def test_a_moved_plug_in_with_a_new_comment_still_opens_its_model(trained, plugin):
    before = trained(decoder="mine.py")
    assert trained(decoder=plugin("# moved" + template(), "elsewhere/other.py")) == before


def test_a_scripts_classifier_opens_its_model_and_so_does_a_file_that_builds_it(data, plugin):
    classifier = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.5)
    evospell.train(data["p300"], "01", runs=[1], decoder=classifier, out="m")
    results = [
        evospell.decode(data["p300"], "01", 2, model="m", decoder=each) for each in (classifier, plugin())
    ]
    assert results[0] == results[1] and results[0]["text"] == "ABCD"
    with pytest.raises(evospell.Error, match="Give the same classifier"):
        evospell.decode(data["p300"], "01", 2, model="m")


def test_a_decoder_that_the_model_lacks_is_never_passed_over(data, plugin):
    evospell.train(data["p300"], "01", runs=[1], decoder="lda", out="m")
    for options, message in [
        ({"model": "m", "decoder": plugin()}, "not with the plug-in mine.py"),
        ({"model": "m", "decoder": "default"}, "trained as lda, not as default"),
        ({"model": "m", "decoder": "lda:rule=paper"}, "not as lda:rule=paper"),
        ({"decoder": "mine.py"}, "Without a model"),
    ]:
        with pytest.raises(evospell.Error, match=message):
            evospell.decode(data["p300"], "01", 2, **options)
