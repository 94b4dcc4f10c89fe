from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("torch", reason="the deep extra is absent")

from decoder import registry
from decoder.errors import DecoderError
from decoder.papers.baseline_cnns import Cnn1
from decoder.papers.clstm import ClstmAe
from decoder.papers.features import end_to_end, standardise, whitener
from decoder.papers.fusion_cnn import FusionCnnParallel
from decoder.papers.oversampling import OVERSAMPLERS, oversample
from decoder.papers.pca_cnn import PcaCnn
from decoder.papers.tl_cnn import TlCnn

pytestmark = pytest.mark.slow


def fit(decoder, epochs):
    return decoder.fit(epochs.X, epochs.y, epochs.info)


def same_weights(one, other, prefix=""):
    names = [name for name in one.weights_ if name.startswith(prefix)]
    return bool(names) and all(np.array_equal(one.weights_[name], other.weights_[name]) for name in names)


def test_the_defaults_are_the_papers():
    fusion, autoencoder, transfer = FusionCnnParallel(), ClstmAe(), TlCnn()
    assert (fusion.epochs, fusion.learning_rate, fusion.batch_size) == (75, 0.001, 32)
    assert (autoencoder.pretrain_epochs, autoencoder.epochs, autoencoder.oversampler) == (50, 250, "adasyn")
    assert (transfer.pretrain_epochs, transfer.epochs) == (80, 40)
    assert (transfer.learning_rate, transfer.batch_size) == (0.001, 16)


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        ("cnn1", "epochs", 0),
        ("cnn1", "batch_size", 2.5),
        ("bn3", "learning_rate", "fast"),
        ("bn3", "device", "tpu"),
        ("pca-cnn", "pca", "maybe"),
        ("clstm-ae", "oversampler", "smoke"),
        ("car", "pool_size", 0),
        ("car", "ranking", ["random"]),
        ("svm-ensemble", "selections", True),
    ],
)
def test_a_bad_parameter_is_refused_before_training(name, parameter, value):
    with pytest.raises(DecoderError, match=f"'{parameter}' is .* It must be"):
        registry.create(name, "p300", **{parameter: value})


def test_the_seed_fixes_the_result(flashes):
    first, again, other = (fit(Cnn1(epochs=2, seed=seed), flashes(78)) for seed in (1, 1, 2))
    assert same_weights(first, again)
    assert not same_weights(first, other)


def test_nothing_is_fitted_on_the_held_out_selection(flashes):
    epochs = flashes(240)
    held = epochs.info.groups == 4
    altered = replace(epochs, X=np.where(held[:, None, None], flashes(240, seed=1).X, epochs.X))
    one, other = fit(PcaCnn(epochs=1), epochs), fit(PcaCnn(epochs=1), altered)
    np.testing.assert_array_equal(one.held_out_["index"], np.flatnonzero(held))
    np.testing.assert_array_equal(one.whitener_, other.whitener_)
    np.testing.assert_array_equal(one.components_, other.components_)
    assert same_weights(one, other)


def test_pca_halves_the_time_axis_unless_switched_off(flashes):
    sizes = [fit(PcaCnn(epochs=1, pca=pca), flashes(240)).input_shape_ for pca in (True, False)]
    assert sizes == [[3, 120], [3, 240]]


def test_the_autoencoder_sees_no_labels_and_stays_frozen(flashes):
    epochs = flashes(60)
    one = fit(ClstmAe(epochs=1, pretrain_epochs=1, oversampler="none"), epochs)
    other = fit(ClstmAe(epochs=3, pretrain_epochs=1, oversampler="none"), replace(epochs, y=1 - epochs.y))
    assert same_weights(one, other, "0.")
    assert not same_weights(one, other, "1.")


def test_scores_are_the_same_to_the_bit_in_any_batch(flashes):
    epochs = flashes(240)
    decoder = fit(PcaCnn(epochs=1), epochs)
    apart = [decoder.decision_function(epoch[None])[0] for epoch in epochs.X[:20]]
    assert decoder.decision_function(np.asfortranarray(epochs.X[:20])).tolist() == apart


def test_evidence_is_a_log_likelihood_ratio(flashes):
    """Among flashes with evidence near e, the odds of a target are exp(e) times the odds among all."""
    decoder = fit(Cnn1(epochs=6), flashes(78, count=1800, size=0.7))
    test = flashes(78, seed=1, count=1800, size=0.7)
    posterior = 1 / (1 + 5 * np.exp(-decoder.decision_function(test.X)))
    for part in (posterior < 0.1, (posterior >= 0.1) & (posterior < 0.4), posterior >= 0.4):
        assert test.y[part].mean() == pytest.approx(posterior[part].mean(), abs=0.15)


def test_an_empty_epoch_is_no_evidence(flashes):
    decoder = fit(Cnn1(epochs=1), flashes(78))
    assert decoder.decision_function(np.full((1, 3, 78), np.nan)).tolist() == [0]


def test_a_calibration_with_targets_in_one_selection_only_is_refused(flashes):
    epochs = flashes(78)
    with pytest.raises(DecoderError, match="Calibrate on more"):
        fit(Cnn1(), replace(epochs, y=epochs.y * (epochs.info.groups == 0)))


@pytest.mark.parametrize("name", [name for name in OVERSAMPLERS if name != "none"])
@pytest.mark.parametrize("size", [0.5, 50], ids=["overlapping", "wholly apart"])
def test_oversamplers_add_targets_and_keep_the_originals(flashes, name, size):
    epochs = flashes(20, size=size)
    X, y = oversample(epochs.X, epochs.y, name, seed=0)
    np.testing.assert_array_equal(X[:180], epochs.X)
    assert y[180:].all()
    assert 0.3 < y.mean() < 0.55
    assert (len(np.unique(X, axis=0)) == 180) == (name == "random")


def test_too_few_targets_to_interpolate_names_the_remedy(flashes):
    epochs = flashes(20, count=18)
    with pytest.raises(DecoderError, match="'random'"):
        oversample(epochs.X, epochs.y, "smote", seed=0)


@given(gain=st.floats(0.01, 1000), offset=st.floats(-1e4, 1e4), drift=st.floats(-100, 100))
def test_standardising_ignores_gain_offset_and_drift(gain, offset, drift):
    X = np.random.default_rng(0).standard_normal((2, 3, 40))
    np.testing.assert_allclose(
        standardise(gain * X + offset + drift * np.arange(40)), standardise(X), atol=1e-6
    )


def test_whitening_decorrelates_each_person_and_never_mixes_people():
    rng = np.random.default_rng(0)
    epochs = rng.standard_normal((50, 4, 60)) + rng.standard_normal((50, 1, 60))
    matrix = whitener(epochs, group_size=2)
    assert not matrix[:2, 2:].any()
    covariance = np.cov(np.concatenate(matrix @ epochs, axis=1))
    np.testing.assert_allclose(covariance[:2, :2], np.eye(2), atol=0.05)


def test_serial_fusion_puts_people_end_to_end():
    assert end_to_end(np.arange(8).reshape(1, 4, 2), group_size=2).tolist() == [[[0, 1, 4, 5], [2, 3, 6, 7]]]
