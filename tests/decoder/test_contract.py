"""What every registered decoder promises. A new line in the registry is tested here without more ado."""

import functools
import importlib.util
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

from decoder import registry
from decoder.cvep.stimulus import CodeTrial
from decoder.cvep.tempering import USUAL
from decoder.epochs import labelled_epochs
from decoder.errors import DecoderError
from decoder.model import Model
from decoder.p300.stimulus import Flash
from decoder.playback import decode
from decoder.recording import Recording, Signal
from decoder.speller import SpellerOptions
from decoder.ssvep.stimulus import Flicker
from decoder.training import train
from paradigms.codes import generate

CHANNELS = ("Oz", "O1", "O2", "Pz", "Cz", "Fz", "P3", "P4", "P7", "P8", "C3", "C4", "F3", "F4")
SYMBOLS = ("A", "B", "C", "D")
FREQUENCIES = (8.6, 10.0, 12.0, 15.0)
PHASES = (0.0, 0.5, 1.0, 1.5)
CODES = generate("modulated-gold", 6, len(SYMBOLS))
QUICK = {"epochs": 3, "pretrain_epochs": 2, "batch_size": 16, "learning_rate": 0.003}
BAREST = {"epochs": 1, "pretrain_epochs": 1}

needs_deep = pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="the deep extra is absent")
every_decoder = pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[needs_deep, pytest.mark.slow] * entry.needs_deep)
        for name, entry in registry.DECODERS.items()
    ],
)


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


def flashes(selections, rate, rng):
    """Each stimulus, with the response that it evokes."""
    wave = np.exp(-(((np.arange(round(0.6 * rate)) / rate - 0.33) / 0.07) ** 2))
    for selection in range(selections):
        target = SYMBOLS[selection % 4]
        order = np.concatenate([rng.permutation(SYMBOLS) for _ in range(6)]).tolist()
        for number, symbol in enumerate(order):
            onset = 1 + selection * 7 + number * 0.25
            when = round(onset * rate), onset, 0.1, selection + 1, number // 4 + 1
            yield Flash(*when, (symbol,), target, symbol == target), 2 * wave * (symbol == target)


def flickers(selections, rate, rng):
    times = np.arange(round(2 * rate)) / rate
    for selection in range(selections):
        onset, index = 1 + selection * 3, selection % 4
        wave = np.sin(2 * np.pi * FREQUENCIES[index] * times + np.pi * PHASES[index])
        when = round(onset * rate), onset, 2.0, selection + 1, 1
        stimulus = Flicker(*when, SYMBOLS, SYMBOLS[index], FREQUENCIES, PHASES)
        yield stimulus, np.concatenate([np.zeros(round(0.14 * rate)), 0.6 * wave])


def code_trials(selections, rate, rng):
    wave = np.sin(2 * np.pi * 20 * np.arange(round(0.05 * rate)) / rate)
    for selection in range(selections):
        onset, index = 1 + selection * 3, selection % 4
        light = np.array(list(CODES[index]), int)[(np.arange(round(2 * rate)) * 60 / rate).astype(int)]
        response = np.convolve(np.diff(light, prepend=0) > 0, wave)
        stimulus = CodeTrial(
            round(onset * rate), onset, 2.0, selection + 1, 1, SYMBOLS, SYMBOLS[index], CODES
        )
        yield stimulus, np.concatenate([np.zeros(round(0.08 * rate)), 0.8 * response])


STIMULI = {"p300": flashes, "ssvep": flickers, "cvep": code_trials}


def record(kind, person, run, *, selections=8, channels=3, rate=250.0, shuffled=False):
    """Everyone sees the same stimuli in a run. Shuffled, the labels say nothing about the EEG."""
    schedule = np.random.default_rng(run)
    stimuli, responses = zip(*STIMULI[kind](selections, rate, schedule), strict=True)
    if shuffled:
        responses = [responses[index] for index in schedule.permutation(len(responses))]
    data = np.random.default_rng([person, run]).standard_normal(
        (channels, stimuli[-1].sample + round(3 * rate))
    )
    for stimulus, response in zip(stimuli, responses, strict=True):
        data[:, stimulus.sample : stimulus.sample + len(response)] += np.outer(
            np.linspace(1, 0.3, channels), response
        )
    signal = Signal(f"p{person}", CHANNELS[:channels], rate, 50.0)
    return Recording(f"p{person}-run-{run}", signal, (10 * data + 500).astype(np.float32), stimuli)


