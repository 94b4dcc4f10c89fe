import re
import warnings
from contextlib import contextmanager

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

import evospell
from evospell.importers.importing import import_file
from evospell.importers.options import ImportOptions
from sessions.bids.loading import load
from sessions.bids.metadata import DatasetSettings
from sessions.bids.reading import find_runs
from sessions.bids.writing import write_run
from tests.sessions import others
from tests.sessions.bids.runs import RATE, flash, make_run


def store(root, **changes):
    return write_run(root, run := make_run(**changes)), run


def trial(sample, duration, target, selection):
    shown = flash(sample, ("A", "2", "C"), target, selection, frequencies=[8.0, 10.5, 12.0], repetition=None)
    return shown | {"trial_type": "flicker", "duration": duration}


@contextmanager
def warning(pattern):
    with pytest.warns(evospell.ResultWarning, match=pattern) as caught:
        yield
    assert {each.filename for each in caught} == {__file__}


def test_raw_has_every_channel_with_its_type_unit_and_position(tmp_path):
    channels = {"FZ": "eeg", "T5": "eeg", "E9": "eeg", "VEOG": "eog", "photodiode": "misc", "AUX": "misc"}
    data = np.random.default_rng(0).normal(0, 20, (6, 1000)).astype(np.float32)
    stored, _ = store(
        tmp_path,
        data=data,
        channels=list(channels),
        types=list(channels.values()),
        spare=["AUX"],
        bad_channels={"T5": "flat"},
        settings=DatasetSettings(mains=60),
    )
    raw = evospell.read_raw(tmp_path, "01", 1)
    assert dict(zip(raw.ch_names, raw.get_channel_types(), strict=True)) == channels
    np.testing.assert_allclose(raw.get_data(), data * np.c_[[1e-6, 1e-6, 1e-6, 1e-6, 1, 1e-6]], rtol=1e-12)
    assert (raw.info["bads"], raw.info["line_freq"], raw.info["description"]) == (["T5"], 60, None)
    front, left, unknown = (channel["loc"][:3] for channel in raw.info["chs"][:3])
    assert front[1] > 0.05 and left[0] < -0.05 and np.isnan(unknown).all()
    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(stored.path), verbose="error")
    np.testing.assert_allclose(raw.get_data(), theirs.get_data(), rtol=1e-6)
    assert list(raw.annotations.description) == list(theirs.annotations.description)
    np.testing.assert_allclose(raw.annotations.onset, theirs.annotations.onset)


def test_a_gap_is_bridged_and_annotated_so_that_filters_work(tmp_path):
    data = np.tile(np.arange(3000, dtype=np.float32) + 60_000, (3, 1))
    data[:, 1000:1100] = np.nan
    store(tmp_path, data=data, gaps=[(1000, 100)], events=[flash(251), flash(2003, ("C",))])
    raw = evospell.read_raw(tmp_path, "01", 1)
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, np.arange(3000) + 60_000)
    assert np.isfinite(raw.filter(1, 30, verbose="error").get_data()).all()
    lost = np.isnan(raw.get_data(reject_by_annotation="NaN", verbose="error")[0])
    assert np.flatnonzero(lost).tolist() == list(range(1000, 1100))
    events, names = mne.events_from_annotations(raw, verbose="error")
    assert events[:, ::2].tolist() == [[251, names["target"]], [2003, names["nontarget"]]]


def test_samples_that_only_the_data_file_lacks_are_a_gap_too(tmp_path):
    run = others.speller()
    run.eeg[:2, 20:30], run.eeg[3] = np.nan, np.nan
    others.write_bids(tmp_path, run).with_name("sub-1_task-p300_eeg.vhdr").unlink()
    others.write_fif(tmp_path / "sub-1/eeg/sub-1_task-p300_eeg.fif", run, {"STI": run.line()})
    with warning("marked bad: Oz"):
        raw = evospell.read_raw(tmp_path, 1, 1)
    gap = raw.annotations[0]
    assert (gap["description"], gap["onset"], gap["duration"]) == ("BAD_gap", 20 / 128, 10 / 128)
    assert raw.info["bads"] == ["Oz"] and np.isfinite(raw.get_data()).all()
    assert raw.get_data("STI")[0].tolist() == run.line().tolist()


