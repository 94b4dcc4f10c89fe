"""Files go by the same rule as amplifiers."""

import edfio
import mne
import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.bids.reading import all_runs
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes, stream, write_xdf
from tests.hardware.stand_ins.unicorn import write_unicorn

UNITS = {"COUNTER": "uV", "Cz": "uV", "Pz": "uV", "CQ_Cz": "uV", "VEOG": "uV", "TRG": "uV", "tilt": "deg"}


@pytest.fixture
def edf(tmp_path):
    signals = [
        edfio.EdfSignal(values, 100, label=name, physical_dimension=unit)
        for (name, unit), values in zip(UNITS.items(), noise(len(UNITS), 1000), strict=True)
    ]
    edfio.Edf(signals).write(tmp_path / "sub-01_task-a_eeg.edf")
    return tmp_path / "sub-01_task-a_eeg.edf"


def types(run):
    return " ".join(f"{row['name']}:{row['type']}" for row in run.channels())


def test_what_is_no_electrode_is_stored_named_and_never_decoded(edf, imported, validate_bids):
    (run,) = imported(edf)
    assert types(run) == "COUNTER:MISC Cz:EEG Pz:EEG CQ_Cz:MISC VEOG:EOG TRG:MISC tilt:MISC"
    assert "not as EEG: COUNTER, CQ_Cz, VEOG, TRG, tilt" in notes(run) and "no unit" not in notes(run)
    np.testing.assert_allclose(load(run).data, noise(7, 1000)[1:3], atol=0.01)
    validate_bids(run.root)


@pytest.mark.parametrize(
    ("options", "electrodes", "rows"),
    [
        ({"channels": ("O1", "O2")}, ("O1", "O2"), [1, 2]),
        ({"channels": ("-", "O1", "-", "-", "Fp1", "TRG", "-")}, ("O1", "Fp1"), [1, 4]),
        ({"eeg": ("veog",), "aux": ("Cz",)}, ("Pz", "VEOG"), [2, 4]),
    ],
)
def test_the_users_word_overrules_the_file(edf, imported, options, electrodes, rows):
    recording = load(imported(edf, **options)[0])
    assert recording.signal.channels == electrodes
    np.testing.assert_allclose(recording.data, noise(7, 1000)[rows], atol=0.01)


def test_a_mastoid_that_is_not_decoded_keeps_its_unit(tmp_path, imported):
    info = mne.create_info(["Cz", "M1", "EXG1", "dial"], 100, ["eeg", "eeg", "eeg", "misc"])
    source = mne.io.RawArray(noise(4, 1000) * 1e-6, info, verbose="error")
    source.save(tmp_path / "a_raw.fif", verbose="error")
    (run,) = imported(tmp_path / "a_raw.fif", aux=("M1",))
    assert [row.get("units") for row in run.channels()] == ["µV", "µV", "µV", None]
    stored = mne.io.read_raw(run.path, verbose="error")
    np.testing.assert_allclose(stored.get_data(), source.get_data(), rtol=1e-5)
    assert load(run).signal.channels == ("Cz",)


def test_a_wrong_count_of_names_gives_both_right_ones(edf, imported):
    with pytest.raises(SessionError, match="3 names, and the file has 2 EEG channels, and 7 in all"):
        imported(edf, channels=("a", "b", "c"))


def test_a_bids_run_with_no_channels_table_goes_by_the_rule(edf, tmp_path):
    (folder := tmp_path / "bids" / "sub-01" / "eeg").mkdir(parents=True)
    edf.rename(folder / edf.name)
    assert load(all_runs(tmp_path / "bids")[0]).signal.channels == ("Cz", "Pz")


def test_a_unicorns_filler_is_a_gap_in_brainflows_file_and_in_xdf(tmp_path, imported):
    file = write_unicorn(tmp_path / "unicorn.csv", 4, lost=50)
    table = np.loadtxt(file).T
    xdf = write_xdf(tmp_path / "a.xdf", stream("UN-2021.05.36", "Data", table[15] / 250, table[:17], 250))
    for run in (*imported(file, board="unicorn"), *imported(xdf, stream="1", unit="uV")):
        data = load(run).data
        assert len(data) == 8 and np.isnan(data).all(axis=0).mean() == pytest.approx(0.2, abs=0.005)
