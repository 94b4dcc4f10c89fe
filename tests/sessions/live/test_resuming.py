import numpy as np
import pytest

from sessions.bids.writing import RunToWrite, write_run
from sessions.study.resuming import Subjects, make_block_plan
from sessions.study.settings import Study

ALONE = Subjects(("01",), None, "rowcol")
CYTON = {"board": "cyton", "serial_port": "COM3"}


def study_in(folder, **changes):
    settings = {"source": CYTON, "calibration": {"text": ["AB", "CD"]}, "spelling": {"text": "HELLO"}}
    return Study.model_validate({"dataset": folder, **settings, **changes})


def store(study, plan, block, done, *, subjects=ALONE, completed=False, interrupted=False, **more):
    visit = {"id": plan.visit, "plan": plan.fingerprint, "seed": plan.seed, "block": block}
    group = subjects.labels if len(subjects.labels) > 1 else None
    facts = {"done": done, "completed": completed, "interrupted": interrupted, **more}
    signal = {"data": np.zeros((1, 10), np.float32), "rate": 100.0, "channels": ["Cz"], "types": ["eeg"]}
    sidecar = {"visit": visit, "group": group, **facts}
    write_run(study.dataset, RunToWrite(subject="01", task="rowcol", sidecar=sidecar, **signal))


def left(study, subjects=ALONE):
    plan = make_block_plan(study, subjects)
    return ["".join(block.goal) for block in plan.blocks] if plan.resumed else None


def test_a_group_goes_on_within_a_copy_block_that_broke_twice_and_only_as_that_group(tmp_path):
    study = study_in(tmp_path, source=[CYTON, {"stream": "other"}])
    pair = Subjects(("01", "02"), None, "rowcol")
    plan = make_block_plan(study, pair)
    store(study, plan, 3, done=2, subjects=pair)
    store(study, plan, 3, done=1, subjects=pair)
    assert left(study, pair) == ["LO"]
    assert left(study, Subjects(("01", "03"), None, "rowcol")) is None


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        (CYTON | {"serial_port": "COM4"}, ["HELLO"]),
        (CYTON | {"channels": "Fz, Cz, Pz, P3, P4, PO7, PO8, Oz"}, None),
        ({"simulated": True}, None),
    ],
)
def test_a_calibration_serves_only_the_amplifier_and_montage_that_made_it(tmp_path, source, expected):
    study = study_in(tmp_path)
    store(study, make_block_plan(study, ALONE), 2, done=2, completed=True)
    assert left(study_in(tmp_path, source=source)) == expected


@pytest.mark.parametrize(("spelling", "expected"), [({"text": "HELLO"}, ["HELLO"]), (False, None)])
def test_a_calibration_that_ended_early_is_finished(tmp_path, spelling, expected):
    study = study_in(tmp_path, spelling=spelling)
    store(study, make_block_plan(study, ALONE), 1, done=1, completed=True, ended_early={"selections": 1})
    assert left(study) == expected


def test_a_run_that_was_recovered_late_does_not_set_the_visit_back(tmp_path):
    study = study_in(tmp_path)
    plan = make_block_plan(study, ALONE)
    store(study, plan, 3, done=1)
    store(study, plan, 1, done=1, interrupted=True)
    assert left(study) == ["ELLO"]


@pytest.mark.parametrize(("interrupted", "expected"), [(False, None), (True, [""])])
def test_free_spelling_ends_with_escape_but_not_with_a_failure(tmp_path, interrupted, expected):
    study = study_in(tmp_path, spelling=True)
    store(study, make_block_plan(study, ALONE), 3, done=4, completed=True, interrupted=interrupted)
    assert left(study) == expected
