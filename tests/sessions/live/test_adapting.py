"""What a model learns lasts through a visit, and into the next."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

from decoder.model import Model
from evospell.analysis.decoding import decode_run
from evospell.analysis.options import DecodeOptions
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.runs import run_facts
from sessions.bids.loading import load
from sessions.bids.writing import RunToWrite, write_run
from sessions.errors import SessionError
from sessions.study.models import model_to_resume, new_model_path, with_latest_model
from sessions.study.resuming import Subjects
from sessions.study.settings import Study
from tests.sessions.live.lab import SMALL, live_decisions

ALONE = Subjects(("01",), None, "rowcol")


def repeats(lab, run, model):
    decoded = decode_run(lab.dataset, "01", run.run, DecodeOptions(model=model))
    found = [(one.selection, one.symbol, one.probability, one.seconds) for one in decoded.selections]
    return found == live_decisions(run)


@pytest.mark.long
def test_a_short_calibration_is_built_on_through_a_failed_save_and_a_break(lab):
    lab.write(
        paradigm=SMALL | {"selections_per_block": 60, "repetitions": 1},
        source={"simulated": {"response": 10}},
        calibration={"stop_early": True, "min_selections": 3, "repetitions": 5},
        spelling={"text": ["A", "B", "C"], "adapt": True, "correct_errors": False},
    )
    lab.start()
    folder = Path(lab.heard("verdict")["model"]).parent
    lab.heard("block", goal="B")
    aside = folder.rename(lab.folder / "aside")
    folder.touch()  # a file is in the way of the second block's model
    while "could not be saved" not in lab.heard("alert")["message"]:
        continue
    lab.order("stop")
    lab.heard("finished")
    lab.process.wait()
    folder.unlink()
    aside.rename(folder)
    lab.run()

    calibration, *later = lab.runs()
    ours, recording = calibration.sidecar()["evospell"], load(calibration)
    judged = ours["ended_early"]["selections"]
    assert 3 <= judged <= ours["done"] < 60 and len(recording.stimuli) == ours["done"] * 5 * 6
    assert any(f"has enough after {judged} of 120" in news.get("message", "") for news in lab.news)
    assert f"on the evidence of {judged} selections" in methods_paragraph([run_facts(calibration, recording)])

    first, second, third = runs = [run for run in later if live_decisions(run)]
    starts = [folder / run.sidecar()["evospell"]["model"] for run in runs]
    assert [start.stem for start in starts] == [calibration.name, *[f"{first.name}_adapted"] * 2]
    assert all(repeats(lab, run, start) for run, start in zip(runs, starts, strict=True))
    assert not repeats(lab, second, starts[0])
    offline = lab.folder / "offline.model"
    decode_run(lab.dataset, "01", first.run, DecodeOptions(model=starts[0], save_model=offline))
    assert repeats(lab, second, offline)
    last = Model.load(folder / f"{third.name}_adapted.model")
    assert last.runs == (calibration.name, first.name, third.name)


def study_in(folder, **decoder):
    return Study.model_validate({"dataset": folder, "source": {"simulated": True}, "decoder": decoder})


def store(folder, day, *, session=None, task="rowcol", adapted=None, **sidecar):
    """A run, and the model that it left unless ``adapted`` is None."""
    signal = {"data": np.zeros((1, 10), np.float32), "rate": 100.0, "channels": ["Cz"], "types": ["eeg"]}
    labels = {"subject": "01", "session": session, "task": task}
    acquired = datetime(2026, 1, day, tzinfo=UTC)
    run = write_run(folder, RunToWrite(acquired=acquired, sidecar=sidecar, **labels, **signal))
    if adapted is None:
        return None
    path = new_model_path(run, adapted=adapted)
    path.parent.mkdir(exist_ok=True)
    path.touch()
    assert new_model_path(run, adapted=adapted) != path
    return path


def test_the_latest_model_is_of_these_people_and_this_task_and_goes_by_the_time_of_recording(tmp_path):
    study = study_in(tmp_path, model=tmp_path / "latest")
    with pytest.raises(SessionError, match="Calibrate first"):
        with_latest_model(study, ALONE)
    store(tmp_path, 1, session="9", adapted=False)
    newest = store(tmp_path, 2, session="10", adapted=True)
    store(tmp_path, 3, session="11")
    store(tmp_path, 4, session="12", task="ssvep", adapted=False)
    of_pair = store(tmp_path, 5, session="13", adapted=False, group=["01", "02"])
    assert with_latest_model(study, ALONE).decoder.model == newest
    assert with_latest_model(study, Subjects(("02", "01"), None, "rowcol")).decoder.model == of_pair
    (tmp_path / "latest").touch()
    assert with_latest_model(study, ALONE) is study


def test_after_a_crash_a_visit_goes_on_from_that_blocks_model_unless_the_decoder_was_changed(tmp_path):
    study = study_in(tmp_path)
    ours = {"visit": {"id": "v"}, "settings": {"decoder": study.decoder.model_dump()}, "left_out": ["02"]}
    saved = store(tmp_path, 1, adapted=True, model="trained.model", **ours)
    store(tmp_path, 1, model=saved.name, **ours)
    assert model_to_resume(study, ALONE, "v") == (saved, ["02"])
    assert model_to_resume(study, ALONE, "another") is None
    assert model_to_resume(study_in(tmp_path, model="other.model"), ALONE, "v") is None
