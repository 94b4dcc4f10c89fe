import json

import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes, stream, targets, write_xdf

KEPT = np.r_[0:1000, 1030:3000]
STAMPS = 500 + KEPT / 100.02
CHANNELS = [("Cz", "EEG", "millivolts"), ("Pz", "EEG", "millivolts"), ("ACC", "", "g")]


def eeg(name="amp", kind="EEG"):
    return stream(name, kind, STAMPS, noise(3, len(KEPT), 0.01), 100, CHANNELS)


def markers(by_sample, name="theirs", source=""):
    return stream(
        name, "Markers", [500 + n / 100.02 for n in by_sample], list(by_sample.values()), source=source
    )


def test_our_streams_give_one_run_a_block(tmp_path, imported):
    def block(start, target):
        return {
            start: {"kind": "run_start", "simulated": True},
            start + 10: {"kind": "selection", "selection": 1, "symbols": ["A", "B"], "target": target},
            start + 50: {
                "kind": "flash",
                "selection": 1,
                "repetition": 1,
                "symbols": ["A"],
                "target": target,
                "duration": 0.1,
            },
            start + 62: {"kind": "offset", "duration": 0.12, "dropped": 1},
        }

    texts = {
        n: json.dumps({**message, "seq": n}) for n, message in (block(100, "A") | block(2000, "B")).items()
    }
    described = [("Cz", "EEG", "microvolts"), ("sample", "misc", "none")]
    path = write_xdf(
        tmp_path / "a.xdf",
        stream(
            "evospell-eeg",
            "EEG",
            STAMPS,
            np.vstack([KEPT % 50, KEPT + 77]),
            100,
            described,
            "evospell-v-eeg-1",
        ),
        markers(texts | {2100: "", 2200: "Target"}, "evospell-markers", "evospell-v-markers"),
        markers({n + 1: text for n, text in texts.items()}, "evospell-markers", "evospell-other-markers"),
    )
    runs = imported(path)

    assert [row["name"] for row in runs[0].channels()] == ["Cz"]
    for run, target in zip(runs, "AB", strict=True):
        recording = load(run)
        (flash,) = recording.stimuli
        assert (flash.target, flash.attended, flash.duration) == (target, target == "A", 0.12)
        assert recording.data[0, flash.sample - 1 : flash.sample + 1].tolist() == [49, 0]
        assert recording.candidates == {1: ("A", "B")}
        assert recording.simulated


def test_others_markers_are_mapped_and_stay_aligned_across_a_loss(tmp_path, imported):
    sent = {
        100: "cue A",
        200: "row,1,x",
        220: "ROW,2,y",
        1500: "cue B",
        1600: "row,1,z",
        1700: "flicker",
        9999: "late",
    }
    table = "marker\ttrial_type\tsymbols\ttarget\ncue A\tcue\t\tA\ncue B\tcue\t\tB\n"
    table += "row,1,*\tflash\tA C\nrow,2,*\tflash\tB D\n"
    (tmp_path / "map.tsv").write_text(table, encoding="utf-16")
    path = write_xdf(tmp_path / "a.xdf", markers(sent), eeg())

    (run,) = imported(path, markers=tmp_path / "map.tsv")
    recording = load(run)
    assert [(s.sample, s.attended) for s in recording.stimuli] == [(200, True), (220, False), (1600, False)]
    assert targets(recording) == ["A", "B"]
    np.testing.assert_allclose(recording.data[:, KEPT], noise(3, len(KEPT))[:2], rtol=1e-5)
    assert np.isnan(recording.data[:, 1000:1030]).all()
    assert "no stimuli: 'flicker' in theirs" in notes(run)
    assert "are left out: 1." in notes(run)

    (unmapped,) = imported(path)
    assert load(unmapped).stimuli == ()
    assert "Add --markers" in notes(unmapped)


def test_two_streams_of_one_name_are_told_apart_by_number(tmp_path, imported):
    path = write_xdf(tmp_path / "a.xdf", eeg(), eeg(), eeg("other", "signal"))
    for wanted in (None, "amp", "absent"):
        with pytest.raises(SessionError, match=r"Add --stream .* 2 is 'amp'"):
            imported(path, stream=wanted)
    assert imported(path, stream="2")
    assert imported(path, stream="Other")
