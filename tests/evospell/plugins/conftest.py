import textwrap

import pytest

from tests.evospell.analysis.evaluation.datasets import add_run

LDA = """
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

def build(**params):
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage=params.get("shrinkage", 0.5))
"""

# Its scores are a fixed template's, and its parts can be replaced.
TEMPLATE = """
import numpy as np
from sklearn.base import BaseEstimator

class Template(BaseEstimator):
    def fit(self, X, y):
        {fit}
        self.template_ = X[y == 1].mean(axis=0) - X[y == 0].mean(axis=0)
        return self

    def decision_function(self, X):
        {score}
        return np.tensordot(X, self.template_)

def build():
    return Template()
"""


def template(fit="pass", score="pass"):
    return TEMPLATE.format(fit=fit, score=score)


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """By kind, two subjects with two runs each. Tests must not change them."""
    roots = {kind: tmp_path_factory.mktemp(kind) for kind in ("p300", "ssvep")}
    for kind, root in roots.items():
        for subject in ("01", "02") * 2:
            add_run(root, subject, kind=kind)
    return roots


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """Write a plug-in into the working folder, and return its name."""
    monkeypatch.chdir(tmp_path)

    def write(source=LDA, name="mine.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(source), encoding="utf-8")
        return name

    return write
