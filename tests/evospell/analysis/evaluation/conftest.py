import pytest

from tests.evospell.analysis.evaluation.datasets import add_run


@pytest.fixture(scope="session")
def datasets(tmp_path_factory):
    """Three people with two runs each, by kind. Tests must not change them."""
    roots = {kind: tmp_path_factory.mktemp(kind) for kind in ("p300", "ssvep")}
    for kind, root in roots.items():
        for subject in ("01", "02", "03") * 2:
            add_run(root, subject, kind=kind)
    return roots
