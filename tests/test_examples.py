"""The examples, offline. tests/sessions/live/test_plugins.py runs the live one."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import evospell
from tests.evospell.analysis.evaluation.datasets import add_run

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def dataset(tmp_path):
    pytest.importorskip("torch", reason="the deep extra is absent")
    for _ in range(2):
        add_run(tmp_path / "data", "01")
    return tmp_path / "data"


@pytest.mark.slow
def test_the_comparison_scores_all_three(dataset, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["compare.py", str(dataset)])
    runpy.run_path(str(EXAMPLES / "compare.py"))
    rows = [line.split() for line in capsys.readouterr().out.splitlines()[1:]]
    assert [row[0] for row in rows] == ["default", "riemann.py", "network.py"]
    assert all(float(row[1]) > 0.85 for row in rows)


@pytest.mark.slow
def test_the_network_is_stored_and_spells(dataset, tmp_path):
    network, model = EXAMPLES / "network.py", tmp_path / "network.model"
    evospell.train(dataset, "01", runs=[1], decoder=network, params={"filters": 2}, out=model)
    assert evospell.decode(dataset, "01", 2, model=model, decoder=network)["text"] == "ABCD"
    assert model.stat().st_size < 50_000  # its weights, and not its training epochs


@pytest.mark.slow
def test_every_benchmark_can_be_imported():
    names = sorted(path.stem for path in (Path(__file__).parents[1] / "benchmarks").glob("*.py"))
    program = "; ".join(
        f"import benchmarks.{name}" for name in names if name != "presenter"
    )  # needs a display
    done = subprocess.run([sys.executable, "-c", program], cwd=Path(__file__).parents[1], capture_output=True)
    assert names and done.returncode == 0, done.stderr
