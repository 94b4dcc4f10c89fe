import mne
import mne_bids
import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes


def save(path, size=10e-6):
    cropped = 300 if path.suffix == ".fif" else 0
    raw = mne.io.RawArray(
        noise(2, 1000, size), mne.create_info(["Cz", "Pz"], 100, "eeg"), cropped, verbose=False
    )
    raw.set_annotations(
        mne.Annotations([1, 2, 3, 4], [0.5, 0.5, 0.5, 0], ["Target", "nontarget", "BAD_blink", "start"])
    )
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    return path


@pytest.mark.parametrize("extension", ["edf", "bdf", "vhdr", "fif", "set"])
def test_microvolts_and_labels_arrive(tmp_path, imported, extension):
    (run,) = imported(save(tmp_path / f"a.{extension}"), channels=("O1", "O2"), mains=60)
    recording = load(run)
    np.testing.assert_allclose(recording.data, noise(2, 1000), atol=0.01)
    assert [(s.sample, s.attended) for s in recording.stimuli] == [(100, True), (200, False)]
    assert (recording.signal.channels, recording.signal.mains, notes(run)) == (("O1", "O2"), 60, "")
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run.path), verbose="warning")
    assert list(raw.annotations.description[:3]) == ["target", "nontarget", "BAD_segment"]


def test_microvolts_stored_as_volts_are_named_and_can_be_mended(tmp_path, imported):
    path = save(tmp_path / "a.fif", size=10)
    assert "implausible" in notes(imported(path)[0])
    np.testing.assert_allclose(load(imported(path, unit="uV")[0]).data, noise(2, 1000), rtol=1e-5)


def test_an_edf_with_no_unit_is_not_taken_for_volts(tmp_path, imported):
    path = save(tmp_path / "a.edf")
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"        "))
    (run,) = imported(path)
    np.testing.assert_allclose(load(run).data, noise(2, 1000), atol=0.01)
    assert run.sidecar()["evospell"]["imported"]["unit_known"] is False


def test_an_unknown_unit_that_cannot_be_microvolts_is_asked_for(tmp_path, imported):
    path = save(tmp_path / "a.edf", size=1e-8)
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"        "))
    with pytest.raises(SessionError, match="Add --unit"):
        imported(path)
    assert not (tmp_path / "dataset").exists()
    np.testing.assert_allclose(load(imported(path, unit="mV")[0]).data, noise(2, 1000), atol=0.01)


def test_trigger_codes_become_flicker_trials(tmp_path, imported):
    data = np.vstack([noise(1, 1000, 1e-5), np.zeros(1000)])
    data[1, 100:105], data[1, 500:505] = 1, 2
    info = mne.create_info(["Oz", "STI"], 100, ["eeg", "stim"])
    mne.io.RawArray(data, info, verbose=False).save(tmp_path / "a_raw.fif", verbose=False)
    header = "marker,trial_type,duration,symbols,frequencies,target\n"
    (tmp_path / "map.csv").write_text(
        header + "1,flicker,3,L R,8 12.5,R\n2,flicker,3,L R,8 12.5,none", encoding="utf-8"
    )

    (run,) = imported(tmp_path / "a_raw.fif", markers=tmp_path / "map.csv")
    trials = [(s.sample, s.selection, s.duration, s.frequencies, s.target) for s in load(run).stimuli]
    assert trials == [(100, 1, 3, (8, 12.5), "R"), (500, 2, 3, (8, 12.5), "none")]
    assert run.task == "ssvep"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("marker,trial_type\nstart,blink", "line 2 needs a marker"),
        ("marker,trial_type\nstart,target\nSTART,flash", "listed twice"),
        ("marker,trial_type,symbols,frequencies\nstart,flicker,A B,8 9", "needs a duration"),
        ("marker,trial_type\nstop,target", "no marker a stimulus. The file has: .*'start'"),
    ],
)
def test_a_wrong_table_of_markers_is_refused(tmp_path, imported, table, cause):
    (tmp_path / "map.csv").write_text(table, encoding="utf-8")
    with pytest.raises(SessionError, match=cause):
        imported(save(tmp_path / "a.fif"), markers=tmp_path / "map.csv")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "feet"}, "--unit is 'feet'"),
        ({"channels": ("Cz",)}, "has 2 EEG"),
        ({"channels": ("A", "A")}, "its own"),
    ],
)
def test_wrong_options_are_refused(tmp_path, imported, options, cause):
    with pytest.raises(SessionError, match=cause):
        imported(save(tmp_path / "a.fif"), **options)


@pytest.mark.parametrize(
    "content", [b"", b"hello, world\n1,2\n", bytes(range(256)) * 4], ids=["empty", "text", "binary"]
)
@pytest.mark.parametrize("extension", ["edf", "vhdr", "fif", "set", "xdf", "mat", "dat", "csv", "docx"])
def test_a_damaged_file_gets_a_message(tmp_path, imported, extension, content):
    (tmp_path / f"a.{extension}").write_bytes(content)
    with pytest.raises(SessionError, match=f"a.{extension}"):
        imported(tmp_path / f"a.{extension}")
