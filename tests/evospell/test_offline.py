"""The contract of train and decode, through the command line."""

import json
import shutil

import pandas as pd
import pytest

from decoder.model import Model
from evospell.analysis.options import TrainOptions
from evospell.analysis.training import train_model
from sessions.bids.reading import find_runs
from tests.evospell.analysis.evaluation.datasets import SPACING, SYMBOLS, add_run, without_symbols


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("offline")
    for subject in ("01", "02") * 2:
        add_run(folder / "data", subject)
    train_model(folder / "data", ["01", "02"], folder / "model", TrainOptions(runs=[1]))
    return folder


@pytest.fixture(autouse=True)
def scratch(trained, tmp_path, monkeypatch):
    """Each test works beside its own ``data``, in which two people spell ABCD twice, and their ``model``."""
    shutil.copytree(trained, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def decode(evospell):
    def run(line):
        code, out, err = evospell("decode", *line.split(), "--json")
        assert code == 0, err
        return json.loads(out)

    return run


def spelt(decoded):
    return "".join(selection["symbol"] or "-" for selection in decoded["selections"])


def edit_events(root, change):
    for path in root.rglob("*_events.tsv"):
        change(pd.read_csv(path, sep="\t", keep_default_na=False)).to_csv(path, sep="\t", index=False)


def strip_labels(root):
    edit_events(root, lambda table: table.drop(columns="target").replace(["target", "nontarget"], "flash"))


def test_a_trained_model_gives_the_json_of_the_contract(evospell, decode):
    assert evospell("train", "data", "--subject", "sub-01", "--run", 1, "--out", "new/model")[0] == 0
    fixed = decode("data --subject 01 --run 2 --model new/model --repetitions 3")
    assert (list(fixed), spelt(fixed)) == (["flashes", "selections"], "ABCD")
    assert [list(flash) for flash in fixed["flashes"]] == [["onset", "score"]] * 80
    assert fixed["selections"][0] == {
        "selection": 1,
        "symbol": "A",
        "probability": pytest.approx(1, abs=0.1),
        "seconds": pytest.approx(3 * len(SYMBOLS) * SPACING),
        "shown": pytest.approx(3 * len(SYMBOLS) * SPACING),
    }
    dynamic = decode("data --subject 01 --run 2 --model new/model")
    assert dynamic["flashes"] == fixed["flashes"]
    assert dynamic["selections"][0]["seconds"] < fixed["selections"][0]["seconds"]


@pytest.mark.parametrize("options", ["--model model", "", "--model model --subject 02"])
def test_labels_are_never_read(decode, tmp_path, options):
    labelled = decode(f"data --subject 01 --run 2 {options}")
    strip_labels(tmp_path)
    assert decode(f"data --subject 01 --run 2 {options}") == labelled


def test_a_group_is_reported_in_the_first_subjects_order(decode, tmp_path):
    add_run(tmp_path / "data", "01")
    add_run(tmp_path / "data", "02")
    for first, second in (("01", "02"), ("02", "01")):
        decoded = decode(f"data --subject {first} --subject {second} --run 3 --model model")
        rows = find_runs("data", subject=first, runs=[3])[0].events()
        assert [flash["score"] > 0 for flash in decoded["flashes"]] == [
            row["trial_type"] == "target" for row in rows
        ]


def test_only_idle_abstains(decode, tmp_path):
    add_run(tmp_path / "data", "01", targets=["B", "none"])
    assert spelt(decode("data --subject 01 --run 3 --model model --idle")) == "B-"
    assert "-" not in spelt(decode("data --subject 01 --run 3 --model model"))


def test_a_run_without_symbols_is_scored_and_spells_nothing(decode, tmp_path):
    add_run(tmp_path / "data", "01", edit=without_symbols)
    decoded = decode("data --subject 01 --run 3 --model model")
    assert (len(decoded["flashes"]), decoded["selections"]) == (80, [])


def test_flicker_is_matched_by_target_unless_it_was_recorded_together(evospell, decode, tmp_path):
    for run, sidecar in enumerate(({}, {"group": ["01", "02"]}), 1):
        for subject, targets in (("01", "ABC"), ("02", "ABC" if sidecar else "CAB")):
            add_run(tmp_path / "f", subject, kind="ssvep", targets=list(targets), sidecar=sidecar, run=run)
    group = "f --subject 01 --subject 02 --window 0.8"
    decoded = decode(f"{group} --run 1")
    assert (decoded["flashes"], spelt(decoded), decoded["selections"][0]["seconds"]) == ([], "ABC", 0.8)
    strip_labels(tmp_path / "f")
    code, _, err = evospell("decode", *group.split(), "--run", 1)
    assert code == 1 and "matched by target" in err
    assert spelt(decode(f"{group} --run 2")) == "ABC"


def test_every_session_can_be_reached(evospell, decode, tmp_path):
    add_run(tmp_path / "data", "01", session="a", targets=["C"])
    assert spelt(decode("data --subject 01 --run 1 --model model --session a")) == "C"
    assert spelt(decode("data --subject 01 --run 1 --model model")) == "ABCD"
    for session in "ab":
        add_run(tmp_path / "days", "01", session=session)
    assert "--session" in evospell("decode", "days", "--subject", "01", "--run", 1)[2]


def test_repetitions_may_count_from_zero(decode, tmp_path):
    line = "data --subject 01 --run 2 --model model --repetitions 2"
    expected = decode(line)
    edit_events(tmp_path, lambda table: table.assign(repetition=table.repetition - 1))
    assert decode(line) == expected


@pytest.mark.parametrize(
    ("entry", "cause"),
    [(None, "selection 1 comes back"), ("x", "is damaged"), ({"format_version": "2"}, "is damaged")],
)
def test_an_edited_run_that_makes_no_sense_is_refused(evospell, tmp_path, entry, cause):
    edit_events(tmp_path, lambda table: table.assign(selection=table.selection % 2))
    for path in tmp_path.rglob("*_eeg.json"):
        path.write_text(json.dumps({"evospell": entry}), encoding="utf-8")
    assert cause in evospell("decode", "data", "--subject", "01", "--run", 2)[2]


def test_train_takes_the_parameters_that_evaluate_compares(evospell):
    line = "train data --subject 01 --decoder car:pool_size=1 --pool data --out model"
    assert evospell(*line.split())[0] == 0
    model = Model.load("model")
    assert (model.pipelines[0].decoder.pool_size, model.pool) == (1, ("02",))


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("train data --subject 1 --out m", "Choose from: 01, 02"),
        ("train data --subject 01 --decoder car:pool_size=1,2 --out m", "one value"),
        ("train data --subject 01 --out model/m", "a folder that you may write"),
        ("train data --subject 01 --out data/README", "is not a model"),
        ("decode data/sub-01 --subject 01 --run 1", "holds the sub-"),
        ("decode data --subject 01 --run 9", "Choose from: 1, 2"),
        ("decode data --subject 01 --run 1 --window 1", "Give repetitions"),
        (
            "decode data --subject 01 --run 1 --repetitions 0",
            "--repetitions should be greater than or equal to 1",
        ),
        ("decode data --subject 01 --run 1 --window nan", "--window should be a finite number, not nan"),
        ("decode data --subject 01 --run 1 --threshold 95", "less than or equal to 1, not 95"),
        ("decode data --subject 01 --run 1 --fusion sum", "'evidence' or 'vote', not 'sum'"),
        ("evaluate data --group-sizes 1,x", "--group-sizes should be a valid integer, not 'x'"),
        ("decode data --subject 01 --run 1 --model data/README", "not an evospell model"),
        ("import data/README --out other --subject 01", "no format that evospell knows"),
        ("init model", "Check the path"),
    ],
)
def test_a_mistake_gets_one_line_with_its_remedy(evospell, line, remedy):
    code, out, err = evospell(*line.split())
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert remedy in err


