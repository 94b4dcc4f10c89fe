"""Writers that collide, are killed, or run out of disk."""

import errno
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.bids.metadata import DatasetSettings
from sessions.bids.reading import all_runs
from sessions.bids.writing import ensure_dataset, write_run
from sessions.errors import SessionError
from sessions.journal.saving import recover
from tests.sessions.bids.runs import make_run, snapshot
from tests.sessions.held_files import held

IMPORTS = """
import os, sys
from sessions.bids.writing import write_run
from tests.sessions.bids.runs import make_run
"""
STEPS = ("fsync", "replace", "mkdir", "unlink", "rmdir")


def start(script, *arguments):
    command = [sys.executable, "-c", IMPORTS + script, *map(str, arguments)]
    return subprocess.Popen(
        command, cwd=Path(__file__).parents[3], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )


def second_run(subject):
    return make_run(seed=1, subject=subject, uid="x", participant={"age": 30}, flips=np.zeros((2, 2)))


@contextmanager
def before_each_step(action):
    """Call ``action`` before each change to the disk."""

    def wrap(real):
        def step(*arguments, **options):
            action()
            return real(*arguments, **options)

        return step

    with pytest.MonkeyPatch.context() as patch:
        for name in STEPS:
            patch.setattr(os, name, wrap(getattr(os, name)))
        yield


def assert_mends(root, run, expected):
    """Only whole runs can be found, and writing again gives the dataset that no fault had touched."""
    for seed, found in enumerate(all_runs(root)):
        recording = load(found)
        np.testing.assert_array_equal(recording.data, make_run(seed=seed).data[:2])
        assert len(recording.stimuli) == 2
    write_run(root, run)
    assert snapshot(root) == expected
    assert not (root / ".evospell" / "staging").exists()


@pytest.mark.parametrize("subject", ["01", "02"])
@pytest.mark.slow
def test_a_kill_at_any_step_is_mended(tmp_path, subject):
    root, states, copying = tmp_path / "dataset", [], []
    write_run(root, make_run())

    def keep_what_a_kill_would_leave():
        if not copying:
            copying.append(True)
            states.append(
                shutil.copytree(root, tmp_path / str(len(states)), ignore=shutil.ignore_patterns("lock"))
            )
            copying.clear()

    with before_each_step(keep_what_a_kill_would_leave):
        write_run(root, second_run(subject))

    assert {len(all_runs(state)) for state in states} == {1, 2}
    for state in states:
        assert_mends(state, second_run(subject), snapshot(root))


@pytest.mark.slow
def test_a_disk_that_fills_at_any_step_is_named_and_mended(tmp_path):
    write_run(tmp_path / "start", make_run())
    whole, steps = shutil.copytree(tmp_path / "start", tmp_path / "whole"), []
    with before_each_step(lambda: steps.append(True)):
        write_run(whole, second_run("01"))

    for room in range(len(steps) - 8):  # the last steps only tidy up
        root, left = shutil.copytree(tmp_path / "start", tmp_path / str(room)), iter(range(room))

        def fill(left=left):
            if next(left, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        with before_each_step(fill), pytest.raises(SessionError, match="No space left"):
            write_run(root, second_run("01"))
        assert_mends(root, second_run("01"), snapshot(whole))


def test_a_writer_killed_in_mid_move_frees_the_lock_and_is_finished(tmp_path, validate_bids):
    write_run(tmp_path, make_run())
    script = """
real = os.replace
def stall(source, destination):
    if str(destination).endswith("events.tsv"):
        print("moving", flush=True)
        sys.stdin.read()
    real(source, destination)
os.replace = stall
write_run(sys.argv[1], make_run(seed=1))
"""
    with start(script, tmp_path) as writer:
        assert writer.stdout.readline().strip() == b"moving"
        writer.kill()
    assert len(all_runs(tmp_path)) == 1

    ensure_dataset(tmp_path, DatasetSettings())
    np.testing.assert_array_equal(load(all_runs(tmp_path)[1]).data, make_run(seed=1).data[:2])
    validate_bids(tmp_path)


@pytest.mark.parametrize("name", ["participants.tsv", "sub-01/sub-01_scans.tsv"])
def test_a_table_that_another_program_holds_is_named_and_keeps_no_run_out(tmp_path, name, validate_bids):
    later = [make_run(seed=1, participant={"age": 30}), make_run(seed=2, subject="02"), make_run(seed=3)]
    for run in [make_run(), *later]:
        write_run(tmp_path / "undisturbed", run)
    write_run(root := tmp_path / "held", make_run())
    with held(root / name):
        for run in later:
            write_run(root, run)
        assert len(all_runs(root)) == 4
        (problem,) = recover(root).problems
        assert problem.startswith(f"{root / name} is open in another program")
    assert not recover(root).problems
    assert snapshot(root) == snapshot(tmp_path / "undisturbed")
    validate_bids(root)


@pytest.mark.slow
def test_colliding_writers_lose_nothing(tmp_path, validate_bids):
    script = """
print("ready", flush=True)
sys.stdin.readline()
for seed in range(int(sys.argv[2]), 24, 2):
    write_run(sys.argv[1], make_run(seed=seed, subject="01" if seed < 16 else f"s{seed}"))
"""
    root = tmp_path / "new"
    with start(script, root, 0) as first, start(script, root, 1) as second:
        for writer in (first, second):
            writer.stdout.readline()
        for writer in (first, second):
            writer.stdin.close()
    assert first.returncode == second.returncode == 0

    runs = all_runs(root)
    assert {load(run).data.tobytes() for run in runs} == {
        make_run(seed=n).data[:2].tobytes() for n in range(24)
    }
    assert [run.run for run in runs if run.subject == "01"] == list(range(1, 17))
    assert snapshot(root)["sub-01/sub-01_scans.tsv"].count(b".vhdr") == 16
    assert snapshot(root)["participants.tsv"].count(b"sub-") == 9
    validate_bids(root)


def test_samples_that_do_not_read_back_never_enter_the_dataset(tmp_path):
    def damage():
        for path in (tmp_path / ".evospell").rglob("*.eeg"):
            os.truncate(path, 100)

    with before_each_step(damage), pytest.raises(SessionError, match="did not read back"):
        write_run(tmp_path, make_run())
    assert not list(tmp_path.rglob("sub-*"))
