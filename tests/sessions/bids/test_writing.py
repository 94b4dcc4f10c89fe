import json
from pathlib import Path

import mne_bids
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sessions.bids.dataset import derivatives_folder
from sessions.bids.loading import load
from sessions.bids.metadata import DatasetSettings
from sessions.bids.participants import clean_participant
from sessions.bids.reading import find_runs
from sessions.bids.writing import ensure_dataset, next_run, write_run
from sessions.errors import SessionError
from tests.sessions.bids.runs import RATE, flash, make_run, snapshot

FILLED = DatasetSettings(
    name="Spelling",
    authors=["A. Author", "B. Author"],
    license="CC0",
    institution="A university",
    department="Psychology",
    address="1 Main Street",
    reference="right earlobe",
    ground="AFz",
    mains=50,
    manufacturer="OpenBCI",
    model="Cyton",
    serial_number=1234,
    cap_manufacturer="EasyCap",
    cap="M1",
    placement="10-20",
    hardware_filters={"low-pass": {"cutoff (Hz)": 65}},
    extra={
        "CogAtlasID": "https://example.org/a",
        "CogPOID": "https://example.org/b",
        "SubjectArtefactDescription": "n/a",
    },
)


def test_a_filled_study_accumulates_into_a_valid_dataset(tmp_path, validate_bids):
    flips = np.array([[0.5, 0], [0.533333, 1]])
    person = {
        "Age": "23",
        "sex": "F",
        "handedness": "right",
        "head circumference": "55,5",
        "vision": "glasses",
    }
    events = [flash(251, ('"', ",", "é")), flash(302, dropped_frames=1, planned_duration=0.1)]
    common = {"settings": FILLED, "participant": person, "instructions": "Count.", "events": events}
    visits = [("01", "a"), ("01", "a"), ("01", "b"), ("02", None)]
    runs = [
        write_run(
            tmp_path, make_run(subject=subject, session=session, gaps=[(400, 3)], flips=flips, **common)
        )
        for subject, session in visits
    ]
    derivatives_folder(tmp_path)

    assert validate_bids(tmp_path) == {"JSON_KEY_RECOMMENDED"}  # HEDVersion: we use no HED tags
    assert [run.run for run in runs] == [1, 2, 1, 1]
    assert find_runs(tmp_path) == runs
    assert next_run(tmp_path, "01", "a", "rowcol") == 3
    np.testing.assert_array_equal(runs[0].flips(), flips)
    participants = pd.read_csv(tmp_path / "participants.tsv", sep="\t")
    assert participants.iloc[1].tolist() == ["sub-02", 23, "female", "right", 55.5, "glasses"]
    scans = pd.read_csv(tmp_path / "sub-01/ses-a/sub-01_ses-a_scans.tsv", sep="\t")
    assert scans["filename"].tolist() == [f"eeg/{run.path.name}" for run in runs[:2]]
    stem = runs[0].path.with_name(runs[0].name)
    table = pd.read_csv(f"{stem}_events.tsv", sep="\t")
    assert table["symbols"][0] == '" , é'
    described = json.loads(Path(f"{stem}_events.json").read_text(encoding="utf-8"))
    assert all(described[column]["Description"] for column in table)


def test_mne_bids_reads_volts_onsets_and_gaps(tmp_path):
    sine = 50 * np.sin(2 * np.pi * 12.5 * np.arange(1000) / RATE)
    run = make_run(
        data=np.tile(sine, (3, 1)).astype(np.float32), gaps=[(500, 25)], bad_channels={"Pz": "flat"}
    )
    stored = write_run(tmp_path, run)

    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(stored.path), verbose="warning")
    assert raw.get_data("Cz").max() == pytest.approx(50e-6)
    assert raw.get_data("photodiode").max() == pytest.approx(50)
    assert raw.get_channel_types() == ["eeg", "eeg", "misc"]
    assert raw.info["bads"] == ["Pz"]
    assert raw.info["meas_date"] == run.acquired
    assert list(raw.annotations.description) == ["target", "nontarget", "BAD_gap"]
    np.testing.assert_allclose(raw.annotations.onset * RATE, [251, 302, 500])
    assert raw.annotations.duration[-1] == pytest.approx(0.1)


