import pytest

from evospell.importers.importing import import_file
from evospell.importers.options import ImportOptions


@pytest.fixture
def imported(tmp_path):
    """Import a file into tmp_path/dataset, and return its runs."""

    def run(path, **options):
        return list(import_file(path, tmp_path / "dataset", "01", ImportOptions(**options)))

    return run
