"""What is an electrode, in the headers of makers' programs and by the user's word."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware.acquisition import Acquisition
from hardware.electrodes import VOLTAGE_TYPES, Input, channel_types, is_scalp_position
from hardware.errors import HardwareError
from hardware.montage import Montage, Wiring
from hardware.settings import SourceSettings
from hardware.sources import discovery
from hardware.sources.opening import open_source
from hardware.sources.stream_header import stream_inputs
from tests.hardware.rig import listen
from tests.hardware.stand_ins.programs import HEADERS, MUSE, Program


def inputs(*channels):
    return [Input(row, *([one] if isinstance(one, str) else one)) for row, one in enumerate(channels)]


@pytest.mark.parametrize("program", HEADERS)
def test_a_makers_stream_gives_its_electrodes_and_records_the_rest(program, monkeypatch):
    monkeypatch.setattr(discovery, "ANSWER_SECONDS", 0.3)
    header = HEADERS[program]
    with Program(header) as sending:
        types = open_source(SourceSettings(stream=sending.name)).info.types
    assert [row for row, kind in enumerate(types) if kind == "eeg"] == header.electrodes
    assert len(types) == len(header.channels)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("misc", "Status, TRG, MARKER, STI 014, Mark1, SYNC, Event Id, TIME_STAMP_s, COUNTER, INTERPOLATED"),
        (
            "misc",
            "RAW_CQ, CQ_AF3, EQ.O1, Cz impedance, Battery, GYROX, AccZ, x_dir, X, MOT.MagY, GSR1, Plet, Temp",
        ),
        ("misc", "EXG1, Erg1, Left AUX, analog2, photodiode, PHOTIC-REF, POL DC01, EEG RESP1-REF, CMS, Ref"),
        (
            "misc",
            "Ana1, DT, FwBufferSize, HighBitFlex, SaturationFlag, MOT.Q0, SAW, Digi, HSI_TP9, HeadBandOn",
        ),
        ("misc", "POL X1, EEG X1-Ref, OSAT, LPT, Button"),
        ("eog", "HEO, VEOU, HEOGL, VEOGb, EOG-left, EEG LOC-REF"),
        ("ecg", "ECG, EEG EKG1-REF"),
        ("emg", "EMGL, chin EMG, Chin"),
        (
            "eeg",
            "EEG Fz-REF, Fp1-F7, T5, Fcz., A1, M2, B17, E129, S2, ch3, 7, EEG 20-REF, Temporal left",
        ),
    ],
)
def test_the_names_in_other_programs_files(kind, names):
    names = names.split(", ")
    found = channel_types(inputs(*((name, "eeg", "uV") for name in ["Cz", *names])))
    assert dict(zip(names, found[1:], strict=True)) == dict.fromkeys(names, kind)


def test_no_position_of_the_10_5_system_is_taken_for_something_else():
    import mne

    names = mne.channels.make_standard_montage(
        next(name for name in mne.channels.get_builtin_montages()[::-1] if name.endswith("_1005"))
    ).ch_names
    names = [name for name in names if name[-1] in "0123456789zh"]
    assert len(names) > 300 and [name for name in names if not is_scalp_position(name)] == []
    assert set(channel_types(inputs(*names, *map(str.upper, names)))) == {"eeg"}


def test_what_is_only_unusual_counts_beside_what_is_usual():
    odd = [("one", "Frob", "uV"), ("two", "EEG", "a.u."), ("EXG1", "EEG", "uV")]
    assert [channel_types(inputs(channel)) for channel in odd] == [["eeg"]] * 3
    assert channel_types(inputs(("three", "EEG", "uV"), *odd)) == ["eeg", "misc", "misc", "misc"]
    assert channel_types(inputs("ExG1", "ExG2", "ExG3", "knob")) == ["eeg"] * 4
    assert channel_types(inputs("EXG1", "EXG2", "EXG3", "Cz")) == ["misc"] * 3 + ["eeg"]
    assert channel_types(inputs(("Cz", "EEG", "kOhm"), ("Pz", "Quality", ""))) == ["misc", "misc"]


def test_the_rule_goes_by_the_new_names_and_the_user_overrules_it():
    described = inputs(*MUSE.channels, ("sensor", "AUX", "mV"))

    def types(**wiring):
        return " ".join(Montage(described, Wiring(**wiring)).types)

    assert types() == "eeg eeg eeg eeg misc misc"
    assert types(channels=["Trigger", "VEOG", "AF8", "-", "mine", "POz"]) == "misc eog eeg eeg eeg"
    assert types(eeg=["right aux"], aux=["TP9"]) == "misc eeg eeg eeg eeg misc"
    assert Montage(described, Wiring(eeg=["sensor"])).pick(np.ones((6, 1)))[-1] == 1000
    with pytest.raises(HardwareError, match="TP9 is in both 'eeg' and 'aux'"):
        types(eeg=["TP9"], aux=["TP9"])
    with pytest.raises(HardwareError, match=r"No EEG channel is left of: X, Y.*list them in 'eeg'"):
        Montage(inputs("X", "Y"), Wiring())


def test_a_trigger_stays_one_under_any_name_but_an_electrodes():
    described = inputs(("Cz", "EEG"), ("TRIGGER", "EEG"))
    found = [Montage(described, Wiring(["Cz", name])).types[1] for name in ("port", "Pz")]
    assert found == ["misc", "eeg"]


def test_a_spare_input_is_in_microvolts_like_the_electrodes():
    described = inputs(*((name, "EEG", "mV") for name in ("Cz", "M1", "EXG1", "TRG")), ("dial", "misc", "V"))
    montage = Montage(described, Wiring(aux=["M1"]))
    assert montage.spare == ("M1", "EXG1")
    assert montage.pick(np.ones((5, 1))).ravel().tolist() == [1000, 1000, 1000, 1, 1]


def test_an_input_with_no_label_can_be_chosen_by_its_number():
    unicorn = stream_inputs([], 17, "UN-2021.05.36", integers=False)
    montage = Montage(unicorn, Wiring(aux=[f"EEG{number}" for number in range(8, 18)]))
    assert montage.types == ("eeg",) * 7 + ("misc",) * 10


def test_a_boards_inputs_go_by_the_same_rule():
    names = ["Fz", "Cz", "Trigger", "AUX", "EKG", "-", "-", "-"]
    source = open_source(SourceSettings(board="unicorn", channels=names))  # never started
    assert source.info.types == ("eeg", "eeg", "misc", "misc", "ecg")


def test_a_scaling_factor_counts_for_raw_integers_alone():
    described = [{"label": "Cz", "unit": "microvolts", "scaling_factor": "0.1"}]
    for integers, size in ((True, 0.1), (False, 1)):
        montage = Montage(stream_inputs(described, 1, "", integers=integers), Wiring())
        assert montage.pick(np.ones((1, 1))) == pytest.approx(size)


@pytest.mark.parametrize(("program", "row", "real"), [("UnicornLSL", 16, 1), ("EmotivPRO", 2, 0)])
def test_the_samples_that_a_stream_flags_as_made_up_are_lost(program, row, real):
    header = replace(HEADERS[program], signals={row: lambda number: real if number % 50 < 40 else 1 - real})
    with Program(header) as sending, Acquisition(open_source(SourceSettings(stream=sending.name))) as stream:
        data, _ = listen(stream, 2)
    assert np.isnan(data).all(axis=0).mean() == pytest.approx(0.2, abs=0.021)


def test_a_flag_that_has_never_vouched_for_a_sample_costs_none():
    montage = Montage(inputs("Cz", "Valid"), Wiring())
    assert montage.filler(np.zeros((2, 3))) is None
    assert montage.filler(np.array([[5, 5], [1, 0]])).tolist() == [False, True]


def test_a_flag_need_not_be_whole_and_an_eye_trackers_is_none():
    rows = np.array([[5, 5], [1.0256, 0.01]])
    assert Montage(inputs("Cz", "VALID"), Wiring()).filler(rows).tolist() == [False, True]
    assert Montage(inputs("Cz", "validity_left"), Wiring()).filler(rows) is None


@given(st.lists(st.tuples(st.text(max_size=8), st.text(max_size=5), st.text(max_size=3)), max_size=5))
@pytest.mark.slow
def test_any_header_gets_its_types(channels):
    found = channel_types(inputs(*channels))
    assert len(found) == len(channels) and set(found) <= {*VOLTAGE_TYPES, "misc"}