@pytest.mark.parametrize("gaps", [[], [(0, 7)], [(16380, 9), (19999, 1)], [(100, 17000)], [(0, 20000)]])
def test_mapped_samples_come_back_bit_for_bit_with_gaps_as_nan(tmp_path, gaps):
    data = make_run(20000).data * 1e3
    for first, count in gaps:
        data[:, first : first + count] = np.nan
    data.T.tofile(tmp_path / "journal")
    mapped = np.memmap(tmp_path / "journal", np.float32, "r", shape=(20000, 3)).T
    stored = write_run(tmp_path / "dataset", make_run(data=mapped, gaps=gaps, rate=1000 / 3, events=[]))

    recording = load(stored)
    assert recording.data.tobytes() == data[:2].tobytes()
    assert recording.signal.rate == 1000 / 3
    on_disk = np.fromfile(stored.path.with_suffix(".eeg"), "<f4").reshape(-1, 3)
    np.testing.assert_array_equal(on_disk, pd.DataFrame(data.T).ffill().bfill().fillna(0))


SYMBOL = st.text(
    st.characters(categories=["L", "N", "P", "S"]) | st.sampled_from("\"',;#\\"), min_size=1, max_size=4
).filter(lambda symbol: symbol.lower() not in ("n/a", "#n/a"))  # a missing value


@given(symbols=st.lists(SYMBOL, min_size=1, max_size=4, unique=True))
@example(['"'])
@example(['""', '"a"', "'"])
@example([",", "1,5", "#", "\\"])
@example(["NA", "nan", "none", "NONE", "None", "null", "007", "1.0"])
@example(["a", "A", "ß", "字", "🙂", "_", "<"])
def test_any_symbol_survives(tmp_path_factory, symbols):
    rows = [flash(10 * n, [symbol], symbol, n + 1) for n, symbol in enumerate(symbols)]
    rows.append(flash(900, symbols, None, 99))
    stimuli = load(write_run(tmp_path_factory.mktemp("d"), make_run(events=rows))).stimuli
    assert [(list(s.symbols), s.target) for s in stimuli] == [(row["symbols"], row["target"]) for row in rows]


def test_resting_is_not_taken_for_the_word_none(tmp_path):
    (stimulus,) = load(write_run(tmp_path, make_run(events=[flash(9, ["NONE"], "none")]))).stimuli
    assert (stimulus.target, stimulus.attended) == ("none", False)


def test_a_live_run_loads_as_it_was_decoded(tmp_path):
    def trial(sample, selection, duration):
        flicker = {"frequencies": [8.2, 60 / 7], "phases": [0.0, 0.35], "planned_duration": 1.0}
        return [
            flash(sample, selection=selection, trial_type="cue"),
            flash(sample + 9, selection=selection, trial_type="flicker", duration=duration, **flicker),
        ]

    cancelled = {"onset": 1.6, "duration": 0.0, "sample": 400, "trial_type": "cancelled", "selection": 2}
    events = [*trial(0, 1, 0.6), *trial(300, 2, 0.2), cancelled, *trial(600, 3, 1.02)]
    recording = load(
        write_run(tmp_path, make_run(events=events, settings=FILLED, sidecar={"simulated": True}))
    )
    assert [(s.selection, s.sample, s.duration) for s in recording.stimuli] == [(1, 9, 0.6), (3, 609, 1.0)]
    assert recording.stimuli[0].frequencies == (8.2, 60 / 7)
    assert recording.candidates == {1: ("A", "B"), 3: ("A", "B")}
    assert (recording.kind, recording.simulated, recording.signal.mains) == ("ssvep", True, 50)


def test_nothing_is_overwritten(tmp_path):
    first = write_run(tmp_path, make_run(uid="x"))
    before = snapshot(tmp_path)
    assert write_run(tmp_path, make_run(seed=1, uid="x")) == first
    with pytest.raises(SessionError, match="next free run is 2"):
        write_run(tmp_path, make_run(seed=1, run=1))
    assert snapshot(tmp_path) == before

    first.path.unlink()
    (tmp_path / "sub-01/eeg/sub-01_task-rowcol_run-02_eeg.edf").touch()
    assert write_run(tmp_path, make_run()).run == 3


