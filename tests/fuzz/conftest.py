import shutil

import pytest

from evospell.importers.importing import import_file
from evospell.importers.options import ImportOptions
from sessions import disk
from sessions.bids.loading import load


@pytest.fixture(autouse=True)
def without_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(disk, "sync", lambda descriptor: None)


@pytest.fixture
def imported(tmp_path):
    """Import these bytes into an empty dataset. Returns the recording, and all that was said of it."""

    def run(name, content, **options):
        shutil.rmtree(tmp_path / "dataset", ignore_errors=True)
        (tmp_path / name).write_bytes(content)
        (run,) = import_file(tmp_path / name, tmp_path / "dataset", "01", ImportOptions(**options))
        recording = load(run)
        return recording, {*run.sidecar()["evospell"]["imported"]["notes"], *recording.notes}

    return run