def create(name):
    return registry.create(name, registry.DECODERS[name].kind)


def fit(name, settings, **recording):
    """A model of two people for a joint decoder, and otherwise of one; then their next run."""
    decoder = create(name)
    people = range(2 if decoder.joint else 1)
    params = {key: value for key, value in settings.items() if key in decoder.get_params()}
    uses_pool = decoder.needs_pool or "transfer" in decoder.get_params()
    pool = [[record(decoder.kind, person, person, **recording)] for person in (8, 9) if uses_pool]
    calibration = [[record(decoder.kind, person, 1, **recording)] for person in people]
    model = train(calibration, name, params=params, pool=pool)
    return model, [record(decoder.kind, person, 2, **recording) for person in people]


@functools.cache
def trained(name):
    return fit(name, QUICK)


def unseen(model, runs):
    """The fitted estimator, and epochs and labels that it has not seen."""
    reader = model.joint or model.pipelines[0]
    epochs = [
        labelled_epochs([run], reader.decoder, channels=reader.channels, rate=reader.rate) for run in runs
    ]
    return reader.decoder, np.concatenate([one.X for one in epochs], axis=1), epochs[0].y


@every_decoder
def test_is_a_scikit_learn_estimator(name):
    decoder, _, _ = unseen(*trained(name))
    copy = clone(decoder)
    assert copy.get_params() == decoder.get_params()
    assert copy.get_state() == {}
    assert copy.set_params(**decoder.get_params()) is copy
    assert decoder.kind == registry.DECODERS[name].kind


@every_decoder
def test_evidence_favours_the_truth(name):
    decoder, X, y = unseen(*trained(name))
    evidence = decoder.decision_function(X)
    if decoder.kind == "p300":
        assert roc_auc_score(y, evidence) > 0.9
        assert np.median(evidence[y == 0]) < 0 < np.median(evidence[y == 1])
    else:
        assert evidence.shape == (len(y), len(FREQUENCIES))
        assert np.mean(decoder.predict(X) == y) > 0.8


@every_decoder
def test_a_score_depends_on_its_own_epoch_alone(name):
    decoder, X, _ = unseen(*trained(name))
    before = X.copy()
    together = decoder.decision_function(X[:7])
    apart = [decoder.decision_function(X[[row]])[0] for row in reversed(range(7))]
    np.testing.assert_allclose(together, apart[::-1], rtol=1e-9, atol=1e-9)
    np.testing.assert_array_equal(together, decoder.decision_function(X[:7]))
    np.testing.assert_array_equal(X, before)


@every_decoder
def test_a_saved_model_spells_exactly_as_before(name, tmp_path):
    model, runs = trained(name)
    runs = [replace(run, stimuli=tuple(s for s in run.stimuli if s.selection <= 2)) for run in runs]
    options = SpellerOptions(repetitions=4) if model.kind == "p300" else SpellerOptions(window=1.8)
    model.save(tmp_path / "saved.model")
    before, after = (decode(one, runs, options) for one in (model, Model.load(tmp_path / "saved.model")))
    assert after.scores == before.scores
    assert [d.posterior for d in after.decisions] == [d.posterior for d in before.decisions]
    assert [d.symbol for d in after.decisions] == ["A", "B"]


@every_decoder
@pytest.mark.parametrize(("channels", "rate"), [(1, 125.0), (7, 512.0)])
def test_adapts_to_the_amplifier(name, channels, rate):
    selections = 2 if registry.DECODERS[name].kind == "p300" else 8
    decoder, X, _ = unseen(*fit(name, BAREST, channels=channels, rate=rate, selections=selections))
    evidence = decoder.decision_function(X[:4])
    assert np.isfinite(evidence).all()
    assert np.ptp(evidence) > 0


