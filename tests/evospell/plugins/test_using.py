"""A plug-in works wherever a decoder of ours does."""

import json
import subprocess
import sys

import numpy as np
import pytest
from mne.decoding import Vectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline

import evospell as api
from evospell.decoders import P300, SSVEP
from tests.evospell.analysis.evaluation.datasets import add_run
from tests.evospell.plugins.conftest import LDA, template


def spelt(data, decoder, subject="01", **options):
    api.train(data, subject, runs=[1], decoder=decoder, out="m")
    return api.decode(data, subject, 2, model="m", decoder=decoder, **options)


def share_right(result):
    return np.mean([each["symbol"] == each["target"] for each in result["selections"]])


@pytest.mark.parametrize(("kind", "whole"), [("p300", 8.0), ("ssvep", 1.0)])
@pytest.mark.slow
def test_it_spells_with_calibrated_early_stopping(data, plugin, kind, whole):
    result = spelt(data[kind], plugin())
    assert share_right(result) > 0.9
    assert all(each["probability"] > 0.5 for each in result["selections"])
    assert np.mean([each["seconds"] for each in result["selections"]]) < 0.8 * whole


@pytest.mark.slow
def test_a_group_and_a_language_prior_work(data, plugin):
    alone, group = (spelt(data["p300"], plugin(), who, repetitions=1) for who in ("01", ["01", "02"]))
    other = spelt(data["p300"], plugin(), "02", repetitions=1)
    totals = [sum(flash["score"] for flash in each["flashes"]) for each in (alone, other, group)]
    assert totals[2] == pytest.approx(totals[0] + totals[1]) and share_right(group) == 1
    informed = spelt(data["p300"], plugin(), repetitions=1, language="en")
    assert informed["selections"][0]["probability"] != alone["selections"][0]["probability"]


def test_one_that_learns_its_training_set_by_heart_is_not_believed(tmp_path, plugin):
    for _ in range(2):
        add_run(tmp_path / "noise", "01", strength=0)
    name = plugin("from sklearn.neighbors import KNeighborsClassifier as K\ndef build(): return K(1)")
    with pytest.warns(api.ResultWarning, match="too poor"):
        trained = api.train(tmp_path / "noise", "01", runs=[1], decoder=name, out="m")
    result = api.decode(tmp_path / "noise", "01", 2, model="m", decoder=name)
    assert trained["auc"] < 0.7 and max(each["probability"] for each in result["selections"]) < 0.8


def test_it_gets_the_epochs_that_it_asks_for_and_is_told_of_them(data, plugin):
    source = (
        template(fit="np.save('X.npy', X)")
        + """
BAND, EPOCH, SFREQ = (20, 30), (-0.5, 0.5), 80

def build(sfreq, tmin, ch_names, n_times):
    np.save("told.npy", repr((sfreq, tmin, ch_names, n_times)))
    return Template()
"""
    )
    with pytest.warns(api.ResultWarning, match="too poor"):  # that band holds no response
        api.train(data["p300"], "01", decoder=plugin(source), out="m")
    X = np.load("X.npy")
    power = np.mean(np.abs(np.fft.rfft(X * np.hanning(80))) ** 2, axis=(0, 1))  # by Hz
    assert X.shape[1:] == (4, 80) and power[25] > 100 * power[5] and 1 < X.std() < 5
    assert np.load("told.npy") == "(80.0, -0.5, ['Fz', 'Pz', 'O1', 'O2'], 80)"


