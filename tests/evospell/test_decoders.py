"""The defaults as scikit-learn classifiers, in other people's tools."""

import pickle
import warnings

import numpy as np
import pytest
from mne.decoding import Scaler
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import evospell
from evospell.decoders import P300, SSVEP
from tests.evospell.analysis.evaluation.datasets import add_run

HERTZ = (8.0, 10.0, 13.0)


def flashes(rate=128, tmin=-0.4, tmax=0.8, seed=0, count=120):
    """Volts, with an offset, and one target in five."""
    times, y = np.arange(round(tmin * rate), round(tmax * rate)) / rate, np.arange(count) % 5 == 0
    noise = np.random.default_rng(seed).standard_normal((count, 3, len(times))) * np.sqrt(rate / 128)
    wave = np.outer([1, 0.7, 0.2], np.exp(-(((times - 0.3) / 0.05) ** 2)))
    return 1e-5 * (noise + y[:, None, None] * wave) + 0.02, y.astype(int)


def trials(rate=128, tmin=0.0, tmax=1.0, seed=0, hertz=HERTZ):
    times, y = np.arange(round(tmin * rate), round(tmax * rate)) / rate, np.arange(24) % len(hertz)
    noise = np.random.default_rng(seed).standard_normal((24, 3, len(times))) * np.sqrt(rate / 128)
    waves = np.sin(2 * np.pi * np.outer(np.take(hertz, y), times)) * (times > 0.1)
    return 1e-5 * (noise + 0.6 * waves[:, None]) + 0.02, y


@pytest.mark.parametrize("span", [(64, 0, 0.6), (128, -0.4, 0.8), (250, 0.1, 0.5), (1000, -1, 1.5)])
def test_p300_at_any_rate_and_span(span):
    classifier, (X, y) = P300(*span[:2]).fit(*flashes(*span)), flashes(*span, seed=1)
    assert roc_auc_score(y, classifier.decision_function(X)) > 0.9


@pytest.mark.parametrize("span", [(64, 0, 1), (256, -0.5, 1), (1000, 0.14, 1.14), (128, 2, 3)])
def test_ssvep_at_any_rate_and_span(span):
    assert SSVEP(*span[:2], frequencies=HERTZ).fit(*trials(*span)).score(*trials(*span, seed=1)) > 0.9


@pytest.mark.parametrize(
    ("classifier", "make"), [(P300(128, -0.4), flashes), (SSVEP(128, frequencies=HERTZ), trials)]
)
@pytest.mark.slow
def test_they_are_plain_classifiers(classifier, make):
    (X, y), (unseen, _) = make(), make(seed=1)
    with pytest.raises(NotFittedError):
        classifier.predict(X)
    assert cross_val_score(make_pipeline(Scaler(scalings="mean"), classifier), X, y, cv=2).min() > 0.85
    search = GridSearchCV(classifier, {"band": [(18, 19), None]}, cv=2, scoring="neg_log_loss").fit(X, y)
    assert search.best_params_ == {"band": None}
    fitted, untouched = search.best_estimator_, X.copy()
    probabilities = fitted.predict_proba(unseen)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)
    np.testing.assert_array_equal(probabilities.argmax(axis=1), fitted.predict(unseen))
    np.testing.assert_allclose(fitted.predict_proba(unseen[3:4]), probabilities[3:4], atol=1e-9)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(unseen), probabilities)
    np.testing.assert_allclose(
        clone(fitted).fit(X * 1e6, y).predict_proba(unseen * 1e6), probabilities, atol=1e-3
    )
    np.testing.assert_array_equal(X, untouched)
    assert type(fitted).__module__ == "evospell.decoders"


@pytest.mark.parametrize("labels", [(0, 1), (2, 1), ("NonTarget", "Target"), ("standard", "oddball")])
def test_p300_finds_the_target_under_any_labels_and_order(labels):
    (X, y), (unseen, truth) = flashes(), flashes(seed=1)
    order = np.argsort(y, kind="stable")
    classifier = P300(128, -0.4).fit(X[order], np.take(labels, y[order]))
    assert classifier.target_ == labels[1] and classifier.score(unseen, np.take(labels, truth)) > 0.9
    assert roc_auc_score(np.take(labels, truth), classifier.decision_function(unseen)) > 0.9


def test_ssvep_reads_frequencies_from_labels_and_knows_rest():
    names, hertz = np.array(["8", "10.0", "13", "rest"]), (*HERTZ, 0)
    (X, y), (unseen, truth) = trials(hertz=hertz), trials(hertz=hertz, seed=1)
    classifier = SSVEP(128).fit(X, names[y])
    assert classifier.frequencies_ == [10, 13, 8, None] and classifier.score(unseen, names[truth]) > 0.9


def test_frequencies_in_the_wrong_order_are_noticed():
    X, y = (np.concatenate(parts) for parts in zip(trials(), trials(seed=1), strict=True))
    with pytest.warns(
        evospell.ResultWarning, match="1 responds at 10 Hz, not 13; 2 responds at 13 Hz, not 10"
    ):
        SSVEP(128, frequencies=[8, 13, 10]).fit(X, y)


def test_lost_samples_and_a_dead_channel_cost_no_more_than_themselves():
    (X, y), (unseen, truth) = flashes(), flashes(seed=1)
    X[:, 2], X[1], unseen[0], unseen[1:, :, 5] = 0, np.nan, np.nan, np.nan
    with pytest.warns(evospell.ResultWarning, match="Oz .flat"):
        classifier = P300(128, -0.4, ["Pz", "Cz", "Oz"]).fit(X, y)
    assert classifier.predict_proba(unseen)[0, 1] == pytest.approx(0.2)
    assert roc_auc_score(truth[1:], classifier.decision_function(unseen[1:])) > 0.9


