import json
import shutil
import subprocess

import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.study.delays import StoredDelays
from tests.hardware.stand_ins.programs import HEADERS, Program
from tests.sessions.live.lab import SMALL, STRONG, evospell, rows


def test_check_names_a_flat_electrode_and_its_remedy(lab, amplifier):
    lab.write(source={"stream": amplifier.name})
    done = evospell("check", lab.study, "--headless", "--json", check=False)
    (problem,) = json.loads(done.stdout)["problems"]
    assert done.returncode == 1
    assert problem.startswith("Pz: flat") and "Plug its lead in" in problem


def test_a_silent_amplifier_pauses_the_run_until_it_returns(lab, amplifier, validate_bids):
    spelling = {"text": "A", "threshold": 1, "max_selections": 1}
    lab.write(
        source={"stream": amplifier.name},
        paradigm=SMALL | {"repetitions": 15},
        calibration=False,
        spelling=spelling,
    )
    lab.start()
    lab.heard("block")
    lab.await_flashes(selection=1)
    amplifier.silent = True
    lab.heard("paused", paused=True)
    assert any("sends no data" in news.get("message", "") for news in lab.news if news["kind"] == "alert")
    amplifier.silent = False
    lab.heard("finished")

    (run,) = lab.runs()
    assert [row["selection"] for row in rows(run, "cancelled")] == [1]
    assert [row["selection"] for row in rows(run, "feedback")] == [2]
    assert sum(row["duration"] for row in rows(run, "BAD_gap")) > 1
    assert [channel["name"] for channel in run.channels() if channel["status"] == "bad"] == ["Pz"]
    sine = load(run).data[3]  # one phase throughout: the gap has exactly its true length
    kept = np.isfinite(sine)
    wave = np.exp(2j * np.pi * 10 * np.arange(len(sine)) / amplifier.RATE)
    assert abs(2 * np.mean(sine[kept] * wave[kept])) == pytest.approx(50, rel=0.005)
    validate_bids(lab.dataset)


@pytest.mark.skipif(not shutil.which("xdotool"), reason="presses a key with xdotool")
@pytest.mark.long
def test_a_stream_that_is_back_under_a_new_id_is_recorded_after_space_in_the_window(lab, display):
    with Program(HEADERS["OpenViBE"]) as server:
        lab.write(
            source={"stream": server.name},
            screen={"fullscreen": False, "size": [400, 300], "pacing": "software"},
            calibration={"text": "A", "repetitions": 8},
            spelling=False,
        )
        lab.start("--record-only", display=display)
        lab.heard("block")
        lab.await_flashes(selection=1)
        server.stop()
        while "is not reconnected" not in lab.heard("alert")["message"]:
            continue
        server.start()
        assert "back under a new ID" in lab.heard("question")["message"]
        window = ["search", "--onlyvisible", "--name", "evospell", "mousemove", "--window", "%1", "50", "50"]

        def press_space():  # again and again, since a press from before the text was up confirms nothing
            subprocess.run(["xdotool", *window, "key", "space", "sleep", "2"], env=display, check=True)

        lab.heard("question", message=None, meanwhile=press_space)
        lab.order("resume")  # any other press was a pause
        assert "Done" in lab.heard("finished")["message"]
    (run,) = lab.runs()
    notes = " ".join(row["note"] for row in rows(run, "note"))
    assert "on the operator's word" in notes and server.name not in notes
    assert rows(run, "BAD_gap") and [row["selection"] for row in rows(run, "cancelled")] == [1]


@pytest.mark.long
def test_a_group_goes_on_without_those_whose_streams_break(lab, amplifier, another_amplifier, validate_bids):
    lab.reports = True
    lab.write(
        source=[{"stream": another_amplifier.name}, STRONG, {"stream": amplifier.name}],
        calibration={"text": "AEI", "repetitions": 6},
        spelling={"text": "BFGD", "repetitions": 4},
    )
    lab.start("--subject", "02", "--subject", "03")
    lab.heard("check")
    another_amplifier.silent = True  # so 01 has no calibration
    lab.heard("block", step="copy")
    lab.await_flashes(selection=1)
    amplifier.silent = True
    last = lab.heard("selection", selection=4)
    lab.heard("finished")
    assert last["people"] == ["02"] and last["choice"]
    stayed, left = lab.runs("02")[1], lab.runs("03")[1]
    assert (
        sum(row["choice"] == row["target"] for row in rows(stayed, "feedback")) >= 2
    )  # of 4, from 9 symbols
    assert {row["note"][:10] for row in rows(stayed, "note")} >= {"Subject 01", "Subject 03"}
    assert stayed.sidecar()["evospell"]["left_out"] == ["01"]
    assert rows(left, "BAD_gap")
    assert len(rows(left, "target")) == len(rows(stayed, "target"))
    validate_bids(lab.dataset)


def test_a_measured_delay_puts_later_markers_on_the_light(lab):
    source = {"simulated": {"photodiode_delay": 0.032, "rate": 1000}}
    lab.write(
        source=source,
        paradigm=SMALL | {"gap": 0.25},
        calibration={"text": "A", "repetitions": 2},
        spelling=False,
    )
    evospell("delay", lab.study, "--flashes", "10", "--headless")
    (delay,) = StoredDelays.load(lab.study).sources
    assert delay.mean == pytest.approx(0.032, abs=0.002)

    lab.run("--record-only")
    (run,) = lab.runs()
    light = np.fromfile(run.path.with_suffix(".eeg"), "<f4").reshape(-1, len(run.channels()))[:, -1]
    edges = np.flatnonzero(np.diff((light > light.max() / 2).astype(int)) == 1) + 1
    errors = [np.abs(edges - row["sample"]).min() for row in rows(run, "target", "nontarget")]
    assert np.median(errors) <= 2
