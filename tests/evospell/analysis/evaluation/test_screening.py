"""What would bend an evaluation is kept out, and named."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from evospell.analysis.evaluation.evaluate import evaluate
from evospell.analysis.options import EvaluateOptions
from sessions.errors import SessionError
from tests.evospell.analysis.evaluation.datasets import add_run
from tests.sessions.others import speller, write_bids

WEAK = speller(response=1.5)


def result(root, **request):
    (found,) = evaluate(root, EvaluateOptions(decoders=["lda"], **request))
    return {row["subject"]: row for row in found.tables["scores"]}, " ".join(found.notes)


def test_a_run_that_is_there_twice_is_not_tested_on_itself(tmp_path):
    write_bids(tmp_path, WEAK, name="sub-1_task-p300_run-1")
    once = result(tmp_path)[0]
    write_bids(tmp_path, replace(WEAK, eeg=WEAK.eeg + 50), name="sub-1_task-p300_run-2")
    twice, notes = result(tmp_path)
    assert twice == once and "run-2 is left out: it holds the same EEG as sub-1_task-p300_run-1" in notes


def test_a_twin_under_another_label_does_not_calibrate_across_people(tmp_path):
    for subject, run in (("1", WEAK), ("2", speller(response=1.5, seed=1))):
        write_bids(tmp_path, run, name=f"sub-{subject}_task-p300")
    alone = result(tmp_path, split="across-people", subjects=["1"])[0]
    write_bids(tmp_path, WEAK, name="sub-3_task-p300")
    scores, notes = result(tmp_path, split="across-people", subjects=["1"])
    assert scores == alone and "one person counts as two" in notes


def test_a_trigger_line_that_is_called_an_electrode_does_not_score(tmp_path):
    write_bids(tmp_path / "plain", WEAK)
    line = 20 * WEAK.line(width=12) + np.random.default_rng(0).normal(0, 1, WEAK.eeg.shape[1])
    write_bids(tmp_path / "leaking", WEAK, others={"O1": line})
    scores, notes = result(tmp_path / "leaking")
    assert scores == result(tmp_path / "plain")[0] and "O1 carries the labels, and is left out" in notes


def test_a_run_that_a_live_decoder_ended_is_used_only_for_want_of_others(tmp_path):
    def one_round(rows):
        return [row for row in rows if row["repetition"] == 1]

    live = {"edit": one_round, "sidecar": {"speller": {"threshold": None}}, "targets": list("ABCD" * 3)}
    add_run(tmp_path, "01")
    add_run(tmp_path, "01", **live)
    add_run(tmp_path, "02", **live)
    scores, notes = result(tmp_path)
    assert (scores["01"]["selections"], scores["02"]["selections"]) == (4, 12)
    assert "Left out, as spelt live: sub-01_task-p300_run-2" in notes and "Spelt live: sub-02" in notes
    scores, notes = result(tmp_path, live_runs=True, subjects=["01"])
    assert scores["01"]["selections"] == 12 and "Spelt live: sub-01_task-p300_run-2" in notes


def test_a_run_whose_flashes_a_decoder_chose_is_named_even_at_a_fixed_length(tmp_path):
    adaptive = {"settings": {"paradigm": {"adaptive": True}}}
    add_run(tmp_path, "01", sidecar=adaptive)
    add_run(tmp_path, "01", sidecar=adaptive | {"speller": {"repetitions": 2}})
    notes = result(tmp_path)[1]
    assert "run-2: The live decoder chose" in notes and "run-1" not in notes


def test_runs_that_cannot_be_read_are_named_and_the_rest_go_on(tmp_path):
    stems = [write_bids(tmp_path, speller(seed=n), name=f"sub-{n}_task-p300") for n in (1, 2, 3)]
    stems[1].with_name(f"{stems[1].name}_eeg.eeg").write_text(
        "/annex/objects/MD5E-s1--0.eeg\n", encoding="utf-8"
    )
    shutil.copy(
        stems[2].with_name(f"{stems[2].name}_eeg.vmrk"), stems[2].with_name(f"{stems[2].name}_events.tsv")
    )
    scores, notes = result(tmp_path)
    assert list(scores) == ["1", "all people"]
    assert (
        "sub-2_task-p300 is left out" in notes and "datalad get" in notes and "no column named onset" in notes
    )
    with pytest.raises(SessionError, match="never downloaded"):
        result(tmp_path, subjects=["2"])