def test_for_flicker_it_is_told_the_frequencies_and_may_fix_its_window(data, plugin):
    source = """
        import numpy as np
        from sklearn.base import BaseEstimator
        EPOCH = (0.1, 0.9)

        class Power(BaseEstimator):
            def __init__(self, sfreq=None, frequencies=None):
                self.sfreq, self.frequencies = sfreq, frequencies
            def fit(self, X, y):
                return self
            def decision_function(self, X):
                waves = np.exp(2j * np.pi * np.outer(np.arange(X.shape[2]) / self.sfreq, self.frequencies))
                return np.abs(X @ waves).sum(axis=1)

        def build():
            return Power()
    """
    result = spelt(data["ssvep"], plugin(source))
    assert share_right(result) == 1 and min(each["seconds"] for each in result["selections"]) == 0.8
    with pytest.warns(api.ResultWarning, match="never abstains"):
        api.decode(data["ssvep"], "01", 2, model="m", decoder="mine.py", idle=True)


@pytest.mark.slow
def test_evaluate_takes_names_files_and_estimators_alike(data, plugin):
    strong, weak = (make_pipeline(Vectorizer(), LogisticRegression(C=C)) for C in (1, 1e-9))
    decoders = ["lda", plugin(), "mine.py:shrinkage=0.1,1", strong, weak]
    scores = api.evaluate(data["p300"], decoders, subjects="01").query("subject == '01'").set_index("decoder")
    pipeline = "Vectorizer+LogisticRegression"
    assert list(scores.index) == [
        "lda",
        "mine.py",
        "mine.py:shrinkage=0.1",
        "mine.py:shrinkage=1",
        pipeline,
        f"{pipeline} (2)",
    ]
    assert scores.auc.min() > 0.85 and scores.auc[pipeline] != scores.auc[f"{pipeline} (2)"]
    flashes = spelt(data["p300"], "mine.py")["flashes"]
    assert scores.auc["mine.py"] == pytest.approx(
        roc_auc_score(*zip(*((f["attended"], f["score"]) for f in flashes), strict=True))
    )
    assert not hasattr(strong[-1], "coef_") and not (data["p300"] / "derivatives").exists()


@pytest.mark.parametrize(("kind", "ours"), [("p300", P300), ("ssvep", SSVEP)])
@pytest.mark.slow
def test_our_own_classifiers_are_decoders_too(data, kind, ours):
    decoders = {"name": "default", "bare": ours(), "step": make_pipeline(ours(sfreq=100, tmin=-0.1))}
    scores = api.evaluate(data[kind], decoders, subjects=["01"]).query("subject == '01'").set_index("decoder")
    assert scores.itr["bare"] == scores.itr["name"] and scores.auc["step"] > 0.9
    assert scores.symbol_accuracy["step"] > 0.7


@pytest.mark.slow
def test_each_has_its_own_neighbours_as_they_are_now(data, plugin, evospell):
    def aucs():
        both = "--decoder", "a/mine.py", "--decoder", "b/mine.py"
        out = evospell("evaluate", data["p300"], *both, "--subject", "01", "--json", "--out", "r")[1]
        return [row["auc"] > 0.9 for row in json.loads(out)["scores"] if row["subject"] == "01"]

    for folder, step in ("a", +1), ("b", -1):
        plugin(
            template(score="import knobs; X = X[..., :: knobs.STEP]; print('chatter')"), f"{folder}/mine.py"
        )
        plugin(f"STEP = {step:+}", f"{folder}/knobs.py")
    assert aucs() == [True, False]
    plugin("STEP = -1", "a/knobs.py")
    assert aucs() == [False, False] and "knobs" not in sys.modules


def test_a_neighbouring_package_leaves_no_module_behind(data, plugin):
    plugin("STEP = 1", "knobs/time_axis.py")
    name = plugin(template(score="from knobs.time_axis import STEP; X = X[..., ::STEP]"))
    assert api.train(data["p300"], "01", runs=[1], decoder=name, out="m")["auc"] > 0.9
    assert not {"knobs", "knobs.time_axis"} & set(sys.modules)
    plugin("from . import time_axis; 1 / 0", "knobs/__init__.py")  # Python drops the package alone
    with pytest.raises(api.Error, match="ZeroDivisionError"):
        api.train(data["p300"], "01", runs=[1], decoder=name, out="failed")
    assert not {"knobs", "knobs.time_axis"} & set(sys.modules)


