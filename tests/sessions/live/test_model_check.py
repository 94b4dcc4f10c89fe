"""An earlier model meets a live visit."""

from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.synthetic import record
from decoder.errors import DecoderError
from decoder.training import train
from hardware.sources.base import SourceInfo
from sessions.bids.reading import all_runs
from sessions.live.model_check import check_model
from sessions.study.settings import Study


def test_another_persons_model_needs_consent_and_the_run_remembers_it(lab):
    model = lab.folder / "02.model"
    train([[record("ABC", person="02")]]).save(model)
    lab.write(spelling={"text": "A", "repetitions": 1, "correct_errors": False})
    refused = lab.run("--model", model, check=False)
    assert refused.returncode == 1 and "not on 01" in refused.stderr and "--accept-model" in refused.stderr
    assert not all_runs(lab.dataset)

    lab.reports = True
    lab.start("--model", model)
    assert "not on 01" in lab.heard("waiting", consent=True)["message"]
    report = lab.heard("finished")["report"]
    lab.process.wait()
    (run,) = all_runs(lab.dataset)
    assert "not on 01" in run.sidecar()["evospell"]["model_notes"][0]
    assert "not on 01" in Path(report).read_text(encoding="utf-8")

    lab.reports = False
    assert "not on 01" in lab.run("--model", model, "--accept-model").stderr
    assert len(all_runs(lab.dataset)) == 2


def checked(model, paradigm, simulated=False):
    study = Study.model_validate({"source": {"simulated": True}, "paradigm": paradigm})
    return check_model(model, study, ["01"], [SourceInfo("amplifier", (), (), 250.0, simulated, {})], 0.0)


def test_a_simulations_model_is_foreign_to_a_person_alone():
    model = train([[replace(record("ABC"), simulated=True)]])
    assert checked(model, "rowcol", simulated=True).foreign == []
    assert "SIMULATION" in checked(model, "rowcol").foreign[0]
    assert "a flash every 900 ms" in checked(model, {"flash": 0.1, "gap": 0.8}).changed[0]


def test_other_phases_are_refused_before_anything_is_recorded():
    run = record("ABCD" * 3, kind="ssvep")
    model, trial = train([[run]], "trca"), run.stimuli[0]
    paradigm = {"kind": "ssvep", "layout": [" ".join(trial.symbols)], "frequencies": trial.frequencies}
    assert checked(model, paradigm | {"phases": trial.phases}).changed == []
    with pytest.raises(DecoderError, match="at a phase of"):
        checked(model, paradigm | {"phases": [phase + 1 for phase in trial.phases]})