def test_a_simulation_is_labelled(tmp_path):
    store(tmp_path)
    store(tmp_path, sidecar={"simulated": True})
    with warning("run-2: SIMULATION"):
        assert "SIMULATION" in evospell.read_raw(tmp_path, "01", 2).info["description"]
    with warning("run-2: SIMULATION"):
        assert "SIMULATION" in evospell.read_epochs(tmp_path, "01").info["description"]


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # in MNE's reader
def test_flashes_have_their_samples_classes_and_columns(tmp_path):
    events = [flash(251, rating=3), flash(302, ("C", "1"), rating=4.5), flash(600, target=None, selection=2)]
    cancelled = [flash(700, selection=3), flash(750, selection=3) | {"trial_type": "cancelled"}]
    stored, run = store(tmp_path, events=events + cancelled)
    epochs = evospell.read_epochs(tmp_path, "01")
    assert isinstance(epochs, mne.Epochs) and epochs.preload and epochs.baseline is None
    assert (epochs.tmin, epochs.tmax, epochs.ch_names) == (-0.4, 0.8, ["Cz", "Pz"])
    np.testing.assert_allclose(epochs.get_data()[1] * 1e6, run.data[:2, 202:503], rtol=1e-12)
    assert epochs.event_id == {"nontarget": 0, "target": 1, "flash": 2}
    assert epochs.events[:, ::2].tolist() == [[251, 1], [302, 0], [600, 2]]
    table = pd.read_csv(stored.path.with_name(f"{stored.name}_events.tsv"), sep="\t")[:3].assign(run=1)
    pd.testing.assert_frame_equal(epochs.metadata, table)
    epochs.save(tmp_path / "kept-epo.fif", verbose="error")
    assert len(mne.read_epochs(tmp_path / "kept-epo.fif", verbose="error")["rating > 4"]) == 1


def test_epochs_that_touch_a_gap_or_an_edge_are_dropped_and_no_others(tmp_path):
    samples = [99, 100, 799, 800, 1109, 1110, 1799, 1800, 2500]  # an epoch is from -100 to 200
    store(tmp_path, samples=2000, gaps=[(1000, 10)], events=[flash(sample) for sample in samples])
    store(tmp_path, events=[flash(99), flash(500), flash(500, ("C",))])
    with warning("7 of 12 epochs are dropped: 4 past the edge.* 2 in BAD_gap, 1 on the sample|outside"):
        epochs = evospell.read_epochs(tmp_path, "01")
    kept = epochs.metadata[["run", "sample"]].to_numpy().tolist()
    assert kept == [[1, 100], [1, 799], [1, 1110], [1, 1799], [2, 500]]
    assert epochs.drop_log[:4] == (("NO_DATA",), (), (), ("BAD_gap",))
    with pytest.raises(evospell.Error, match=r"No epoch is left.*in seconds"):
        evospell.read_epochs(tmp_path, "01", 2, tmax=800)


def test_trials_hold_no_eeg_from_after_the_flicker_unless_asked(tmp_path):
    trials = [trial(0, 2.0, "C", 1), trial(600, 1.0, "2", 2), trial(1200, 2.0, "none", 3)]
    _, run = store(tmp_path, samples=2500, events=[*trials, trial(1800, 2.0, None, 4)])
    with warning("1.00 to 2.00 s, and all are cut to the shortest"):
        epochs = evospell.read_epochs(tmp_path, "01")
    np.testing.assert_allclose(epochs.get_data()[1] * 1e6, run.data[:2, 600:850], rtol=1e-12)
    assert epochs.event_id == {"flicker/2": 1, "flicker/C": 2, "flicker/none": 3, "flicker": 4}
    assert epochs["target == '2'"].metadata["frequencies"].tolist() == ["8 10.5 12"]
    with pytest.warns(evospell.ResultWarning, match="1 of 4 trials end before tmax") as caught:
        longer = evospell.read_epochs(tmp_path, "01", tmin=0.1, tmax=2)
    query = re.search(r'epochs\["(.*)"\]', str(caught[0].message))[1]
    assert longer[query].metadata["selection"].tolist() == [1, 3, 4] and longer.times[0] == 0.1
    assert len(evospell.read_epochs(tmp_path, "01", tmax=0.9)) == 4


