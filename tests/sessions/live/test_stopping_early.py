"""A calibration that ends once it has enough. test_adapting.py has one in a live visit."""

import pytest

from benchmarks.synthetic import record
from sessions.errors import SessionError
from sessions.journal.files import JournalWriter
from sessions.live.assessor import assess
from sessions.live.calibration_watch import CalibrationWatch
from sessions.live.operator import Operator
from sessions.live.supervisor import ProcessSupervisor
from sessions.messages.assessor import AssessCalibration
from sessions.messages.pipes import Cued, Reply, WorkerExited
from sessions.messages.presenter import EndCalibration
from sessions.study.plan import fingerprint, plan_blocks
from sessions.study.settings import Study

ENOUGH = {"selections": 3, "auc": [0.9], "expected_gain": [0.05]}


def journal_of(folder, run):
    """As the recorder leaves it in the middle of a run."""
    header = {"subject": "01", "rate": run.signal.rate, "channels": run.signal.channels}
    journal = JournalWriter(folder, header | {"types": ["eeg"] * 4, "about": {"mains": 50}})
    journal.append(0, run.data)
    for flash, following in zip(run.stimuli, (*run.stimuli[1:], None), strict=True):
        marker = {key: getattr(flash, key) for key in ("selection", "symbols", "target", "duration")}
        journal.log({"position": flash.sample, "marker": marker | {"kind": "flash"}})
        if not following or following.selection != flash.selection:
            journal.log({"position": flash.sample, "marker": {"kind": "progress"}})
    journal.close()
    return folder


def test_a_group_has_enough_only_when_everyone_has(tmp_path):
    flat = record("ABCDEF", seed=2)
    flat.data[:] = 0
    runs = record("ABCDEF", microvolts=20), record("ABCDEF", seed=1, microvolts=0), flat
    strong, absent, dead = (journal_of(tmp_path / str(n), run) for n, run in enumerate(runs))

    def verdict(*journals):
        return assess(tmp_path, AssessCalibration([[] for _ in journals], list(journals), 5))

    assert verdict(strong)["selections"] == 5
    assert verdict(strong, absent) is None and verdict(dead) is None


class Watched:
    def __init__(self):
        self.sent, self.alerts = [], []
        self.watch = CalibrationWatch(3, 10, self.sent.append, self.alerts.append)
        self.answer(None)
        self.watch.begin([[]], [], before=0)

    def cue(self, *counts):
        for done in counts:
            self.watch.hear("presenter", Cued(done, 5, {}))

    def answer(self, verdict):
        self.watch.hear("assessor", Reply("AssessCalibration", verdict))


def test_a_slow_assessor_is_asked_once_and_then_about_the_newest_selection():
    watched = Watched()
    watched.cue(1, 2, 3, 4, 5)
    assert [request.done for request in watched.sent] == [3]
    watched.answer(None)
    watched.answer(None)
    assert [request.done for request in watched.sent] == [3, 5]


def test_a_verdict_between_blocks_waits_for_a_selection_and_none_ends_the_last():
    watched = Watched()
    watched.watch.end()
    watched.answer(ENOUGH)
    watched.watch.begin([[]], [], before=9)
    watched.cue(1)
    assert watched.sent == []
    watched.watch.begin([[]], [], before=5)
    watched.cue(1)
    assert watched.sent == [EndCalibration(ENOUGH)]


def test_a_dead_assessor_costs_an_alert_and_not_the_visit():
    watched, supervisor = Watched(), ProcessSupervisor(Operator(), ("01",))
    supervisor.observer = watched.watch.hear
    supervisor._handle("assessor", WorkerExited(-9, ""))
    watched.cue(3)
    assert watched.sent == [] and "full length" in watched.alerts[0].message


def study_with(calibration, **more):
    return Study.model_validate({"source": {"simulated": True}, "calibration": calibration, **more})


@pytest.mark.parametrize(
    ("calibration", "lengths"),
    [
        ({}, [5, 5]),
        ({"max_selections": 12}, [5, 5, 2]),
        ({"max_selections": 3, "text": list("ABCD")}, [1] * 3),
    ],
)
def test_the_most_is_the_planned_length_unless_it_is_given(calibration, lengths):
    study = study_with(calibration | {"stop_early": True}, spelling=False)
    assert [len(block.goal) for block in plan_blocks(study, 0)] == lengths
    assert (fingerprint(study) == fingerprint(study_with({}, spelling=False))) == (not calibration)


@pytest.mark.parametrize(
    ("calibration", "more", "said"),
    [
        ({}, {"paradigm": "ssvep"}, "SSVEP cannot stop early"),
        ({}, {"decoder": "pca-cnn"}, "only for the default decoder"),
        ({}, {"decoder": "mine.py"}, "only for the default decoder"),
        ({"min_selections": 10}, {}, "at least 10 selections, and at most 10"),
        ({"max_selections": 6, "text": "BRAIN"}, {}, "only 5 symbols"),
        ({"max_selections": 6, "stop_early": False}, {}, "need 'stop_early: true'"),
    ],
)
def test_what_cannot_stop_early_is_refused(calibration, more, said):
    with pytest.raises((SessionError, ValueError), match=said):
        plan_blocks(study_with({"stop_early": True} | calibration, **more), 0)