def test_init_takes_a_file_name(evospell, tmp_path):
    assert evospell("init", "lab/pilot.yaml")[0] == 0
    assert (tmp_path / "lab" / "pilot.yaml").is_file()


def test_a_papers_rule_is_stored_and_names_the_aids_that_it_does_not_heed(evospell, decode):
    variant = "lda:rule=paper:repair=false"
    assert (
        evospell("train", "data", "--subject", "01", "--run", "1", "--decoder", variant, "--out", "m")[0] == 0
    )
    assert Model.load("m").params == {"rule": "paper", "repair": False}
    line = "data --subject 01 --run 2 --model m"
    assert spelt(decode(line)) == "ABCD"
    assert "rule=paper" not in evospell("decode", *line.split())[2]
    for aid in (["--idle"], ["--language", "en"]):
        assert "rule=paper" in evospell("decode", *line.split(), *aid)[2]


def test_an_adapted_model_is_saved_and_knows_the_run_that_it_learnt_from(evospell, decode):
    line = "data --subject 02 --run 2 --model"
    decode(f"{line} model --adapt --save-model adapted")
    old, new = Model.load("model"), Model.load("adapted")
    assert new.runs == (*old.runs, "sub-02_task-p300_run-2")
    assert decode(f"{line} adapted") != decode(f"{line} model")
    assert "trained on this run" in evospell("decode", *line.split(), "adapted")[2]
    other = "data --subject 01 --run 2 --model"
    assert decode(f"{other} adapted") == decode(f"{other} model")
    for more, said in [("--save-model new", "--adapt"), ("--adapt --save-model model", "another name")]:
        code, _, err = evospell("decode", *f"{line} model {more}".split())
        assert code and said in err
