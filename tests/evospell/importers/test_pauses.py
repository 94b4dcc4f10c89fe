"""A pause keeps its length in each format that records it."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pybv
import pytest
from scipy.io import savemat

from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from sessions.errors import SessionError
from tests.evospell.importers.files import notes
from tests.sessions.others import (
    GROUPS,
    NAMES,
    class_table,
    found,
    speller,
    write_bids,
    write_edf,
    write_lines,
)

RUN = speller()
LOST = range(8 * RUN.rate, 9 * RUN.rate)  # between two letters
KEPT = np.delete(np.arange(RUN.eeg.shape[1]), LOST)
JOINED = replace(
    RUN,
    eeg=RUN.eeg[:, KEPT],
    flashes=[f._replace(sample=int(np.searchsorted(KEPT, f.sample))) for f in RUN.flashes],
)


def assert_whole(recording):
    assert found(recording) == RUN.expected
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == list(LOST)
    np.testing.assert_allclose(recording.data[:, KEPT], JOINED.eeg, atol=0.01)


def write_paused_edf(path):
    """The whole run, less the record that was never written."""
    content = write_edf(path, RUN, notes=RUN.labels()).read_bytes()
    header, records = int(content[184:192]), int(content[236:244])
    size = (len(content) - header) // records
    content = content[: header + 8 * size] + content[header + 9 * size :]
    path.write_bytes(content[:192] + b"EDF+D".ljust(44) + f"{records - 1:<8}".encode() + content[244:])
    return path


def test_edf_with_a_pause_imported_and_in_place(tmp_path, imported):
    assert_whole(load(imported(write_paused_edf(tmp_path / "a.edf"))[0]))
    stem = write_bids(tmp_path / "theirs", RUN)
    for path in stem.parent.glob("*_eeg.*"):
        path.unlink()
    shutil.copy(tmp_path / "a.edf", stem.with_name(f"{stem.name}_eeg.edf"))
    assert_whole(load(find_runs(tmp_path / "theirs")[0]))


def test_a_counter_shows_what_an_edf_lost(tmp_path, imported):
    path = write_edf(tmp_path / "a.edf", JOINED, [("COUNTER", KEPT % 200.0), ("MARKER", JOINED.line())])
    assert_whole(load(imported(path, markers=class_table(tmp_path))[0]))


def write_brainvision(folder, second_date):
    pybv.write_brainvision(
        data=JOINED.eeg * 1e-6, sfreq=RUN.rate, ch_names=NAMES, fname_base="a", folder_out=folder
    )
    entries = [
        f"New Segment,,{at + 1},1,0,{date}"
        for at, date in ((0, "20240131235955000000"), (LOST[0], second_date))
    ]
    entries += [f"Comment,{flash.label},{flash.sample + 1},1,0" for flash in JOINED.flashes]
    head = re.sub(r"(?m)^Mk\d.*\n", "", (folder / "a.vmrk").read_text(encoding="utf-8"))
    lines = "".join(f"Mk{n}={entry}\n" for n, entry in enumerate(entries, 1))
    (folder / "a.vmrk").write_text(head + lines, encoding="utf-8")
    return folder / "a.vhdr"


def write_eeglab(path, removed, trials=1):
    events = [(flash.label, flash.sample + 1.0, 1.0) for flash in JOINED.flashes]
    events.append(("boundary", LOST[0] + 0.5, removed))
    data = JOINED.eeg if trials == 1 else JOINED.eeg[:, : 100 * trials].reshape(len(NAMES), 100, trials)
    fields = {
        "data": data.astype("f4"),
        **{"nbchan": float(len(NAMES)), "pnts": float(data.shape[1]), "trials": float(trials)},
        **{"srate": float(RUN.rate), "xmin": 0.0, "icawinv": [], "icasphere": [], "icaweights": []},
        "event": np.array(events, [("type", object), ("latency", object), ("duration", object)]),
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", object)]),
    }
    savemat(path, {"EEG": fields}, appendmat=False)
    return path


def test_brainvisions_segments_and_eeglabs_boundaries(tmp_path, imported):
    assert_whole(load(imported(write_brainvision(tmp_path, "20240201000004000000"))[0]))
    assert_whole(load(imported(write_eeglab(tmp_path / "a.set", float(len(LOST))))[0]))


def test_a_cut_of_unknown_length_is_named(tmp_path, imported):
    for path in (write_brainvision(tmp_path, "0" * 20), write_eeglab(tmp_path / "a.set", np.nan)):
        (run,) = imported(path)
        assert found(load(run)) == JOINED.expected and "cut at 8.00 s" in notes(run)


def test_eeglab_files_that_cannot_be_used_say_why(tmp_path, imported):
    with pytest.raises(SessionError, match="holds epochs, and not the continuous recording"):
        imported(write_eeglab(tmp_path / "a.set", 1.0, trials=5))
    (tmp_path / "a.set").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + bytes(900))
    with pytest.raises(SessionError, match="again with -v7"):
        imported(tmp_path / "a.set")


def test_bci2000s_clock_shows_lost_blocks_through_its_wrap(tmp_path, imported):
    codes, hits = JOINED.line(lambda flash: flash.code, 12), JOINED.line(lambda flash: flash.hit, 12)
    frames = np.zeros(
        len(KEPT), [("signal", "<f4", len(NAMES)), ("code", "u1"), ("type", "u1"), ("time", "<u2")]
    )
    frames["signal"], frames["code"], frames["type"] = JOINED.eeg.T, codes, hits
    frames["time"] = np.round(60000 + 1000 * (KEPT // 16 + 1) * 16 / RUN.rate) % 65536
    header = (
        "BCI2000V= 1.1 HeaderLen= 400 SourceCh= 4 StatevectorLen= 4 DataFormat= float32\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\nStimulusType 1 0 1 0\r\n"
        "SourceTime 16 0 2 0\r\n"
        f"[ Parameter Definition ]\r\nSource int SamplingRate= {RUN.rate}Hz\r\n"
    )
    (tmp_path / "a.dat").write_bytes(header.ljust(400).encode() + frames.tobytes())
    assert_whole(load(imported(tmp_path / "a.dat")[0]))
    # A table says what the codes lit, and the file still says which were targets.
    table = write_lines(
        tmp_path / "t.csv", "marker,trial_type,symbols", *(f"{n},flash,{s}" for n, s in enumerate(GROUPS, 1))
    )
    assert_whole(load(imported(tmp_path / "a.dat", markers=table)[0]))
