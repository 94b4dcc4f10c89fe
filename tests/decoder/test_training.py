import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.auc import area_under_curve
from decoder.errors import DecoderError
from decoder.playback import gather_evidence
from decoder.training import train


@cache
def run(seed):
    return record("ABCDE", seed=seed, channels=8)


@cache
def model():
    return train([[run(1)]])


def scores(trained, recording):
    return np.array([score.score for score in gather_evidence(trained, [recording]).scores])


def auc(trained, recording):
    return area_under_curve(scores(trained, recording), np.array([s.attended for s in recording.stimuli]))


@cache
def clean_auc():
    return auc(model(), run(2))


def spoilt(recording, fault):
    data, random = recording.data.copy(), np.random.default_rng(0)
    times = np.arange(data.shape[1]) / recording.signal.rate
    if fault == "offset":
        data += np.linspace(-80_000, 80_000, len(data), dtype=np.float32)[:, None]
    elif fault == "transients":
        data += (5000 * np.exp(-(times % 13) / 0.1)).astype(np.float32)
    elif fault == "lost samples":
        data[:, random.random(len(times)) < 0.01] = np.nan
    else:
        hum = 3000 * np.sin(2 * np.pi * 50 * times)
        noisy = random.normal(0, 900, len(times))
        data[3] = {"flat": 0, "railed": 187_500, "nan": np.nan, "inf": np.inf, "noisy": noisy, "hum": hum}[
            fault
        ]
    return replace(recording, data=data)


BAD_CHANNELS = ["flat", "railed", "nan", "inf", "noisy", "hum"]
FAULTS = [*BAD_CHANNELS, "offset", "transients", "lost samples"]


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_fault_in_the_calibration_cannot_poison_the_decoder(fault):
    trained = train([[spoilt(run(1), fault)]])
    assert list(trained.cross_validation.bad_channels) == (["Oz"] if fault in BAD_CHANNELS else [])
    assert auc(trained, run(2)) > clean_auc() - 0.05


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_appears_later_cannot_either(fault):
    assert auc(model(), spoilt(run(2), fault)) > clean_auc() - 0.04


def test_channels_are_matched_by_name_and_a_missing_one_is_named():
    short = replace(run(2), stimuli=run(2).stimuli[:12])
    names = ("o2", "O1.", "T6", "EEG T5-LE", "OZ", "EEG Pz-REF", "Cz", "FZ")
    renamed = replace(short, data=short.data[::-1], signal=replace(short.signal, channels=names))
    assert np.array_equal(scores(model(), renamed), scores(model(), short))
    lacking = replace(
        short, data=short.data[1:], signal=replace(short.signal, channels=short.signal.channels[1:])
    )
    with pytest.raises(DecoderError, match="needs Fz"):
        scores(model(), lacking)


def test_a_model_works_at_another_rate():
    assert auc(model(), record("ABCDE", seed=2, channels=8, rate=2000.0)) > clean_auc() - 0.05


@pytest.mark.parametrize(("targets", "channels"), [("ABCDE", 1), ("ABCDE", 40), ("A", 4)])
@pytest.mark.slow
def test_any_montage_and_a_lone_selection_train(targets, channels):
    trained = train([[record(targets, seed=1, channels=channels, repetitions=30 // len(targets))]])
    assert auc(trained, record("FGH", seed=2, channels=channels)) > 0.7


def test_the_verdict_foretells_the_test_and_warns_of_a_useless_calibration():
    assert model().cross_validation.auc == pytest.approx(clean_auc(), abs=0.05)
    assert model().cross_validation.expected_accuracy > 0.9
    assert model().cross_validation.warning is None
    useless = train([[record("ABCDEFGH", microvolts=0.0)]]).cross_validation
    assert useless.auc < 0.6
    assert "too poor to spell with" in useless.describe()


def test_the_pool_never_holds_the_person_under_test():
    me, other = record("AB", seed=1), record("ABCD", seed=3, person="02", rate=200.0, channels=3)
    copy = replace(me, signal=replace(me.signal, subject="77"))
    trained = train([[me]], pool=[[record("AB", seed=4)], [copy], [other]])
    assert (trained.pool, trained.pipelines[0].channels) == (("02",), ("Fz", "Cz", "Pz"))
    with pytest.raises(DecoderError, match="anyone but subject 01"):
        train([[me]], pool=[[copy]])


def test_unusable_calibrations_are_refused_with_the_cause():
    good = record("AB")
    unlabelled = replace(good, stimuli=tuple(replace(s, attended=None) for s in good.stimuli))
    for runs, message in [
        ([unlabelled], "no stimulus is labelled"),
        ([record(["none"])], "only 0 target"),
        ([replace(good, data=np.zeros_like(good.data))], "No channel is usable"),
        ([good, record("AB", kind="ssvep")], "mix P300 and SSVEP"),
    ]:
        with pytest.raises(DecoderError, match=message):
            train([runs])


@pytest.mark.slow
def test_the_default_imports_nothing_heavy():
    script = (
        "import sys, evospell.analysis.training, evospell.analysis.decoding, decoder.p300.default;"
        "sys.exit(bool({'torch', 'pyriemann', 'mne'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
