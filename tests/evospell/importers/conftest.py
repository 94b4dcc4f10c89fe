import pytest

from evospell.importers.imported import ImportOptions
from evospell.importers.importing import Destination, import_file


@pytest.fixture
def imported(tmp_path):
    """Import a file into tmp_path/dataset, and return its runs."""

    def run(path, **options):
        return list(import_file(path, Destination(tmp_path / "dataset", "01"), ImportOptions(**options)))

    return run
