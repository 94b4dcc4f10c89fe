import json
import subprocess
import sys

import mne
import mne_bids
import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.bids.reading import find_runs, run_at
from sessions.bids.stimuli import stimuli_of
from sessions.bids.writing import write_run
from sessions.errors import SessionError
from tests.sessions.bids.runs import make_run

RATE = 100.0
ONSETS = 1 + 0.25 * np.arange(120)
TARGETS = np.arange(120) % 6 == 0


def others_dataset(root, file_format="BrainVision", labels=("NonTarget", "Target")):
    """As MNE-BIDS writes it: a session, no run entity, and none of our columns."""
    volts = np.random.default_rng(0).normal(0, 10e-6, (3, 3300))
    raw = mne.io.RawArray(
        volts, mne.create_info(["Cz", "HEOG", "Pz"], RATE, ["eeg", "eog", "eeg"]), verbose=False
    )
    raw.set_annotations(mne.Annotations(ONSETS, 0, [labels[int(target)] for target in TARGETS]))
    path = mne_bids.BIDSPath(subject="A", session="1", task="oddball", root=root)
    mne_bids.write_raw_bids(raw, path, allow_preload=True, format=file_format, verbose="error")
    return volts[[0, 2]] * 1e6


@pytest.mark.parametrize(
    ("file_format", "labels"),
    [
        ("BrainVision", ("NonTarget", "Target")),
        ("EDF", ("NON_TARGET", "TARGET")),
        ("BDF", ("Stimulus/non-target", "Stimulus/target")),
        ("EEGLAB", ("flash/nontarget", "flash/target")),
    ],
)
def test_others_datasets_load_as_they_are(tmp_path, file_format, labels):
    microvolts = others_dataset(tmp_path, file_format, labels)
    (run,) = find_runs(tmp_path, subject="sub-A", session="1", runs=[1])
    recording = load(run)

    assert recording.signal.channels == ("Cz", "Pz")
    np.testing.assert_allclose(recording.data, microvolts, atol=0.01)
    assert [s.sample for s in recording.stimuli] == (ONSETS * RATE).tolist()
    assert [s.attended for s in recording.stimuli] == TARGETS.tolist()
    assert {s.selection for s in recording.stimuli} == {1, 2, 3, 4, 5}


def test_an_edf_with_no_unit_takes_the_one_in_channels_tsv(tmp_path):
    microvolts = others_dataset(tmp_path, "EDF")
    (run,) = find_runs(tmp_path)
    run.path.write_bytes(run.path.read_bytes().replace(b"uV      ", b"        "))
    channels = run.path.with_name(f"{run.name}_channels.tsv")
    channels.write_text("name\ttype\tunits\nCz\tEEG\tuV\nHEOG\tEOG\tuV\nPz\tEEG\tuV\n", encoding="utf-8")
    np.testing.assert_allclose(load(run).data, microvolts, atol=0.01)
    channels.unlink()
    with pytest.raises(SessionError, match="states no unit"):
        load(run)


def test_sidecars_are_inherited_and_labels_may_stand_in_value(tmp_path):
    others_dataset(tmp_path)
    (run,) = find_runs(tmp_path)
    run.path.with_suffix(".json").unlink()
    (tmp_path / "task-oddball_eeg.json").write_text('{"PowerLineFrequency": 60}', encoding="utf-8")
    (tmp_path / "task-other_eeg.json").write_text('{"PowerLineFrequency": 50}', encoding="utf-8")
    rows = "onset\tduration\ttrial_type\tvalue\n1\tn/a\tstimulus\tTarget\n2\tn/a\tresponse\tleft\n"
    run.path.with_name(f"{run.name}_events.tsv").write_text(rows, encoding="utf-8")
    recording = load(run)
    assert recording.signal.mains == 60
    assert [(s.sample, s.attended) for s in recording.stimuli] == [(100, True)]


def test_onsets_in_milliseconds_are_refused(tmp_path):
    others_dataset(tmp_path)
    (run,) = find_runs(tmp_path)
    run.path.with_name(f"{run.name}_events.tsv").write_text(
        "onset\ttrial_type\n1000\tTarget", encoding="utf-8"
    )
    with pytest.raises(SessionError, match="are seconds"):
        load(run)


@pytest.mark.parametrize(
    ("wanted", "message"),
    [
        ({"subject": "1"}, "no subject 1. Choose from: 01"),
        ({"session": "a"}, "Leave out --session"),
        ({"subject": "01", "runs": [1, 3]}, "subject 01 has no run 3. Choose from: 1"),
    ],
)
def test_asking_for_what_is_absent_says_what_is_there(tmp_path, wanted, message):
    with pytest.raises(SessionError, match="no EEG run"):
        find_runs(tmp_path)
    write_run(tmp_path, make_run())
    with pytest.raises(SessionError, match=message):
        find_runs(tmp_path, **wanted)


def test_a_newer_format_and_a_missing_file_are_refused(tmp_path):
    run = write_run(tmp_path, make_run())
    run.path.with_suffix(".eeg").unlink()
    with pytest.raises(SessionError, match="is missing"):
        load(run)
    run.path.with_suffix(".json").write_text(
        json.dumps({"evospell": {"format_version": 2}}), encoding="utf-8"
    )
    with pytest.raises(SessionError, match="newer evospell"):
        load(run)


def test_our_own_runs_load_without_importing_mne(tmp_path):
    write_run(tmp_path, make_run())
    script = (
        "import sys; from sessions.bids.reading import *; from sessions.bids.loading import *; "
        "load(*find_runs(sys.argv[1])); print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True, check=True
    )
    assert not {"mne", "pandas"} & set(done.stdout.split())


@pytest.mark.parametrize("name", ["p300-guger", "ssvep-cyton", "files/tiny-bids"])
def test_real_runs_load_as_mne_reads_them(real_data, name):
    run = find_runs(real_data / name)[0]
    recording = load(run)
    raw = mne.io.read_raw(run.path, verbose="error")
    expected = raw.get_data(list(recording.signal.channels)) * 1e6
    bad = [row["name"] for row in run.channels() if row.get("status") == "bad"]
    expected[np.isin(recording.signal.channels, bad)] = np.nan
    np.testing.assert_allclose(recording.data, expected, rtol=1e-6)


def test_selections_are_found_from_the_pauses_of_a_real_run(real_data):
    rows = find_runs(real_data / "p300-guger")[0].events()
    bare = [row | {"selection": None, "repetition": None, "target": None} for row in rows]
    assert stimuli_of(bare) == stimuli_of(rows)


def test_a_file_belongs_to_its_own_run_though_another_name_begins_its_own(tmp_path):
    run = write_run(tmp_path, make_run())
    unnumbered = run.path.with_name(run.path.name.replace("_run-1", ""))
    unnumbered.write_bytes(run.path.read_bytes())
    assert run_at(run.path) == run_at(run.path.with_suffix(".eeg")) == run
    assert run_at(unnumbered).path == unnumbered
    assert run_at(tmp_path / run.path.name) is None
