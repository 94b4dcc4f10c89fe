"""Plug-ins in live runs: the example that the manual shows, and ones that fail."""

import shutil
from pathlib import Path

import pytest
import yaml

from benchmarks.synthetic import record
from decoder.training import train
from tests.evospell.plugins.conftest import template
from tests.sessions.live.lab import SMALL, STRONG, decoded, live_decisions, rows

EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.mark.long
def test_the_pyriemann_example_spells_live_and_offline_alike(lab, validate_bids):
    study = yaml.safe_load((EXAMPLES / "riemann.yaml").read_text(encoding="utf-8"))
    plugin = shutil.copy(EXAMPLES / study["decoder"]["name"], lab.folder / "decoder.py")
    study["decoder"]["name"] = "decoder.py"
    study["calibration"]["text"] = "AEIC"
    lab.write(**study | {"dataset": "dataset", "paradigm": SMALL, "source": STRONG})
    lab.reports = True
    lab.run()
    _, spelling = lab.runs()
    (model,) = lab.dataset.rglob("*.model")
    assert spelling.sidecar()["evospell"]["result"]["text"] == "HI"
    options = "--subject", "01", "--run", 2, "--model", model, "--decoder", plugin
    assert decoded(lab.dataset, *options) == live_decisions(spelling)
    (report,) = lab.dataset.rglob("*report.html")
    assert "the plug-in decoder.py" in report.read_text(encoding="utf-8")
    assert not [
        p for p in lab.dataset.rglob("*") if p.is_file() and lab.folder.name.encode() in p.read_bytes()
    ]
    validate_bids(lab.dataset)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("1 / 0", "failed while scoring, at line 13: ZeroDivisionError"),
        ("time.sleep(999)", "fell 20 s behind"),
    ],
)
def test_one_that_raises_or_hangs_is_named_and_costs_no_recording(lab, fault, message):
    # Opening the model scores twice, and the third flash is the fifth call.
    score = f"CALLS.append(0); 'sessions.live' in str(sys.orig_argv) and len(CALLS) > 4 and {fault}"
    (plugin := lab.folder / "mine.py").write_text("import sys, time; CALLS = []\n" + template(score=score))
    train([[record("ABC")]], str(plugin)).save(lab.folder / "m")
    lab.write(decoder={"name": "mine.py", "model": "m"}, spelling={"text": "H", "threshold": 1})
    done = lab.run(check=False)
    assert done.returncode == 1 and "The plug-in mine.py" in done.stderr and message in done.stderr
    (run,) = lab.runs()
    assert len(rows(run, "target", "nontarget")) >= 3 and not rows(run, "feedback")


@pytest.mark.parametrize(
    ("source", "study", "message"),
    [
        ("import absent", {}, "No module named 'absent'"),
        (template(), {"calibration": False}, "without a calibration"),
        (template(), {"spelling": {"adapt": True}}, "cannot adapt"),
    ],
)
def test_one_that_cannot_work_is_refused_before_anyone_is_recorded(lab, source, study, message):
    (lab.folder / "mine.py").write_text(source)
    lab.write(decoder="mine.py", **study)
    assert message in lab.run(check=False).stderr and not lab.runs()
