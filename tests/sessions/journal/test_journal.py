import errno
import json
import shutil
import threading
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sessions.bids.loading import load
from sessions.bids.reading import all_runs
from sessions.journal import files
from sessions.journal.files import LOG, SAMPLES, JournalWriter, journals_folder, read_journal
from sessions.journal.saving import JournalRecovery, recover

HEADER = {
    **{"subject": "01", "session": None, "task": "rowcol", "uid": "u1", "participant": {}, "about": {}},
    **{"rate": 100.0, "channels": ["Cz", "Pz"], "types": ["eeg", "eeg"], "bad_channels": {}},
    **{"instructions": None, "acquired": "2026-01-01T10:00:00+00:00", "sidecar": {"simulated": True}},
}
DATA = np.random.default_rng(0).standard_normal((2, 500)).astype(np.float32)
DATA[:, 200:230] = np.nan
FLASHES = range(10, 500, 20)


def write_journal(dataset, name="a", **header):
    folder = journals_folder(dataset) / name
    journal = JournalWriter(folder, HEADER | header)
    journal.append(0, DATA[:, :200])
    journal.append(230, DATA[:, 230:])
    for sample in FLASHES:
        flash = {"kind": "flash", "selection": 1, "repetition": 1, "symbols": ["Ä"], "target": "Ä"}
        journal.log({"time": sample / 100, "position": sample + 0.2, "marker": flash | {"duration": 0.1}})
    journal.close()
    return folder


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


@pytest.mark.parametrize(("accuracy", "estimate"), [(None, 0.9), (1.0, None)])
def test_an_older_journal_of_free_spelling_is_stored_with_its_rate_marked(tmp_path, accuracy, estimate):
    result = {"accuracy": accuracy, "estimated_accuracy": estimate, "itr": 13.7}
    with (write_journal(tmp_path) / LOG).open("a", encoding="utf-8") as log:
        log.write(json.dumps({"facts": {"result": result}}) + "\n")
    (run,) = recover(tmp_path).runs
    assert run.sidecar()["evospell"]["result"] == result | {"itr_estimated": accuracy is None}


@given(samples_cut=st.integers(0, DATA.nbytes), log_cut=st.integers(0, 4500))
def test_a_journal_cut_at_any_byte_gives_all_that_came_before(tmp_path_factory, samples_cut, log_cut):
    dataset = tmp_path_factory.mktemp("cut")
    folder = write_journal(dataset)
    lines = (folder / LOG).read_bytes()
    header_size = lines.index(b"\n")  # it is synced before any sample is written
    cut(folder / SAMPLES, samples_cut)
    cut(folder / LOG, header_size + log_cut)
    whole_markers = lines[: header_size + log_cut + 1].count(b"\n") - 1

    recovery = recover(dataset)
    assert not recovery.problems and not list(journals_folder(dataset).iterdir())
    assert len(recovery.runs) == (samples_cut >= 8)
    for run in recovery.runs:
        recording, length = load(run), samples_cut // 8
        np.testing.assert_array_equal(recording.data, DATA[:, :length])
        expected = [sample for sample in FLASHES[:whole_markers] if sample < length]
        assert [flash.sample for flash in recording.stimuli] == expected


def test_a_disk_that_hangs_holds_up_no_sample_and_loses_none(tmp_path, monkeypatch):
    journal, write, awake = JournalWriter(tmp_path / "a", HEADER), files._write_all, threading.Event()
    monkeypatch.setattr(files, "_write_all", lambda *what: awake.wait(30) and write(*what))
    for first in range(0, 500, 10):
        journal.append(first, DATA[:, first : first + 10])
    while not journal.backlog:
        time.sleep(0.01)
    assert (tmp_path / "a" / SAMPLES).stat().st_size == 0
    awake.set()
    journal.close()
    np.testing.assert_array_equal(read_journal(tmp_path / "a").data, DATA)


def test_nothing_is_written_after_a_write_that_failed(tmp_path, monkeypatch):
    journal, write, asked = JournalWriter(tmp_path / "a", HEADER), files._write_all, threading.Event()

    def fail_once(file, payload):
        if asked.wait() and payload == DATA[:, 10:20].T.tobytes():
            raise OSError(errno.ENOSPC, "No space left on device")
        write(file, payload)

    monkeypatch.setattr(files, "_write_all", fail_once)
    for first in range(0, 50, 10):
        journal.append(first, DATA[:, first : first + 10])
    asked.set()
    journal.close()
    with pytest.raises(OSError, match="No space"):
        journal.check()
    np.testing.assert_array_equal(read_journal(tmp_path / "a").data, DATA[:, :10])


