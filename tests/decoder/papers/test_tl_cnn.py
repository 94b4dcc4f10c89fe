from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

pytest.importorskip("torch", reason="the deep extra is absent")

from decoder.base import EpochInfo, Epochs
from decoder.errors import DecoderError
from decoder.papers.spectra import spectra
from decoder.papers.tl_cnn import TlCnn, TlCnnAverage
from decoder.ssvep.stimulus import Frequencies

pytestmark = pytest.mark.slow

RATE = 256
FREQUENCIES = (8.6, 10.0, 12.0, 15.0)


def flicker(seed, trials=8, size=0.5):
    y = np.arange(trials) % 4
    waves = np.sin(2 * np.pi * np.outer(np.take(FREQUENCIES, y), np.arange(3 * RATE) / RATE))
    X = np.random.default_rng(seed).standard_normal((trials, 3, 3 * RATE)) + size * waves[:, None]
    return Epochs(
        f"p{seed}",
        X,
        y,
        EpochInfo(RATE, ("O1", "Oz", "O2"), np.arange(trials), None, Frequencies(FREQUENCIES)),
    )


def fit(decoder, own, pool=()):
    return decoder.fit(own.X, own.y, replace(own.info, pool=pool))


@given(index=st.integers(0, 77), samples=st.integers(410, 4 * RATE))
def test_any_window_gives_78_bins_from_6_hz(index, samples):
    spectrum = spectra(np.sin(2 * np.pi * (6 + index / 3) * np.arange(samples) / RATE), RATE)
    assert (len(spectrum), spectrum.argmax(), spectrum.min(), spectrum.max()) == (78, index, 0, 1)


def test_fine_tuning_changes_the_deep_layers_only():
    pool = (flicker(8), flicker(9))
    one, other = (fit(TlCnn(epochs=1, pretrain_epochs=1), flicker(seed), pool) for seed in (1, 2))
    changed = {
        name for name, value in one.weights_.items() if not np.array_equal(value, other.weights_[name])
    }
    assert {name.split(".")[0] for name in changed} == {"deep"}


def test_the_pool_teaches_what_a_poor_calibration_cannot():
    own, pool, test = flicker(1, size=0), (flicker(8, 16), flicker(9, 16)), flicker(2, 24)
    with_pool, without = (
        fit(TlCnn(epochs=1, pretrain_epochs=4, transfer=transfer), own, pool) for transfer in (True, False)
    )
    assert (with_pool.pretrained_, without.pretrained_) == (True, False)
    assert with_pool.score(test.X, test.y) > 0.9 > 0.6 > without.score(test.X, test.y)


def test_a_window_too_short_to_tell_gives_little_evidence():
    decoder, test = fit(TlCnn(epochs=2, pretrain_epochs=2), flicker(1, 16)), flicker(2)
    brief, whole = (np.ptp(decoder.decision_function(test.X[..., :n]), axis=1).mean() for n in (26, 3 * RATE))
    assert 3 * brief < whole


def test_averaging_takes_any_number_of_people():
    decoder, test = fit(TlCnnAverage(epochs=2, pretrain_epochs=2), flicker(1)), flicker(2)
    five = np.concatenate([flicker(seed).X for seed in range(2, 7)], axis=1)
    one_absent = np.concatenate([test.X, np.full_like(test.X, np.nan)], axis=1)
    assert decoder.score(five, test.y) == 1
    np.testing.assert_array_equal(decoder.decision_function(one_absent), decoder.decision_function(test.X))


def test_what_it_cannot_learn_is_refused():
    with pytest.raises(DecoderError, match="two trials or more"):
        fit(TlCnn(), flicker(1, trials=4))
    own = flicker(1)
    with pytest.raises(DecoderError, match="flicker at 40 Hz"):
        fit(TlCnn(), replace(own, info=replace(own.info, classes=Frequencies((8.6, 10, 12, 40)))))
