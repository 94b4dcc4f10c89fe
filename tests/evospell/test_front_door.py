import re
import subprocess
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import pytest
from typer.testing import CliRunner

import evospell
from evospell.cli.app import app
from hardware.settings import SourceSettings
from sessions.study import settings
from tests.hardware.stand_ins.programs import HEADERS, Program
from tests.sessions.live.lab import Lab
from tests.sessions.live.lab import evospell as command

DOCS = Path(__file__).parents[2] / "docs"


def imported_by(module):
    code = f"import sys, {module}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


@pytest.mark.slow
def test_help_and_the_presenter_import_nothing_heavy():
    assert not imported_by("evospell.cli.app") & {"numpy", "pylsl", "PyQt6"}
    assert not imported_by("sessions.live.presenter") & {"torch", "mne", "sklearn"}
    assert not imported_by("sessions.live.decoder") & {"torch", "psychopy"}


@contextmanager
def simulation_warning():
    """Others may come with it, as on a busy machine."""
    with pytest.warns(evospell.ResultWarning) as caught:
        yield
    assert any("SIMULATION" in str(warning.message) and warning.filename == __file__ for warning in caught)


def test_a_script_runs_trains_and_decodes(tmp_path):
    lab = Lab(tmp_path)
    lab.write(seed=1, calibration={"text": "AEI", "repetitions": 6}, spelling={"text": "H"})
    with simulation_warning():
        visit = evospell.run(lab.study, "01", headless=True)
    assert visit["completed"] and visit["report"].is_file()
    with simulation_warning():
        verdict = evospell.train(visit["dataset"], "01", runs=[1], out=tmp_path / "m")
    assert verdict["auc"] > 0.6  # of only 36 targets, recorded in real time
    with simulation_warning():
        (selection,) = evospell.decode(visit["dataset"], "01", 2, model=tmp_path / "m")["selections"]
    assert selection["symbol"] == visit["spelling"][0]["text"]
    stored = [path for path in lab.dataset.rglob("*") if path.is_file()]
    log = lab.log.read_text(encoding="utf-8")
    assert set(re.findall(r"^\S+ (\w+): ", log, re.MULTILINE)) == {
        "command",
        "presenter",
        "recorder",
        "decoder",
    }
    assert "Saved sub-01_task-rowcol_run-2" in log and "AEI" not in log and not re.search(r"\bH\b", log)
    assert not [path for path in stored if tmp_path.name.encode() in path.read_bytes()]


def test_a_mistake_is_one_error_in_python_and_a_short_message_in_the_shell(tmp_path):
    with pytest.raises(evospell.Error, match="evospell init"):
        evospell.run(tmp_path / "absent.yaml", "01")
    done = command("run", tmp_path / "absent.yaml", "--subject", "01", check=False)
    assert (done.returncode, done.stdout) == (1, "") and "evospell init" in done.stderr


def test_the_version_is_that_of_the_project():
    project = tomllib.loads((DOCS.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert command("--version").stdout == f"evospell {project['version']}\n"


def test_doctor_reports_the_screens_and_the_streams_in_reach(display):
    with Program(HEADERS["actiCHamp"]) as program:
        report = command("doctor", env=display).stdout
    assert f"'{program.name}' (type EEG, 7 channels at 250 Hz" in report and "Failed" not in report
    assert re.search(
        r"\n  psychopy-lib \d.*\nSystem\n.*\nScreens\n[^\n]*\d+ ?[x×] ?\d+.*\nSerial ports\n", report, re.S
    )


def test_doctor_goes_on_past_what_is_broken(monkeypatch):
    monkeypatch.setattr("paradigms.screen.display.describe_screens", lambda: 1 / 0)
    report = CliRunner().invoke(app, ["doctor"]).output
    assert "Screens\n  Failed (ZeroDivisionError)" in report and "Streams on this computer" in report


@pytest.mark.parametrize("own", ["decoder.py", "sessions.py", "hardware/__init__.py"])
@pytest.mark.slow
def test_a_labs_module_that_hides_one_of_ours_is_named_in_one_line(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("raise SystemExit('it was run')")
    (tmp_path / "script.py").write_text("import evospell")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and str(tmp_path / own.partition("/")[0]) in line and "Rename it" in line
    assert "rsvp" in command("list", "paradigms", cwd=tmp_path).stdout  # the command has no need of it


def test_a_labs_folders_of_data_hide_nothing(tmp_path):
    for name in ("sessions", "assets"):
        (tmp_path / name).mkdir()
    (tmp_path / "script.py").write_text("import evospell, sessions.errors, assets; assert assets.__file__")
    subprocess.run([sys.executable, tmp_path / "script.py"], check=True)


def test_init_never_overwrites(tmp_path):
    assert CliRunner().invoke(app, ["init", str(tmp_path)]).exit_code == 0
    (tmp_path / "study.yaml").write_text("edited")
    assert CliRunner().invoke(app, ["init", str(tmp_path)]).exit_code == 1
    assert (tmp_path / "study.yaml").read_text() == "edited"


@pytest.mark.parametrize(
    ("what", "name"), [("boards", "cyton"), ("decoders", "pca-cnn"), ("paradigms", "rsvp")]
)
def test_list_names_the_choices(what, name):
    assert re.search(rf"^{name} ", CliRunner().invoke(app, ["list", what]).output, re.MULTILINE)


@pytest.mark.parametrize(
    "section",
    [
        settings.Study,
        settings.ParadigmSettings,
        settings.ScreenSettings,
        settings.CalibrationSettings,
        settings.DecoderSettings,
        settings.SpellingSettings,
        settings.DatasetSettings,
        SourceSettings,
    ],
)
def test_the_docs_name_every_setting(section):
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    assert [key for key in section.model_fields if not re.search(rf"`{key}[`:]", manual)] == []
