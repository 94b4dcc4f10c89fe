import sys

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
