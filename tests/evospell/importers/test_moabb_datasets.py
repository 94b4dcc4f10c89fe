import sys

import mne
import numpy as np
import pytest

from evospell.importers.importing import store_runs
from evospell.importers.moabb_datasets import open_moabb, read_moabb
from evospell.importers.options import ImportOptions
from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import targets

pytestmark = pytest.mark.filterwarnings("ignore")  # MOABB's own, about its dependencies


@pytest.fixture
def fake(tmp_path, monkeypatch):
    monkeypatch.setenv("_MNE_FAKE_HOME_DIR", str(tmp_path))
    monkeypatch.setenv("MNE_DATA", str(tmp_path))
    module = pytest.importorskip("moabb.datasets.fake", reason="the moabb extra is not installed")
    return lambda paradigm, events: module.FakeDataset(
        events, paradigm=paradigm, duration=20, n_events=6, seed=1
    )


def store(dataset, root):
    return list(store_runs(read_moabb(dataset, "02"), root / "dataset", "02", ImportOptions()))


def test_p300_sessions_and_runs(fake, tmp_path):
    dataset = fake("p300", ["Target", "NonTarget"])
    runs = store(dataset, tmp_path)
    assert [(run.session, run.run) for run in runs] == [("0", 1), ("0", 2), ("1", 1), ("1", 2)]

    raw, recording = dataset.get_data([2])[2]["0"]["0"], load(runs[0])
    np.testing.assert_allclose(recording.data, raw.get_data("eeg") * 1e6, rtol=1e-5)
    assert [s.sample for s in recording.stimuli] == np.flatnonzero(raw.get_data(-1)).tolist()
    assert [s.attended for s in recording.stimuli] == [True, False] * 3
    assert recording.simulated


def test_ssvep_classes_become_frequencies(fake, tmp_path):
    recording = load(store(fake("ssvep", ["13", "8.5", "rest"]), tmp_path)[0])
    assert targets(recording) == ["13", "8.5", "none"] * 2
    first = recording.stimuli[0]
    assert (first.symbols, first.frequencies, first.phases, first.duration) == (
        ("8.5", "13"),
        (8.5, 13),
        (),
        3,
    )


def test_the_tsinghua_benchmark_gets_its_phases(fake, tmp_path):
    dataset = fake("ssvep", ["8", "8.2", "9"])
    dataset.METADATA = open_moabb("wang2016").METADATA
    assert load(store(dataset, tmp_path)[0]).stimuli[0].phases == (0, 0.5, 0.5)


def test_what_cannot_be_imported_is_refused_before_any_download(fake):
    with pytest.raises(SessionError, match=r"nearest names are .*Wang2016"):
        open_moabb("Wang2061")
    for dataset, subject, cause in (
        (fake("imagery", ["left", "right"]), "1", "Choose a P300"),
        (fake("ssvep", ["north", "south"]), "1", "no frequencies"),
        (fake("p300", ["Target", "NonTarget"]), "99", "no subject 99"),
    ):
        with pytest.raises(SessionError, match=cause):
            next(read_moabb(dataset, subject))


def test_without_the_extra_the_command_to_install_it_is_given(imported, monkeypatch):
    monkeypatch.setitem(sys.modules, "moabb.datasets", None)
    with pytest.raises(SessionError, match=r"evospell\[moabb\]"):
        imported("moabb:Wang2016")


def coded(fake, runs, bit_rate=60, late=0):
    """As MOABB's c-VEP datasets are made. ``runs`` holds each trial's class and bits."""
    from moabb.datasets.utils import add_stim_channel_epoch, add_stim_channel_trial

    def raw_of(trials):
        data = np.random.default_rng(len(trials)).normal(0, 1e-5, (2, 5120))
        raw = mne.io.RawArray(data, mne.create_info(["O1", "O2"], 512, "eeg"), verbose=False)
        onsets = 500 + 1000 * np.arange(len(trials))
        raw = add_stim_channel_trial(raw, onsets, [label for label, _ in trials])
        bits = np.array([list(bits) for _, bits in trials], int).T
        return add_stim_channel_epoch(raw, onsets + late, range(len(trials)), bits, bit_rate)

    dataset = fake("cvep", ["0.0", "1.0"])
    dataset.event_id = {"0.0": 100, "1.0": 101}
    dataset._get_single_subject_data = lambda _: {"0": {str(n): raw_of(run) for n, run in enumerate(runs)}}
    return dataset


@pytest.mark.parametrize(("bit_rate", "late"), [(60, 0), (120, 0), (60, 7), (60, -1)])
def test_cvep_codes_are_gathered_from_the_runs_of_a_session(fake, tmp_path, bit_rate, late):
    codes = ("0010111", "0011101", "0110001")
    dataset = coded(fake, [[(2, codes[2] * 9), (0, codes[0] * 9)], [(1, codes[1] * 9)]], bit_rate, late)
    first, second = map(load, store(dataset, tmp_path))
    assert [(trial.sample, trial.target) for trial in first.stimuli] == [(500, "2"), (1500, "0")]
    assert first.signal.channels == ("O1", "O2") and targets(second) == ["1"]
    assert {(t.symbols, t.codes, t.bit_rate, t.duration) for t in first.stimuli + second.stimuli} == {
        (("0", "1", "2"), codes, bit_rate, 63 / bit_rate)
    }


def test_cvep_is_refused_where_the_codes_cannot_be_had(fake):
    lineless = fake("cvep", ["0.0", "1.0"])
    lineless.event_id = {"0.0": 100, "1.0": 101}
    for dataset, cause in (
        (fake("cvep", ["0.0", "1.0", "2.0"]), "not the two levels"),
        (lineless, "no stim_trial"),
        (coded(fake, [[(0, "0011"), (1, "0111"), (0, "0001")]]), "several codes for its class 0"),
        (coded(fake, [[(0, "0011"), (0, "0011")]]), "a code of its own"),
    ):
        with pytest.raises(SessionError, match=cause):
            next(read_moabb(dataset, "1"))