@pytest.mark.slow
def test_one_that_is_made_at_the_top_of_its_file_is_copied_for_each_fit(data, plugin):
    shared = LDA + "\nMADE = build()\ndef build(): return MADE"
    assert spelt(data["p300"], plugin(shared), ["01", "02"]) == spelt(data["p300"], plugin(LDA), ["01", "02"])


def test_scores_from_predict_and_a_search_on_all_cores_work(data, plugin):
    ridge = "from sklearn.linear_model import Ridge\ndef build(): return Ridge(1e4)"
    search = (
        template()
        + """
from sklearn.model_selection import GridSearchCV
Template.predict = lambda self, X: self.decision_function(X)
def build(): return GridSearchCV(Template(), {}, scoring=lambda *_: 0, cv=2, n_jobs=2, error_score="raise")
"""
    )
    scores = api.evaluate(data["p300"], [plugin(ridge, "ridge.py"), plugin(search)], subjects="01")
    assert len(scores) == 4 and scores.auc.min() > 0.9


def test_wishes_on_an_object_count(data):
    whole, late = (make_pipeline(Vectorizer(), LogisticRegression()) for _ in range(2))
    late[-1].EPOCH = (0.6, 0.7)
    scores = (
        api.evaluate(data["p300"], {"whole": whole, "late": late}, subjects="01")
        .groupby("decoder")
        .auc.mean()
    )
    assert scores["whole"] > 0.9 and scores["late"] < 0.8


@pytest.mark.slow
def test_our_classifier_in_a_plug_in_is_told_where_its_epochs_start(data, plugin):
    source = "from evospell.decoders import P300\nEPOCH = (-1, 0.5)\ndef build({}): return P300({})"
    told, filled = (
        spelt(data["p300"], plugin(source.format(*how))) for how in (("tmin", "tmin=tmin"), ("", ""))
    )
    assert told == filled and share_right(told) == 1
    with pytest.raises(api.Error, match="gives P300 the tmin 0, and its epochs have -1"):
        spelt(data["p300"], plugin(source.format("", "tmin=0")))


@pytest.mark.parametrize(
    ("kind", "source", "warning"),
    [
        ("p300", template(score="X = -X"), "check its sign"),
        (
            "p300",
            LDA + "from sklearn.tree import *\ndef build(): return ExtraTreeClassifier()",
            "holds its training EEG",
        ),
        ("ssvep", LDA + "BAND = (1, 14)", "ends below the flicker at 15 Hz"),
    ],
)
@pytest.mark.slow
def test_training_says_what_its_author_should_know(data, plugin, kind, source, warning):
    with pytest.warns(api.ResultWarning) as caught:
        api.train(data[kind], "01", runs=[1], decoder=plugin(source), out="m")
    assert any(warning in str(each.message) for each in caught)


@pytest.mark.parametrize("name", ["decoder.py", "sessions.py"])
@pytest.mark.slow
def test_it_may_have_the_name_of_one_of_our_packages(data, plugin, name):
    plugin(name=name)
    script = f"""
        import evospell
        print(evospell.evaluate({str(data["p300"])!r}, ["{name}"], jobs=2).auc.min() > 0.9)
        from {name[:-3]} import build
    """
    done = subprocess.run([sys.executable, plugin(script, "script.py")], capture_output=True, text=True)
    assert done.stdout == "True\n" and "Name it by its path" in done.stderr


