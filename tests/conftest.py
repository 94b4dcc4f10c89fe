import compileall
import gc
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from hardware import lsl

os.environ.setdefault("OMP_NUM_THREADS", "1")  # tests and their child processes share the cores already
lsl.library("local")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    """Under PYTHONDONTWRITEBYTECODE, each of the many child processes would compile the source anew."""
    if not hasattr(config, "workerinput"):
        for package in ("benchmarks", "decoder", "evospell", "hardware", "paradigms", "sessions"):
            compileall.compile_dir(Path(__file__).parents[1] / package, quiet=2)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What the tests import stays to the end, so the garbage collector need never search it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.freeze()
        gc.enable()


def _is_live_visit(item):
    return "lab" in item.fixturenames and item.path.parent.name == "live"


@pytest.hookimpl(tryfirst=True)  # before -m looks at the marks
def pytest_collection_modifyitems(items):
    for item in items:
        if _is_live_visit(item) or "real_data" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    # Live visits go last, where no training takes their cores, and the short ones let all end together.
    items.sort(key=lambda item: _is_live_visit(item) * (1 if item.get_closest_marker("long") else 2))


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("EVOSPELL_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "p300-guger").is_dir():
        pytest.skip("the real recordings are absent: set EVOSPELL_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def validate_bids():
    """Run the official validator, fail on any error, and return the codes of its warnings."""
    program = shutil.which("bids-validator-deno", path=Path(sys.executable).parent)

    def validate(root):
        if program is None:
            pytest.skip(
                "all else passed, but the BIDS validator is absent: python bootstrap.py test installs it"
            )
        done = subprocess.run([program, str(root), "--format", "json"], capture_output=True, text=True)
        issues = json.loads(done.stdout)["issues"]["issues"]
        assert [issue for issue in issues if issue["severity"] == "error"] == []
        return {issue["code"] for issue in issues}

    return validate


@pytest.fixture(scope="session")
def display():
    """The environment of a child process that opens windows: a private Xvfb on Linux."""
    if sys.platform != "linux":
        yield dict(os.environ)
        return
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is absent: run python bootstrap.py test, which installs it")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x900x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        yield {**os.environ, "DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()
