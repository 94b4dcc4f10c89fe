"""The commands and their functions say the same about others' datasets and ill-fitting models."""

import json
import re
import warnings

import pytest

import evospell as api
from decoder.model import Model
from tests.evospell.analysis.evaluation.datasets import add_run
from tests.sessions.others import GROUPS, speller, write_bids, write_lines


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    assert {warning.category for warning in caught} <= {api.ResultWarning}
    return [str(warning.message) for warning in caught]


@pytest.mark.slow
def test_every_command_takes_a_table_of_markers_and_lists_the_labels_without_one(tmp_path, evospell):
    root, model = tmp_path / "theirs", tmp_path / "m.model"
    for acquisition, run in (("train", speller()), ("test", speller("ICE", seed=1))):
        rows = [(flash.sample / run.rate, "stimulus", 11 + flash.hit, flash.code) for flash in run.flashes]
        write_bids(root, run, "onset trial_type value group", rows, f"sub-1_task-p300_acq-{acquisition}")
    entries = ["11,nontarget,", "12,target,", *(f"group={n},flash,{lit}" for n, lit in enumerate(GROUPS, 1))]
    table = "--markers", write_lines(tmp_path / "t.csv", "marker,trial_type,symbols", *entries)
    commands = {
        "train": ("--subject", 1, "--acq", "train", "--out", model),
        "decode": (
            "--subject",
            1,
            "--run",
            1,
            "--acq",
            "test",
            "--model",
            model,
            "--repetitions",
            5,
            "--json",
        ),
        "evaluate": ("--json",),
    }
    outputs = {}
    for command, options in commands.items():
        code, _, errors = evospell(command, root, *options)
        assert code == 1 and re.search(
            r"'11' \(\d+×\), '12' .* in value; .* in group\. .* --markers TABLE", errors
        )
        code, outputs[command], errors = evospell(command, root, *options, *table)
        assert code == 0, errors
    assert [one["symbol"] for one in json.loads(outputs["decode"])["selections"]] == list("ICE")
    evaluation = json.loads(outputs["evaluate"])
    assert evaluation["scores"][0]["selections"] == 3 and evaluation["settings"]["markers"] == "t.csv"
    for options, scored in (((), False), (table, True)):
        assert evospell("report", root, "--out", tmp_path / "r.html", *options)[0] == 0
        assert ("nothing can be scored" not in (tmp_path / "r.html").read_text(encoding="utf-8")) is scored


def test_a_script_is_warned_of_what_the_command_prints(tmp_path, evospell):
    root, model = tmp_path / "data", tmp_path / "m.model"
    add_run(root, "01", sidecar={"simulated": True})
    add_run(root, "02")
    (note,) = warned(api.train, root, "01", out=model)
    assert "SIMULATION" in note
    for subject, causes in (
        ("01", ["SIMULATION", "trained on this run"]),
        ("02", ["not on 02", "a SIMULATION"]),
    ):
        notes = warned(api.decode, root, subject, 1, model=model)
        assert len(notes) == 2 and all(cause in note for cause, note in zip(causes, notes, strict=True))
        errors = evospell("decode", root, "--subject", subject, "--run", 1, "--model", model)[2]
        assert all(note in errors for note in notes)


def test_a_run_is_known_by_its_eeg_and_not_by_its_name(tmp_path):
    model, run = tmp_path / "m.model", speller()
    for number in (1, 2):
        write_bids(tmp_path / "a", run, name=f"sub-1_task-p300_run-{number}")
    write_bids(tmp_path / "b", speller(seed=1), name="sub-1_task-p300_run-1")
    (note,) = warned(api.train, tmp_path / "a", "1", out=model)
    assert "run-2 is left out" in note
    assert (
        "this run, under the name sub-1_task-p300_run-1"
        in warned(api.decode, tmp_path / "a", "1", 2, model=model)[0]
    )
    assert not [note for note in warned(api.decode, tmp_path / "b", "1", 1, model=model) if "trained" in note]


def test_the_model_is_saved_before_a_warning_can_stop_a_script(tmp_path):
    add_run(tmp_path, "01", sidecar={"simulated": True})
    with pytest.raises(api.ResultWarning):
        api.train(tmp_path, "01", out=tmp_path / "m.model")
    assert (tmp_path / "m.model").exists()


def test_a_pool_that_holds_the_test_run_under_another_label_goes_without_it(tmp_path):
    root, pool, runs = tmp_path / "data", tmp_path / "pool", [speller(seed=seed) for seed in range(3)]
    for number in (1, 2):
        write_bids(root, runs[number], name=f"sub-1_task-p300_run-{number}")
    write_bids(pool, runs[2], name="sub-01_task-p300")
    write_bids(pool, runs[0], name="sub-02_task-p300")
    (note,) = warned(api.train, root, "1", runs=[1], pool=pool, out=tmp_path / "m.model")
    assert "Subject 01 of the pool is left out" in note and Model.load(tmp_path / "m.model").pool == ("02",)