def test_runs_are_joined_by_electrode_whatever_its_place_or_spelling(tmp_path):
    types = ["eeg"] * 3
    store(tmp_path, channels=["Cz", "P7", "Oz"], types=types)
    _, second = store(tmp_path, channels=["T5", "OZ", "Cz"], types=types, seed=1, bad_channels={"OZ": "flat"})
    store(tmp_path, events=[])
    with warning("run-3: Left out|marked bad for all: Oz"):
        epochs = evospell.read_epochs(tmp_path, "01")
    assert (epochs.ch_names, epochs.info["bads"]) == (["Cz", "P7", "Oz"], ["Oz"])
    assert epochs.metadata["run"].tolist() == [1, 1, 2, 2]
    np.testing.assert_allclose(epochs.get_data()[2] * 1e6, second.data[[2, 0, 1], 151:452], rtol=1e-12)


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ({"channels": ["Cz", "Oz", "photodiode"]}, {}, "Only one of .* has Pz, Oz"),
        ({"rate": 2 * RATE}, {}, "250 Hz and .* 500 Hz"),
        ({"events": [trial(100, 1.0, "A", 1)]}, {}, "mix P300 and SSVEP"),
        ({"events": []}, {"runs": [1, 2]}, "no known stimuli in sub-01_task-rowcol_run-2"),
        ({"task": "rsvp"}, {}, "several tasks"),
        ({}, {"runs": [3]}, "has no run 3"),
        ({}, {"runs": []}, "runs is empty"),
        ({}, {"tmin": 0.9}, "from 0.9 s to 0.8 s"),
        ({}, {"tmax": "1"}, "tmax is '1'"),
    ],
)
def test_what_makes_no_epochs_is_refused(tmp_path, second, options, message):
    store(tmp_path)
    store(tmp_path, **second)
    with pytest.raises(evospell.Error, match=message):
        evospell.read_epochs(tmp_path, "01", **options)


def test_a_run_of_several_sessions_must_be_chosen(tmp_path):
    store(tmp_path, session="a")
    store(tmp_path, session="b", samples=1200)
    with pytest.raises(evospell.Error, match="several sessions: a, b"):
        evospell.read_raw(tmp_path, "01", 1)
    assert evospell.read_raw(tmp_path, "01", 1, session="b").n_times == 1200


def test_another_labs_codes_are_annotations_until_a_table_explains_them(tmp_path):
    run = others.speller()
    rows = [(each.sample / run.rate, "stimulus", 1 + each.hit, each.code) for each in run.flashes]
    others.write_bids(tmp_path, run, "onset trial_type value StimCode", rows)
    assert set(evospell.read_raw(tmp_path, "1", 1).annotations.description) == {"stimulus/1", "stimulus/2"}
    with pytest.raises(evospell.Error, match=r"no known stimuli.*'2' \(50×\)"):
        evospell.read_epochs(tmp_path, "1")
    epochs = evospell.read_epochs(tmp_path, "1", markers=others.class_table(tmp_path))
    assert epochs.events[:, ::2].tolist() == [list(pair) for pair in run.expected]
    assert epochs.metadata[["value", "StimCode"]].to_numpy().tolist() == [list(row[2:]) for row in rows]
    assert epochs.metadata["selection"].nunique() == 5


def test_an_imported_file_shows_its_response(tmp_path):
    run = others.speller()
    source = others.write_edf(tmp_path / "run.edf", run, notes=run.labels())
    (stored,) = import_file(source, tmp_path / "dataset", "01", ImportOptions())
    response = evospell.read_epochs(stored.root, "01")["target"].average()
    _, latency, volts = response.get_peak(mode="pos", return_amplitude=True)
    assert latency == pytest.approx(0.3, abs=0.05) and 6e-6 < volts < 14e-6


@pytest.mark.parametrize("name", ["p300-guger", "ssvep-cyton", "ssvep-nakanishi", "cvep-medusa"])
def test_real_runs_agree_with_mne_bids_and_with_the_decoders(real_data, name):
    file = find_runs(real_data / name)[0]
    raw = evospell.read_raw(file.root, file.subject, file.run)
    with warnings.catch_warnings(action="ignore"):
        theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(file.path), verbose="error")
    np.testing.assert_allclose(raw.get_data(), theirs.get_data(), rtol=1e-6)
    np.testing.assert_allclose(raw.annotations.onset, theirs.annotations.onset, atol=1e-5)
    recording = load(file)
    if not recording.stimuli:
        with pytest.raises(evospell.Error, match="no known stimuli"):
            evospell.read_epochs(file.root, file.subject)
        return
    epochs = evospell.read_epochs(file.root, file.subject, file.run)
    at_onset = recording.data[:, [stimulus.sample for stimulus in recording.stimuli]].T
    np.testing.assert_allclose(epochs.get_data()[..., epochs.time_as_index(0)[0]] * 1e6, at_onset, rtol=1e-12)
