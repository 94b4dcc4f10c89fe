"""The c-VEP default as a scikit-learn classifier."""

import pickle

import numpy as np
import pytest
from mne.decoding import Scaler
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

import evospell
from evospell.decoders import CVEP
from tests.evospell.codes import CODES, OTHER_CODES, SYMBOLS, add_code_run, code_epochs, random_codes

Y = np.arange(12) % 4
X, UNSEEN = code_epochs(Y), code_epochs(Y, seed=1)
BITS = np.array([list(code) for code in CODES], int)


def made(codes=CODES, bit_rate=60, **more):
    return CVEP(120, codes=codes, bit_rate=bit_rate, **more)


@pytest.fixture(scope="module")
def fitted():
    return made().fit(X, Y)


@pytest.mark.parametrize(("rate", "tmin", "bit_rate"), [(256, -0.5, 120), (1000, 0.3, 59.94)])
def test_it_predicts_codes_that_were_never_attended_at_any_rate_and_span(rate, tmin, bit_rate):
    span = {"rate": rate, "tmin": tmin, "bit_rate": bit_rate}
    classifier = CVEP(rate, tmin, codes=CODES, bit_rate=bit_rate).fit(code_epochs([2] * 6, **span), [2] * 6)
    assert classifier.classes_.tolist() == [0, 1, 2, 3]
    assert classifier.score(code_epochs(Y, **span, seed=1), Y) > 0.9


@pytest.mark.slow
def test_it_is_a_plain_classifier(fitted):
    with pytest.raises(NotFittedError):
        made().set_codes(CODES)
    assert cross_val_score(make_pipeline(Scaler(scalings="mean"), made()), X, Y, cv=2).min() > 0.8
    short = UNSEEN[..., :30]
    probabilities = fitted.predict_proba(short)
    assert 0.3 < probabilities.max(axis=1).mean() < fitted.predict_proba(UNSEEN).max(axis=1).mean()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict_proba(short), probabilities)
    in_microvolts = clone(fitted).fit(X * 1e6, Y)
    np.testing.assert_allclose(in_microvolts.predict_proba(short * 1e6), probabilities, atol=1e-3)
    assert fitted.score(code_epochs(Y, tmax=3, seed=1), Y) == 1
    assert type(fitted).__module__ == "evospell.decoders"


@pytest.mark.parametrize(
    ("codes", "labels"),
    [
        (BITS.astype(bool), range(4)),
        (" ".join(CODES), range(4)),
        (BITS.tolist(), (1, 2, 3, 4)),
        (CODES, SYMBOLS),
        (dict(zip("zyxw", CODES, strict=True)), tuple("zyxw")),
    ],
)
def test_codes_and_labels_come_in_several_forms(codes, labels):
    y = np.take(labels, Y)
    assert made(codes).fit(X, y).score(UNSEEN, y) == 1


def test_it_knows_rest():
    y, names = np.arange(15) % 5 - 1, np.array([*SYMBOLS, "none"])
    classifier = made(dict(zip(SYMBOLS, CODES, strict=True))).fit(code_epochs(y), names[y])
    assert classifier.codes_ == [*CODES, None] and classifier.score(code_epochs(y, seed=1), names[y]) > 0.9


def test_a_fitted_one_takes_other_codes(fitted):
    codes, y = random_codes(2, 6), np.arange(6)
    others, classifier = code_epochs(y, codes, bit_rate=40, seed=1), pickle.loads(pickle.dumps(fitted))
    assert classifier.set_codes(codes, 40).score(others, y) == 1
    assert "".join(classifier.set_codes(dict(zip("uvwxyz", codes, strict=True))).predict(others)) == "uvwxyz"
    with pytest.raises(ValueError, match="cycle of 0 and 1"):
        classifier.set_codes(["012", "101"], 60)
    assert "".join(classifier.predict(others)) == "uvwxyz"


def test_codes_that_the_eeg_does_not_follow_are_noticed():
    y = np.arange(24) % 4
    with pytest.warns(evospell.ResultWarning, match="hardly follow"):
        made().fit(code_epochs(np.random.default_rng(0).permutation(y)), y)


@pytest.mark.slow
def test_mne_epochs_bring_each_trials_own_codes(tmp_path):
    add_code_run(tmp_path, "ABAB" * 3, dealt=True)
    add_code_run(tmp_path, "ABCD", OTHER_CODES, dealt=True)
    first, second = (evospell.read_epochs(tmp_path, "01", [run]) for run in (1, 2))
    assert cross_val_score(CVEP(), first, first.metadata["target"], cv=2, error_score="raise").min() > 0.8
    classifier = CVEP().fit(first, first.metadata["target"])
    assert "".join(classifier.predict(second)) == "ABCD"
    second.metadata = None
    with pytest.raises(ValueError, match="changed their codes"):
        classifier.predict(second)
    with pytest.raises(ValueError, match="none of the symbols"):
        CVEP().fit(first, first.events[:, 2])


@pytest.mark.parametrize(
    ("classifier", "y", "message"),
    [
        (CVEP(120), Y, "do not tell their codes"),
        (made(bit_rate=None), Y, "bits a second"),
        (made(bit_rate=1 / 60), Y, "bits a second"),
        (made(5), Y, "Give a list"),
        (made(2 * BITS - 1), Y, "cycle of 0 and 1"),
        (made(BITS[0]), Y, "codes × bits"),
        (made(CODES[:1]), 0 * Y, "fewer than two"),
        (made(CODES[:3]), Y, "which of the 3 codes"),
        (made(), Y % 2 + 3, "Count them from 0"),
        (made(" ".join(CODES)), np.take(SYMBOLS, Y), "as a dict"),
        (made(), np.take(["8", "9", "10", "11"], Y), "As text, the labels sort"),
        (made({0: CODES[0], 1: CODES[1]}), Y, "nothing for the label 2"),
        (made(CODES[:2] * 2), Y, "Give each its own"),
        (made(tmin=-1.45), Y, "needs 0.1 s of flicker"),
    ],
)
def test_what_it_cannot_fit_it_refuses(classifier, y, message):
    with pytest.raises(ValueError, match=message) as refusal:
        classifier.fit(X, y)
    assert isinstance(refusal.value, evospell.Error)
