import shutil
from dataclasses import replace

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from evospell.analysis.evaluation.evaluate import evaluate
from evospell.analysis.evaluation.metrics import classification, fixed_lengths
from evospell.analysis.evaluation.outcomes import Choice, Outcome
from evospell.analysis.evaluation.plan import Plan
from evospell.analysis.evaluation.runs import LabelledRun, by_subject, survey
from evospell.analysis.evaluation.splits import SPLITS
from evospell.analysis.options import EvaluateOptions
from evospell.analysis.variants import Variant, parse_variants
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError
from tests.evospell.analysis.evaluation.datasets import add_run


def selections(sources):
    return [(source.file.name, number) for source in sources for number in source.selections]


@given(
    split=st.sampled_from(sorted(SPLITS)),
    runs=st.lists(st.tuples(st.sampled_from("12"), st.sampled_from("ab"), st.integers(1, 7)), min_size=1),
)
def test_no_split_tests_on_what_it_trains_on(tmp_path_factory, split, runs):
    root = tmp_path_factory.getbasetemp()
    people = by_subject(
        [
            LabelledRun(
                RunFile(root, root / f"sub-{who}_ses-{day}_run-{n}_eeg.vhdr"),
                "p300",
                (*range(count),),
                "",
                False,
            )
            for n, (who, day, count) in enumerate(runs)
        ]
    )
    subject = runs[0][0]
    try:
        folds = SPLITS[split](subject, people)
    except SessionError:
        assume(False)
    tested = [selection for fold in folds for selection in selections(fold.test)]
    assert tested and len(set(tested)) == len(tested)
    for fold in folds:
        assert selections(fold.train) and not set(selections(fold.train)) & set(selections(fold.test))
        assert {run.file.subject for run in fold.test} == {subject}
        assert (subject in {run.file.subject for run in fold.train}) == (split != "across-people")
        if split == "across-days":
            assert not {run.file.session for run in fold.train} & {run.file.session for run in fold.test}


@pytest.mark.parametrize(("split", "count"), [("across-days", 8), ("across-people", 8), ("within-person", 4)])
def test_each_split_runs(tmp_path, split, count):
    for subject, session in [("01", "a"), ("01", "b"), ("02", "a")]:
        add_run(tmp_path, subject, session=session)
    row = evaluate(tmp_path, EvaluateOptions(decoders=["lda"], split=split, subjects=["01"]))[0].tables[
        "scores"
    ][0]
    assert row["selections"] == count and row["auc"] > 0.9


def test_the_pool_never_holds_the_person_under_test_by_any_name(datasets, tmp_path):
    sources = survey(find_runs(datasets["p300"]))
    shutil.copytree(datasets["p300"], tmp_path / "pool")
    pool = survey(find_runs(tmp_path / "pool"))
    renamed = RunFile(tmp_path, tmp_path / "sub-twin_task-p300_eeg.vhdr")
    (job,) = Plan(
        EvaluateOptions(), [Variant("car")], sources, ["01"], [*pool, replace(pool[1], file=renamed)]
    ).jobs
    assert set(by_subject(job.pool)) == {"02", "03"}


def test_listed_values_give_a_variant_each():
    variants = parse_variants("PCA-CNN:pca=True,false,learning_rate=1e-3:device=cpu")
    assert [variant.label for variant in variants] == [
        f"pca-cnn:pca={pca}:learning_rate=0.001:device=cpu" for pca in ("true", "false")
    ]
    assert dict(variants[1].params) == {"pca": False, "learning_rate": 0.001, "device": "cpu"}


def test_flash_figures_are_at_the_natural_class_balance():
    figures = classification(Outcome([2, -1, 1, 1.5, -2, -3, -4, -5], [True] * 2 + [False] * 6))
    expected = {"auc": 10 / 12, "accuracy": 5 / 8, "balanced_accuracy": 7 / 12}
    assert figures == pytest.approx(expected | {"precision": 1 / 3, "recall": 1 / 2, "f1": 0.4})


def test_lengths_that_few_selections_lasted_are_left_out():
    choices = [
        Choice(n, "A", "A", 1.0, 4, 1.0) for lasted in (2, 2, 3, 9) for n in (None, *range(1, lasted + 1))
    ]
    assert fixed_lengths([Outcome(choices=choices)]) == [1, 2]
