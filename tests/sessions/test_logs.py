import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from sessions import logs
from sessions.errors import SessionError
from sessions.journal import saving
from tests.sessions.live.lab import Lab, evospell

SECRET = "I AM IN PAIN"


def fail_in_a_visit(dataset, error, *, spelling):
    with pytest.raises(SessionError) as caught, logs.visit_log(dataset) as path:
        if spelling:
            logs.withhold_text()
        try:
            (dataset / "private folder" / "absent.txt").read_text()
        except OSError as cause:
            raise error from cause
    return str(caught.value), path, path.read_text(encoding="utf-8")


@pytest.mark.parametrize("spelling", [False, True])
def test_an_unexpected_error_names_the_log_which_has_its_traceback_and_no_text(tmp_path, spelling):
    message, path, log = fail_in_a_visit(tmp_path, KeyError(SECRET), spelling=spelling)
    assert f"Unexpected KeyError: '{SECRET}'" in message and f"The log is {path}\n" in message
    assert re.search(r"test_logs, line \d+, in fail_in_a_visit\n.*KeyError", log)
    assert (SECRET in log) != spelling
    assert "FileNotFoundError" in log and "absent.txt" in log and "private folder" not in log


def test_a_mistake_is_logged_and_stays_short(tmp_path):
    message, _, log = fail_in_a_visit(tmp_path, SessionError("Mend it."), spelling=False)
    assert message == "Mend it." and "SessionError: Mend it." in log


def test_a_scratch_log_goes_unless_it_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(SessionError, match=r"^Mend it$"), logs.scratch_log():
        raise SessionError("Mend it")
    assert not list(tmp_path.iterdir())


def test_any_command_that_fails_unexpectedly_names_a_log(tmp_path):
    script = "from evospell.cli import app, studies; studies._boards = lambda: 1 / 0; app.main()"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", script, "list", "boards"]
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    path = Path(re.search("The log is (.*)", done.stderr)[1])
    assert done.returncode == 1 and "Traceback" not in done.stderr and path.parent == tmp_path
    assert "evospell.cli.studies, line" in path.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_workers_crash_in_mid_spelling_is_in_the_log_without_the_text(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if sys.orig_argv[-1].endswith('presenter'):\n"
        "    from paradigms.presenter import Presenter\n"
        "    Presenter.set_text = lambda self, goal, typed, status: {}[goal]\n"
    )
    lab = Lab(tmp_path)
    lab.write(calibration=False, spelling={"text": "BADGE"})
    folders = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
    options = {"check": False, "env": os.environ | {"PYTHONPATH": folders}}
    said = evospell("run", lab.study, "--subject", "01", "--headless", **options).stderr
    assert (
        "presenter process ended unexpectedly (KeyError: 'BADGE')" in said and f"The log is {lab.log}" in said
    )
    log = lab.log.read_text(encoding="utf-8")
    assert re.search(r"presenter: +sessions.live.blocks, line \d+, in BlockRun._show_text", log)
    assert "presenter: KeyError" in log and "BADGE" not in log


def test_a_fault_of_ours_in_storing_a_run_names_the_log_and_the_journal(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "_store", lambda *_: 1 / 0)
    with pytest.raises(logs.LoggedError, match="journal is safe") as raised, logs.visit_log(tmp_path) as path:
        saving.save_journal(tmp_path, tmp_path / "journal")
    assert str(path) in str(raised.value) and "ZeroDivisionError" in path.read_text(encoding="utf-8")
