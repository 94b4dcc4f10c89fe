import signal
import sys
import time
from datetime import datetime

import psutil
import pytest

from sessions.journal.files import journals_folder
from tests.sessions.live.lab import PATIENCE, SMALL, evospell, rows, wait_for

ROLES = ("presenter", "recorder", "decoder")


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_spelling(lab):
    lab.write(paradigm=SMALL | {"repetitions": 3}, calibration=False, spelling={"text": "ABCDEFGHI" * 9})
    lab.start()
    lab.heard("block")
    (decided, *_) = wait_for(lambda: lab.journalled("feedback"))  # a stall may have cancelled the first
    lab.await_flashes(selection=decided["selection"] + 1)
    return lab.workers()


@pytest.mark.parametrize("victim", [*ROLES, "command"])
def test_a_killed_process_costs_no_run_and_leaves_no_orphan(lab, validate_bids, victim):
    workers = start_spelling(lab)
    flashes = len(lab.journalled("flash"))
    workers.get(victim, lab.process).kill()
    if victim in ROLES:
        message = lab.heard("failed")["message"]
        assert f"The {victim} process ended" in message and str(lab.log) in message
    assert lab.process.wait(PATIENCE) != 0
    wait_for(lambda: all(map(gone, workers.values())))
    evospell("recover", lab.dataset)
    (run,) = lab.runs()
    assert len(rows(run, "target", "nontarget")) >= flashes
    assert run.sidecar()["evospell"]["interrupted"] and not run.sidecar()["evospell"]["completed"]
    validate_bids(lab.dataset)


def test_a_presenter_that_stops_flipping_is_named_and_can_be_ended(lab):
    presenter = start_spelling(lab)["presenter"]
    presenter.suspend()
    while "presenter has stopped showing frames" not in lab.heard("alert")["message"]:
        continue
    lab.order("stop")
    assert "so it was ended" in lab.heard("failed")["message"]
    wait_for(lambda: gone(presenter))
    (run,) = lab.runs()
    assert rows(run, "feedback") and run.sidecar()["evospell"]["interrupted"]


@pytest.mark.long
def test_after_everything_is_killed_the_next_run_recovers_and_goes_on(lab, validate_bids):
    lab.reports = True
    lab.write(calibration={"text": ["AB", "CDEFG", "HI"], "repetitions": 3}, spelling=False)
    lab.start()
    lab.heard("cued", done=2, total=5)
    lab.await_flashes(selection=3)
    for process in [lab.process, *lab.workers().values()]:
        process.kill()
    killed = time.time()
    lab.process.wait()

    done = lab.run()
    assert "Recovered sub-01_task-rowcol_run-2" in done.stderr
    assert "Cross-validated" in done.stderr
    runs = lab.runs()
    cued = "".join(row["target"] for run in runs for row in rows(run, "cue"))
    assert "".join(dict.fromkeys(cued)) == "ABCDEFGHI"
    assert len(cued) <= 10  # only the selection that was cut is cued again
    assert [run.sidecar()["evospell"]["interrupted"] for run in runs] == [False, True, False, False]
    began = (lab.dataset / "sub-01" / "sub-01_scans.tsv").read_text().splitlines()[2].split("\t")[1]
    assert killed - datetime.fromisoformat(began).timestamp() - runs[1].sidecar()["RecordingDuration"] < 1
    assert "nothing to recover" in evospell("recover", lab.dataset).stdout
    validate_bids(lab.dataset)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_disk_that_takes_no_more_stops_the_run_and_keeps_it(lab, validate_bids):
    recorder = start_spelling(lab)["recorder"]
    assert "still writing" in evospell("recover", lab.dataset).stdout
    size = max(path.stat().st_size for path in journals_folder(lab.dataset).glob("*/*"))
    recorder.rlimit(psutil.RLIMIT_FSIZE, (size + 1001, size + 1001))
    assert "Free space" in lab.heard("failed")["message"]
    (run,) = lab.runs()
    assert rows(run, "feedback")
    validate_bids(lab.dataset)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_a_pause_cancels_its_selection_and_ctrl_c_keeps_the_run(lab):
    lab.reports = True
    lab.write(
        paradigm=SMALL | {"repetitions": 1000}, calibration=False, spelling={"text": "A", "threshold": 1}
    )
    lab.start()
    lab.heard("block")
    lab.await_flashes(selection=1)
    lab.order("pause")
    lab.heard("paused", paused=True)
    lab.order("resume")
    lab.await_flashes(selection=2)
    for process in [lab.process, *lab.workers().values()]:
        process.send_signal(signal.SIGINT)
    assert "Stopped" in lab.heard("finished")["message"]
    assert lab.process.wait(PATIENCE) == 0
    (run,) = lab.runs()
    assert [row["selection"] for row in rows(run, "cancelled")] == [1, 2]
    assert [row["target"] for row in rows(run, "cue")] == ["A", "A"]
    assert len(rows(run, "pause")) == 1 and not rows(run, "feedback")


def test_training_that_fails_loses_no_calibration(lab):
    lab.write(calibration={"text": "A", "repetitions": 1}, spelling={"text": "B"})
    done = lab.run(check=False)
    assert done.returncode == 1 and "The calibration is safe" in done.stderr
    (run,) = lab.runs()
    assert len(rows(run, "target", "nontarget")) == 6
