"""What a model learns lasts through a visit, and into the next."""

from datetime import UTC, datetime

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.model import Model
from decoder.training import train
from evospell.analysis.decoding import decode_run
from evospell.analysis.options import DecodeOptions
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


@pytest.mark.slow
def test_each_block_starts_from_the_model_that_it_names_also_after_a_failed_save_and_a_break(lab):
    folder = lab.dataset / "derivatives" / "evospell" / "sub-01"
    train([[record("ABC")]]).save(earlier := lab.folder / "earlier.model")
    lab.write(
        paradigm=SMALL | {"repetitions": 1},
        source={"simulated": {"response": 6}, "channels": ["Fz", "Cz", "Pz", "Oz"]},
        decoder={"model": str(earlier)},
        spelling={"text": ["A", "B", "C", "D"], "adapt": True, "correct_errors": False},
    )
    folder.parent.mkdir(parents=True)
    folder.touch()  # a file is in the way
    lab.start()
    while "could not be saved" not in lab.heard("alert")["message"]:
        pass
    folder.unlink()
    lab.heard("selection", target="C")
    lab.order("stop")
    lab.heard("finished")
    lab.process.wait()
    lab.run()

    runs = [run for run in lab.runs() if live_decisions(run)]
    named = [run.sidecar()["evospell"]["model"] for run in runs]
    assert named == [earlier.name] * 2 + [f"{run.name}_adapted.model" for run in runs[1:3]]
    starts = [earlier] * 2 + [folder / name for name in named[2:]]
    assert all(repeats(lab, run, start) for run, start in zip(runs, starts, strict=True))
    assert not repeats(lab, runs[2], earlier) and not repeats(lab, runs[3], starts[2])
    assert Model.load(starts[3]).runs[1:] == (runs[1].name, runs[2].name)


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