def test_recovery_that_was_itself_cut_short_stores_the_run_once(tmp_path, validate_bids):
    folder = write_journal(tmp_path / "set")
    shutil.copytree(folder, tmp_path / "copy")
    recover(tmp_path / "set")
    shutil.copytree(tmp_path / "copy", folder)
    recover(tmp_path / "set")
    assert len(all_runs(tmp_path / "set")) == 1 and not folder.exists()
    validate_bids(tmp_path / "set")


@pytest.mark.parametrize(("damage", "cause"), [("newer", "newer evospell"), ("headless", "lost its header")])
def test_an_unreadable_journal_is_kept_and_holds_up_no_other(tmp_path, damage, cause):
    folder = write_journal(tmp_path, format_version=2) if damage == "newer" else write_journal(tmp_path)
    if damage == "headless":
        cut(folder / LOG, 20)
    write_journal(tmp_path, "b", uid="u2")
    recovery = recover(tmp_path)
    assert len(recovery.runs) == 1 and cause in recovery.problems[0]
    assert (folder / SAMPLES).stat().st_size == DATA.nbytes


def test_a_journal_stays_until_its_run_can_be_written(tmp_path):
    folder = write_journal(tmp_path)
    (tmp_path / "sub-01").write_text("a file in the folder's way")
    assert "journal is safe" in recover(tmp_path).problems[0] and folder.exists()
    (tmp_path / "sub-01").unlink()
    assert len(recover(tmp_path).runs) == 1


def test_a_journal_whose_header_makes_no_sense_is_kept_and_holds_up_no_other(tmp_path):
    folder = write_journal(tmp_path, about={"no_such_key": 1})
    write_journal(tmp_path, "b", uid="u2")
    recovery = recover(tmp_path)
    assert len(recovery.runs) == 1 and "journal is safe" in recovery.problems[0] and folder.exists()


def test_recovery_removes_nothing_but_the_journal_itself(tmp_path):
    folder = write_journal(tmp_path)
    backup = shutil.copytree(folder, journals_folder(tmp_path) / "backup" / "a")
    (folder / "notes.txt").write_text("the cap slipped")
    assert len(recover(tmp_path).runs) == 1
    assert (backup / SAMPLES).exists() and (folder / "notes.txt").exists()
    assert recover(tmp_path) == JournalRecovery()


@pytest.mark.parametrize(
    ("old", "new"), [(b'"kind"', b'"kinl"'), (b'"selection": 1', b'"selection": "a"'), (b"{", b"\0")]
)
def test_a_damaged_line_costs_its_own_event_and_is_named_and_kept(tmp_path, old, new):
    log = write_journal(tmp_path) / LOG
    lines = log.read_bytes().splitlines(True)
    lines[3] = lines[3].replace(old, new)
    log.write_bytes(b"".join(lines))
    recovery = recover(tmp_path)
    (run,), (problem,) = recovery.runs, recovery.problems
    assert [flash.sample for flash in load(run).stimuli] == [*FLASHES[:2], *FLASHES[3:]]
    assert run.events()[0]["note"].endswith("were damaged: 4") and "a.damaged.jsonl" in problem
    assert (journals_folder(tmp_path) / "a.damaged.jsonl").read_bytes() == b"".join(lines)
    assert recover(tmp_path) == JournalRecovery()


def test_lines_that_are_there_twice_count_once(tmp_path):
    log = write_journal(tmp_path) / LOG
    log.write_bytes(log.read_bytes() * 2)
    recovery = recover(tmp_path)
    onsets = [row["sample"] for row in recovery.runs[0].events() if row["trial_type"] == "target"]
    assert onsets == list(FLASHES) and not recovery.problems


@pytest.mark.parametrize(
    ("header", "key"),
    [({"rate": True}, "rate"), ({"channels": ["Cz"]}, "channels"), ({"acquired": 1}, "acquired")],
)
def test_a_damaged_header_is_named_and_its_journal_kept(tmp_path, header, key):
    log = write_journal(tmp_path) / LOG
    log.write_text(json.dumps({"format_version": 1, **HEADER, **header}) + "\n", encoding="utf-8")
    assert f"has a damaged '{key}'" in recover(tmp_path).problems[0] and log.exists()
