"""An earlier model meets a live visit."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.cvep.stimulus import CodeTrial
from decoder.errors import DecoderError
from decoder.model import Model
from decoder.recording import Recording, Signal
from decoder.training import train
from hardware.sources.base import SourceInfo
from paradigms.kinds import kind_of
from paradigms.presets import load_paradigm
from sessions.bids.reading import all_runs
from sessions.live.model_check import check_model
from sessions.study.settings import Study


@pytest.mark.long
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


def checked(model, paradigm, simulated=False, refresh_rate=60.0):
    study = Study.model_validate({"source": {"simulated": True}, "paradigm": paradigm})
    sources = [SourceInfo("amplifier", (), (), 250.0, simulated, {})]
    return check_model(model, study, ["01"], sources, 0.0, refresh_rate)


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


def test_a_model_of_codes_serves_other_codes_and_names_another_bit_rate_on_this_screen(tmp_path):
    marker = kind_of(load_paradigm("cvep", {"trial": 1})).planned_marker()
    trials = [CodeTrial.of(marker, sample=500 * n, onset=2.0 * n, selection=n, target="A") for n in (1, 2, 3)]
    noise = np.random.default_rng(0).normal(0, 10, (3, 2000)).astype(np.float32)
    run = Recording("run", Signal("01", ("O1", "Oz", "O2"), 250.0), noise, tuple(trials))
    train([[run]]).save(tmp_path / "model")
    model = Model.load(tmp_path / "model")
    for rate in (59.94, 75, 144, 240):
        assert checked(model, {"preset": "cvep", "codes": "gold"}, refresh_rate=rate).changed == []
    assert "45 bits a second, not 60" in checked(model, "cvep", refresh_rate=90).changed[0]
    fast = {"preset": "cvep", "bit_rate": 120}
    assert "120 bits a second, not 60" in checked(model, fast, refresh_rate=240).changed[0]


def test_a_model_from_before_there_was_a_contrast_was_calibrated_at_the_full_one():
    run = record("ABCD" * 3, kind="ssvep")
    paradigm = {"kind": "ssvep", "layout": "A B C D", "frequencies": run.stimuli[0].frequencies}
    older = {"waveform": "sine", "size": None, "colors": [[255, 255, 255]]}
    ours, theirs = (train([[replace(run, display=display)]], "cca") for display in (older, {}))
    assert checked(ours, paradigm).changed == checked(theirs, paradigm | {"contrast": 0.3}).changed == []
    assert "contrast 0.3, not 1.0" in checked(ours, paradigm | {"contrast": 0.3}).changed[0]
