"""The code in the tutorial and on the Python page runs as it stands."""

import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from evospell.cli.app import main
from tests.evospell.analysis.evaluation.datasets import add_run

DOCS = Path(__file__).parents[1] / "docs"
OFFLINE = ("evospell evaluate", "evospell train", "evospell decode")


@pytest.mark.filterwarnings("ignore::evospell.ResultWarning", "ignore:filter_length")
@pytest.mark.parametrize(
    ("page", "printed"), [("tutorial.md", "4 of 4 cued"), ("python.md", "4 [('A', 'A')")]
)
@pytest.mark.slow
def test_its_code_runs(page, printed, tmp_path, monkeypatch, capsys):
    for _ in range(2):
        add_run(tmp_path / "evospell-demo", "01")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {}
    for language, code in re.findall(
        r"```(\w+)\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL
    ):
        if "def build(" in code:
            Path("mine.py").write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, names)
        for line in (line for line in code.splitlines() if line.startswith(OFFLINE)):
            monkeypatch.setattr(sys, "argv", shlex.split(line))
            with pytest.raises(SystemExit, match=r"^0$"):
                main()
    plt.close("all")
    assert printed in capsys.readouterr().out