@pytest.mark.parametrize(
    ("classifier", "data", "message"),
    [
        (P300(), flashes(), "does not tell its rate"),
        (P300(512, -0.4), flashes(), "run from -0.4 to -0.101 s"),
        (P300(128, -400), flashes(), "Check those two"),
        (P300(128, -0.4, ["Cz"]), flashes(), "3 channels, and ch_names has 1"),
        (P300(128, -0.4, band=(9, 2)), flashes(), "two rising frequencies"),
        (P300(128, -0.4), (flashes()[0][:, 0], flashes()[1]), "n_epochs, n_channels, n_times"),
        (P300(128, -0.4), (flashes()[0], [0, 1]), "one label each"),
        (P300(128, -0.4), (0 * flashes()[0], flashes()[1]), "flat"),
        (P300(128, -0.4), flashes(count=10), "One class has 2 epochs"),
        (P300(128), trials(), "3 classes"),
        (SSVEP(128), trials(), "name no frequencies"),
        (SSVEP(128), (trials()[0], np.take(["1", "2", "3"], trials()[1])), "name no frequencies"),
        (SSVEP(128, frequencies=HERTZ), (trials()[0], np.take(["8", "10", "13"], trials()[1])), "as a dict"),
        (
            SSVEP(128, frequencies=[13, 21, 17]),
            (trials()[0], np.take(["13", "21", "17"], trials()[1])),
            "sorted labels",
        ),
        (P300(128, -0.4, band=(None, 20)), flashes(), "two rising frequencies"),
        (SSVEP(128, frequencies=[8, 10]), trials(), "y has the 3 classes"),
        (SSVEP(128, frequencies={0: 8, 1: 10}), trials(), "nothing for the label 2"),
        (SSVEP(128, frequencies=[8, 10, 60]), trials(), "under 57.6 Hz"),
        (SSVEP(128, -0.95, frequencies=HERTZ), trials(), "needs 0.2 s of flicker"),
    ],
)
def test_what_they_cannot_fit_they_refuse(classifier, data, message):
    with pytest.raises(ValueError, match=message) as refusal:
        classifier.fit(*data)
    assert isinstance(refusal.value, evospell.Error)


def test_epochs_unlike_the_trainings_are_refused():
    X, y = flashes()
    classifier = P300(128, -0.4).fit(X, y)
    for unlike, message in [(X[..., ::2], "77 samples"), (X[:, :2], "2 channels"), (X * 1e6, "same unit")]:
        with pytest.raises(ValueError, match=message):
            classifier.predict(unlike)


@pytest.mark.parametrize(
    ("kind", "classifier", "column"), [("p300", P300, "trial_type"), ("ssvep", SSVEP, "target")]
)
@pytest.mark.slow
def test_mne_epochs_need_no_parameters(tmp_path, kind, classifier, column):
    add_run(tmp_path, "01", kind=kind)
    epochs = evospell.read_epochs(tmp_path, "01")
    y = epochs.metadata[column]
    assert cross_val_score(classifier(), epochs, y, cv=2, error_score="raise").min() > 0.85
    fitted = classifier().fit(epochs, y)
    reordered = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    np.testing.assert_array_equal(fitted.decision_function(reordered), fitted.decision_function(epochs))
    with pytest.raises(ValueError, match="at 100 Hz"):
        fitted.predict(epochs.copy().resample(100))
    with pytest.raises(ValueError, match="sfreq is 256"):
        classifier(sfreq=256).fit(epochs, y)


@pytest.mark.parametrize("kind", ["p300", "ssvep"])
@pytest.mark.slow
def test_in_a_moabb_evaluation(tmp_path, monkeypatch, kind):
    """Its fake datasets hold noise, so a response is added to what they give."""
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pytest.importorskip("moabb", reason="the moabb extra is absent")
        from moabb import evaluations, paradigms
        from moabb.datasets.fake import FakeDataset

        class Responding(FakeDataset):
            def _generate_raw(self, *arguments, **options):
                raw = super()._generate_raw(*arguments, **options)
                times, size = np.arange(128) / 128, raw.get_data("eeg").std()
                for sample, label in _events(raw, self.event_id):
                    wave = np.exp(-(((times - 0.3) / 0.05) ** 2)) * (label == "Target")
                    wave = np.sin(2 * np.pi * float(label) * times) if kind == "ssvep" else 2 * wave
                    span = raw._data[:3, sample : sample + 128]
                    span += size * wave[: span.shape[1]]
                return raw

        size = {"n_subjects": 1, "n_sessions": 2, "n_runs": 1, "n_events": 40, "seed": 0, "paradigm": kind}
        if kind == "p300":
            dataset, paradigm = Responding(["Target", "NonTarget"], **size), paradigms.P300(tmax=1)
            classifier = P300(sfreq=128)
        else:
            dataset, paradigm = Responding(["13", "17", "21"], **size), paradigms.SSVEP(n_classes=3, tmax=1)
            classifier = SSVEP(sfreq=128, frequencies=[13, 17, 21])
        evaluation = evaluations.CrossSessionEvaluation(
            paradigm, [dataset], hdf5_path=str(tmp_path), overwrite=True
        )
        results = evaluation.process({"evospell": make_pipeline(classifier)})
    assert len(results) == 2 and results.score.min() > 0.9


def _events(raw, event_id):
    import mne

    names = {code: name for name, code in event_id.items()}
    return [
        (sample, names[code]) for sample, _, code in mne.find_events(raw, initial_event=True, verbose=False)
    ]