@every_decoder
@pytest.mark.slow
def test_shuffled_labels_give_chance(name):
    """The bounds lie three standard errors or more from chance; a leak gives far higher figures."""
    kind = registry.DECODERS[name].kind
    model, runs = fit(name, QUICK, shuffled=True, channels=2, selections=10 if kind == "p300" else 32)
    decoder, X, y = unseen(model, runs)
    if kind == "p300":
        evidence = decoder.decision_function(X)
        assert model.cross_validation.auc < 0.8
        labels = np.array([flash.attended for flash in record(kind, 0, 1, selections=10).stimuli])
        index, scores = decoder.held_out_["index"], decoder.held_out_["scores"]
        assert model.cross_validation.auc == pytest.approx(roc_auc_score(labels[index], scores))
        assert roc_auc_score(y, evidence) == pytest.approx(0.5, abs=0.14)
        assert np.mean(np.abs(evidence)) < 0.8
    else:
        assert np.mean(decoder.predict(X) == y) < 0.5


def unchanged(before, after):
    """Whether two sets of scores differ by no more than the slope and offset of a calibration."""
    before, after = (scores - scores.mean() for scores in (before, after))
    return np.allclose(before / np.linalg.norm(before), after / np.linalg.norm(after), rtol=0, atol=1e-7)


@every_decoder
def test_held_out_scores_come_from_a_fit_without_their_fold(name, monkeypatch):
    """Replace one held-out epoch, and fit again. Had it been fitted on, every other score would change."""
    # Pin what is rightly tuned across the folds, so that only a slope and an offset are left.
    monkeypatch.setattr("decoder.p300.default._JITTERS", (0.015,))
    monkeypatch.setattr("decoder.p300.default.epoch_weights", lambda X, _: np.ones(len(X)))
    monkeypatch.setattr("decoder.ssvep.default.fit_mixture", lambda usual, *_: usual)
    monkeypatch.setattr("decoder.cvep.default.fit_tempering", lambda *_: USUAL)
    decoder = create(name)
    decoder.set_params(**{key: value for key, value in BAREST.items() if key in decoder.get_params()})
    # CCA fits nothing but a montage, and that only on many channels.
    channels = 3 if registry.DECODERS[name].needs_deep else len(CHANNELS)
    size = {"selections": 4} if decoder.kind == "p300" else {"channels": channels}
    own, other = (labelled_epochs([record(decoder.kind, person, 1, **size)], decoder) for person in (0, 1))
    info = replace(own.info, pool=(other,))
    before = clone(decoder).fit(own.X, own.y, info).held_out_
    for position in (0, -1):
        X, replaced = own.X.copy(), before["index"][position]
        X[replaced] = other.X[replaced - 1]
        after = clone(decoder).fit(X, own.y, info).held_out_
        np.testing.assert_array_equal(after["index"], before["index"])
        others = before["index"] != replaced
        if decoder.kind == "p300":
            selection = info.groups[before["index"]] == info.groups[replaced]
            assert unchanged(before["scores"][others & selection], after["scores"][others & selection])
        else:
            assert any(map(unchanged, before["scores"][others], after["scores"][others]))


@pytest.mark.parametrize("name", [name for name, entry in registry.DECODERS.items() if entry.needs_deep])
def test_a_network_without_the_extra_gives_the_install_command(name, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda module: None if module == "torch" else find(module)
    )
    with pytest.raises(DecoderError, match=r'pip install "evospell\[deep\]"'):
        create(name)


@pytest.mark.slow
def test_the_other_decoders_import_nothing_of_the_extra():
    script = (
        "import sys; from decoder.registry import DECODERS, create\n"
        "[create(name, entry.kind) for name, entry in DECODERS.items() if not entry.needs_deep]\n"
        "assert not {'torch', 'imblearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