def test_an_installed_package_registers_one_by_entry_point(data, plugin, evospell, monkeypatch, tmp_path):
    plugin(LDA.replace("def build", "def make"), "lab_methods.py")
    plugin("Metadata-Version: 2.1\nName: lab-methods\nVersion: 1", "lab_methods-1.dist-info/METADATA")
    points = "[evospell.decoders]\nLab-LDA = lab_methods:make\nlda = absent"
    plugin(points, "lab_methods-1.dist-info/entry_points.txt")
    monkeypatch.syspath_prepend(tmp_path)
    listed = evospell("list", "decoders")[1]
    assert "lab_methods:make" in listed and "absent" not in listed and "lab_methods" not in sys.modules
    assert share_right(spelt(data["p300"], "lab-lda")) == 1
    del sys.modules["lab_methods"]
    with pytest.raises(api.Error, match="--decoder lab-lda"):
        api.decode(data["p300"], "01", 2, model="m")
    assert "lab_methods" not in sys.modules and share_right(spelt(data["p300"], "lda")) == 1


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = (", "failed while loading: SyntaxError"),
        ("\nimport absent", "failed while loading, at line 2: ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit: 3"),
        ("", "has no function build"),
        ("def build(): return 3", "gives 3, which is no classifier"),
        ("from sklearn.svm import SVC\ndef build(): return SVC", "which is no classifier"),
        ("def build(needed): pass", "missing 1 required"),
        (LDA + "BAND = 20", "BAND = 20"),
        (LDA + "EPOCH = (0.8, 0)", "two rising numbers"),
        (LDA + "BAND = (1, 40)\nSFREQ = 50", "Keep BAND under 22.5 Hz"),
        (LDA + "KIND = 'SSVEP'", "is for SSVEP, and these runs are P300"),
        (template() + "Template.__init__ = lambda self, k=1: None", "failed while listing its parameters"),
        (
            template("SHARED[:] = [X[y == 1].mean(0)]", "X = X * SHARED[0]") + "SHARED = []",
            "labels would leak",
        ),
        (template(fit="1 / 0"), "failed while fitting, at line 7: ZeroDivisionError"),
        (template(score="return np.full(len(X), np.nan)"), "NaN or infinite"),
        (template(score="return np.zeros((len(X), 3))"), "gave scores of shape"),
        (template(score="X = X - X.mean(axis=0)"), "among other epochs than alone"),
        (template(score="X = X + np.random.default_rng().normal(0, 9, X.shape)"), "from call to call"),
    ],
)
def test_a_faulty_one_is_named_with_its_fault(data, plugin, evospell, source, message):
    code, out, err = evospell(
        "train", data["p300"], "--subject", "01", "--decoder", plugin(source), "--out", "m"
    )
    assert (code, out) == (1, "") and "Error: The plug-in mine.py" in err and message in err


def test_it_may_have_the_name_of_the_library_that_it_uses(data, plugin):
    assert share_right(spelt(data["p300"], plugin(name="sklearn.py"))) == 1


def test_a_neighbour_that_our_package_hides_is_named(data, plugin):
    plugin("make = None", "decoder.py")
    with pytest.raises(api.Error, match=r"Rename the decoder\.py beside it"):
        api.train(data["p300"], "01", decoder=plugin("from decoder import make"), out="m")


def test_a_pool_that_it_would_ignore_is_refused(data, plugin):
    with pytest.raises(api.Error, match="cannot learn from a pool"):
        api.train(data["p300"], "01", decoder=plugin(), pool=data["p300"], out="m")


def test_a_failing_or_slow_one_does_not_stop_an_evaluation(data, plugin):
    broken = plugin(template(score="1 / 0"), "broken.py")
    first_three = "self.calls = getattr(self, 'calls', 0) + 1; wait = len(X) == 1 and self.calls < 4"
    slow = plugin("import time" + template(score=f"{first_three}; time.sleep(0.45 * wait)"), "slow.py")
    with pytest.warns(api.ResultWarning) as caught:
        scores = api.evaluate(data["p300"], [broken, slow], subjects="01")
    notes = " ".join(str(warning.message) for warning in caught)
    assert set(scores.decoder) == {"slow.py"}
    assert "broken.py failed while scoring" in notes and "slow.py is too slow for live spelling" in notes
