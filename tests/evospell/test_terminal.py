"""The keys of the terminal in which a run was started."""

import os
import select
import subprocess
import sys
from contextlib import suppress

import pytest

from evospell.cli import keys
from evospell.cli.operator import TerminalOperator
from sessions.messages.news import BlockStarted, Question, Waiting
from tests.sessions.live.lab import EVOSPELL, PATIENCE, SMALL, Lab, rows, wait_for


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_space_pauses_and_escape_stops_from_the_terminal_which_is_left_as_it_was(tmp_path):
    import termios

    lab, (ours, theirs), shown = Lab(tmp_path), os.openpty(), bytearray()
    lab.write(paradigm=SMALL | {"repetitions": 9999}, calibration={"text": "A"}, spelling=False)
    before = termios.tcgetattr(theirs)

    def shows(text):
        while select.select([ours], [], [], 0)[0]:
            shown.extend(os.read(ours, 4096))
        return text in shown

    command = [*EVOSPELL, "run", lab.study, "--subject", "01", "--headless", "--record-only"]
    lab.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs)
    try:
        lab.await_flashes(selection=1)
        os.write(ours, b"\x13\x1b[A\x1bOP\n ")  # Ctrl-S, an arrow, F1 and Enter do nothing here
        wait_for(lambda: shows(b"Paused."))
        os.write(ours, b" ")
        lab.await_flashes(selection=2)
        os.write(ours, b"\x1b")
        wait_for(lambda: shows(b"Stopped."))
        assert lab.process.wait(PATIENCE) == 0 and termios.tcgetattr(theirs) == before
    finally:
        lab.close()
        for end in (ours, theirs):
            with suppress(OSError):
                os.close(end)
    (run,) = lab.runs()
    assert [row["selection"] for row in rows(run, "cancelled")] == [1, 2]


def test_nobody_is_waited_for_where_the_input_is_the_null_device():
    script = "from evospell.cli.operator import TerminalOperator as T\nwith T() as one: "
    script += "print(one.present, one.orders())"
    said = subprocess.check_output([sys.executable, "-c", script], stdin=subprocess.DEVNULL, text=True)
    assert said.strip() == "False []"


def test_only_its_own_key_gives_consent(monkeypatch):
    operator = TerminalOperator()

    def orders(key):
        monkeypatch.setattr(operator._keys, "pressed", lambda: [key])
        return "".join(operator.orders())

    meanings = []
    for news in (Waiting("Calibration"), Question("Is it?"), BlockStarted("1", "copy", "A"), Question(None)):
        operator.tell(news)
        meanings.append([orders(key) for key in ("enter", "space", "y")])
    assert meanings == [
        ["confirm", "confirm", ""],
        ["confirm", "confirm", "accept"],
        ["", "pause", "accept"],
        ["", "pause", ""],
    ]


@pytest.mark.skipif(sys.platform == "win32", reason="needs job control")
def test_a_background_job_takes_the_keys_once_it_is_in_front(monkeypatch):
    ours, theirs = os.openpty()
    given = os.dup(0)
    os.dup2(theirs, 0)
    terminal = keys.TerminalKeys()
    try:
        monkeypatch.setattr(keys, "_in_background", lambda: True)
        assert not terminal.open() and not terminal.pressed()
        monkeypatch.undo()
        assert not terminal.pressed()
        os.write(ours, b"\x1b")
        assert wait_for(terminal.pressed) == ["escape"]
    finally:
        terminal.close()
        os.dup2(given, 0)
        for end in (ours, theirs, given):
            os.close(end)
