"""mypy finds a wrong field, at the end that sends a message and at the end that receives it."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
PROGRAM = """
from sessions.live.operator import Operator
from sessions.live.streams import DECISIONS, EVENTS, MARKERS, MessageInlet, MessageOutlet
from sessions.live.supervisor import ProcessSupervisor
from sessions.live.workers import Pipe
from sessions.messages.news import News, Waiting
from sessions.messages.recorder import RecorderCommand, RunOrigin, StartRecording

def pipes(supervisor: ProcessSupervisor, pipe: Pipe[RecorderCommand]) -> None:
    supervisor.ask(StartRecording(journals=[], headers=[])).indices
    supervisor.ask(StartRecording(folders=[], headers=[]))  # wrong
    supervisor.ask(StartRecording([], [])).origins  # wrong
    if isinstance(command := pipe.receive(), StartRecording):
        pipe.answer(command, RunOrigin([0], 0.0))
        pipe.answer(command, None)  # wrong
        command.folders  # wrong

def operators(operator: Operator, news: News) -> None:
    operator.tell(Waiting("Ready?", consent=True))
    operator.tell(Waiting("Ready?", consent="yes"))  # wrong
    if isinstance(news, Waiting):
        news.consent
        news.text  # wrong

def streams() -> None:
    markers = MessageOutlet("", MARKERS)
    markers.send({"kind": "selection_end", "selection": 1})
    markers.send({"kind": "selection_end", "number": 1})  # wrong
    markers.send({"kind": "belief", "selection": 1, "posterior": {}, "flashes": 0})  # wrong
    for _, (marker, _, _) in MessageInlet("", EVENTS).pull():
        if marker["kind"] == "flash":
            marker["repetition"]
            marker["frequencies"]  # wrong
    for _, message in MessageInlet("", DECISIONS).pull():
        if message["kind"] == "decision":
            message["symbol"]
            message["choice"]  # wrong
        if message["kind"] == "decisoin":  # wrong
            pass
"""


@pytest.mark.slow
def test_mypy_refuses_the_wrong_lines_and_no_others(tmp_path):
    pytest.importorskip("mypy")
    (program := tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    cache = [
        "--platform",
        sys.platform,
        "--cache-dir",
        f".mypy_cache/{sys.platform}",
    ]  # bootstrap.py fills it
    mypy = [sys.executable, "-m", "mypy", *cache, program]
    done = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True)
    refused = {int(number) for number in re.findall(r"program\.py:(\d+): error", done.stdout)}
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert refused == wrong, done.stdout + done.stderr
