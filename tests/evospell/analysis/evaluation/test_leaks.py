"""Nothing is learnt from the labels of a test run.

Chance on shuffled labels cannot show that for a decoder that is too stiff to memorise a run, such as ``car``.
So the test runs get other labels over the same EEG, and not one score may move.
"""

from functools import cache

import numpy as np
import pytest

from decoder import registry
from evospell.analysis.evaluation import runner
from evospell.analysis.evaluation.evaluate import evaluate
from evospell.analysis.options import EvaluateOptions
from tests.decoder.test_contract import BAREST, every_decoder
from tests.evospell.analysis.evaluation.datasets import SYMBOLS, add_run

OTHER_TARGET = dict(zip(SYMBOLS, reversed(SYMBOLS), strict=True))


def relabelled(rows):
    rows = [row | {"target": OTHER_TARGET[row["target"]]} for row in rows]
    for row in rows:
        if row["trial_type"] in ("target", "nontarget"):
            row["trial_type"] = "target" if row["target"] in row["symbols"] else "nontarget"
    return rows


@pytest.fixture(scope="module")
def dataset(tmp_path_factory):
    """Always the same EEG of three people, with other labels in the second run of those who are named."""

    @cache
    def make(kind, mislabelled):
        root, targets = tmp_path_factory.mktemp(kind), SYMBOLS * (1 if kind == "p300" else 2)
        for subject in ("01", "02", "03"):
            for edit in (None, relabelled if subject in mislabelled else None):
                add_run(root, subject, kind=kind, targets=targets, edit=edit)
        return root

    return make


@every_decoder
def test_the_labels_of_a_test_run_change_no_score(dataset, monkeypatch, name):
    kind = registry.DECODERS[name].kind
    decoder = registry.create(name, kind)
    variant = name + "".join(f":{key}={n}" for key, n in BAREST.items() if key in decoder.get_params())
    tested = ("01", "02") if decoder.joint else ("01",)
    results, run_job = [], runner.run_job
    monkeypatch.setattr(runner, "run_job", lambda job: results.append(run_job(job)) or results[-1])
    for root in (dataset(kind, ()), dataset(kind, tested)):
        pool = root if name.startswith("tl-cnn") else None
        evaluate(
            root, EvaluateOptions(decoders=[variant], subjects=tested, group_sizes=[len(tested)], pool=pool)
        )
    first, second = (outcome for result in results for outcome in result.values())
    assert first.labels != second.labels and np.ptp(first.scores) > 0
    np.testing.assert_allclose(first.scores, second.scores, rtol=1e-6, atol=1e-9)