def test_edits_survive(tmp_path):
    write_run(tmp_path, make_run(participant={"age": 20}))
    edits = {
        "README": "Mine",
        "dataset_description.json": '{"Name": "Mine", "Authors": ["Me"], "Keywords": ["P300"]}',
        "participants.json": '{"age": {"Description": "Mine"}}',
        "sub-01/sub-01_scans.tsv": "filename\tmood\neeg/sub-01_task-rowcol_run-1_eeg.vhdr\tsleepy\n",
        "sub-01/eeg/sub-01_task-rowcol_run-1_channels.tsv": "name\ttype\nCz\tEOG\n",
    }
    for name, text in edits.items():
        (tmp_path / name).write_bytes(text.encode())
    (tmp_path / "participants.tsv").write_bytes(
        "participant_id\tage\tGroup\r\nsub-01\t21\tPräp\r\n".encode("utf-16")
    )

    write_run(tmp_path, make_run(participant={"age": 20, "sex": "m"}, settings=FILLED))

    files = {name: content.decode() for name, content in snapshot(tmp_path).items() if ".eeg" not in name}
    assert files["participants.tsv"] == "participant_id\tage\tGroup\tsex\nsub-01\t21\tPräp\tmale\n"
    assert json.loads(files["participants.json"])["age"] == {"Description": "Mine"}
    description = json.loads(files["dataset_description.json"])
    assert (
        description.items()
        >= {"Name": "Mine", "Authors": ["Me"], "Keywords": ["P300"], "License": "CC0"}.items()
    )
    assert "run-1_eeg.vhdr\tsleepy\tn/a\n" in files["sub-01/sub-01_scans.tsv"]
    assert files["README"] == "Mine"
    assert load(find_runs(tmp_path)[0]).signal.channels == ("Pz",)


@pytest.mark.parametrize("name", ["participants.tsv", "dataset_description.json", "sub-01/sub-01_scans.tsv"])
def test_a_broken_edit_is_named_before_recording_and_left_alone(tmp_path, name):
    write_run(tmp_path, make_run())
    (tmp_path / name).write_text("oops", encoding="utf-8")
    before = snapshot(tmp_path)
    with pytest.raises(SessionError, match=Path(name).name):
        ensure_dataset(tmp_path, FILLED)
    assert snapshot(tmp_path) == before


def test_no_name_or_absolute_path_reaches_the_dataset(tmp_path):
    sidecar = {
        "model": tmp_path / "Jane Doe" / "a.model",
        "files": ["C:\\Users\\Jane Doe\\b.txt", "\\\\server\\Jane\\c.txt", "~/Jane/d.txt"],
        "kept": ["derivatives/evospell/a.model", "https://example.org/a/b", "n/a", "/", "A / B / C"],
        "itr": np.float32("nan"),
    }
    note = {"onset": 1.0, "duration": 0.0, "trial_type": "note", "note": "Lost '/home/Jane/e.csv' today"}
    person = {"First name": "Jane", "email": "Jane@example.org", "age": 95}
    root = tmp_path / "Jane"
    stored = write_run(root, make_run(sidecar=sidecar, events=[note], participant=person))

    everything = b"".join(snapshot(root).values())
    assert b"Jane" not in everything
    assert tmp_path.name.encode() not in everything
    ours = stored.sidecar()["evospell"]
    assert [ours["model"], *ours["files"]] == ["a.model", "b.txt", "c.txt", "d.txt"]
    assert (ours["kept"], ours["itr"]) == (sidecar["kept"], None)
    assert snapshot(root)["participants.tsv"] == b"participant_id\tage\nsub-01\t89\n"


@pytest.mark.parametrize(
    "fields", [{"name": "J"}, {"Date of birth": 1}, {"age": "old"}, {"sex": "x"}, {"a\\b": 1}]
)
def test_participant_fields_are_checked_before_recording(fields):
    with pytest.raises(SessionError, match="participant"):
        clean_participant(fields)
