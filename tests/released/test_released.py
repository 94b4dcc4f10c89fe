"""What an earlier release stored or promised still holds."""

import inspect
import json
import shutil
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import evospell
from evospell.cli.app import app
from sessions.study.delays import StoredDelays
from sessions.study.reading import load_study

RELEASED = Path(__file__).with_name("1677e53")
DATASETS = {"p300": "rowcol", "ssvep": "ssvep"}  # by the first word of a model's name
# By model: the symbol, probability and seconds of each selection, and the scores of the first flashes.
# Symbols and scores are the release's. The P300 probabilities and seconds follow today's stopping rule.
DECISIONS = {
    "p300-default": ([("H", 0.9867, 5.499)], [-1.7998, -2.4808, 3.317]),
    "p300-lda": ([("H", 0.8201, 5.683)], [-0.4296, -1.7427, 1.5821]),
    "ssvep-default": ([("1", 0.9815, 2.6), ("3", 0.9854, 1.6), ("3", 0.9986, 1.4)], []),
    "ssvep-fbcca": ([("1", 0.9657, 2.9), ("3", 0.7397, 1.85), ("3", 0.8696, 1.65)], []),
}
# By function: the arguments that could be given in order, and the others with their defaults
SIGNATURES = {
    "run": (["study", "subject"], {"session": None, "headless": False}),
    "train": (
        ["dataset", "subject"],
        {"out": inspect.Parameter.empty, "decoder": "default"}
        | dict.fromkeys(["runs", "session", "task", "params", "pool"]),
    ),
    "decode": (
        ["dataset", "subject", "run"],
        {"idle": False} | dict.fromkeys(["model", "session", "task", "repetitions", "window", "language"]),
    ),
}

pytestmark = pytest.mark.filterwarnings("ignore::evospell.ResultWarning")  # all of it is a simulation


@pytest.fixture
def released(tmp_path):
    """A copy, since reporting and recovering write into a dataset."""
    return shutil.copytree(RELEASED, tmp_path / "released")


def command(*arguments):
    done = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def decoded(model, **options):
    dataset = model.parents[1] / DATASETS[model.stem.partition("-")[0]]
    return evospell.decode(dataset, "01", 2, model=model, **options)


def report_of(dataset):
    command("report", dataset, "--out", dataset.parent / "report.html")
    return (dataset.parent / "report.html").read_text(encoding="utf-8")


def recovered_flashes(dataset):
    assert "Recovered sub-01_task-rowcol_run-1" in command("recover", dataset)
    assert not list(dataset.glob("sourcedata/journals/*/"))
    annotations = evospell.read_raw(dataset, "01", 1).annotations
    return [each for each in annotations if each["description"].endswith("target")]


@pytest.mark.parametrize("name", DECISIONS)
def test_a_model_scores_as_it_did_and_decides_alike(name):
    selections, scores = DECISIONS[name]
    result = decoded(RELEASED / "models" / f"{name}.model")
    found = [(each["symbol"], each["probability"], each["seconds"]) for each in result["selections"]]
    assert found == [pytest.approx(each, abs=1e-3) for each in selections]
    assert [flash["score"] for flash in result["flashes"][:3]] == pytest.approx(scores, abs=1e-3)


def test_decode_says_that_it_cannot_repeat_the_release_s_stopping_of_flashes():
    with pytest.warns(evospell.ResultWarning) as warned:
        decoded(RELEASED / "models" / "p300-default.model")
    assert any("stopped on whole epochs only" in str(warning.message) for warning in warned)


@pytest.mark.parametrize(("name", "targets"), [("rowcol", ["H"] * 31), ("ssvep", ["1", "3", "3"])])
@pytest.mark.slow
def test_a_dataset_loads_decodes_without_a_model_and_reports(released, name, targets):
    metadata = evospell.read_epochs(released / name, "01").metadata
    assert metadata["target"].tolist() == targets
    selections = evospell.decode(released / name, "01", 2)["selections"]
    assert [each["selection"] for each in selections] == metadata["selection"].unique().tolist()
    report = report_of(released / name)
    assert "SIMULATION" in report and "data:image/" in report


def test_a_killed_run_is_recovered(released, validate_bids):
    (log,) = released.glob("killed/sourcedata/journals/*/log.jsonl")
    records = [json.loads(line) for line in log.read_bytes().splitlines()]
    shown = [record for record in records if record.get("marker", {}).get("kind") == "flash"]
    flashes = recovered_flashes(released / "killed")
    assert len(flashes) == 18
    assert [round(flash["onset"] * 250) for flash in flashes] == [round(each["position"]) for each in shown]
    hits = ["W" in each["marker"]["symbols"] for each in shown]
    assert [flash["description"] == "target" for flash in flashes] == hits
    validate_bids(released / "killed")


def test_a_study_and_its_delays_load():
    study, delays = load_study(RELEASED / "study.yaml"), StoredDelays.load(RELEASED / "study.yaml")
    assert (study.seed, study.calibration.repetitions, study.spelling.language) == (3, 5, "en")
    assert (delays.refresh_rate, delays.means(2)) == (60, [0.034, 0])


@pytest.mark.parametrize(("name", "flags"), json.loads((RELEASED / "flags.json").read_bytes()).items())
def test_a_command_keeps_its_flags(name, flags):
    options = typer.main.get_command(app).commands[name].params
    assert set(flags) <= {"--help", *(flag for each in options for flag in each.opts + each.secondary_opts)}


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_function_keeps_its_arguments(name):
    in_order, defaults = SIGNATURES[name]
    signature = inspect.signature(getattr(evospell, name))
    assert list(signature.bind(*in_order, **defaults).arguments)[: len(in_order)] == in_order
    assert {key: signature.parameters[key].default for key in defaults} == defaults


def test_the_public_names_stay():
    assert {*SIGNATURES, "Error"} <= set(evospell.__all__) and issubclass(evospell.Error, Exception)


def test_the_uncut_release_opens(real_data, tmp_path, validate_bids):
    pytest.importorskip("torch", reason="the deep extra is absent")
    if not (source := real_data.parent / "released" / RELEASED.name).is_dir():
        pytest.skip("the uncut release is absent: it belongs in released/, beside the real recordings")
    folder = shutil.copytree(source, tmp_path / "released")
    for name, right in json.loads((folder / "models" / "right.json").read_bytes()).items():
        targets, options = ("HI", {"repetitions": 8}) if name.startswith("p300") else ("1331222222333", {})
        selections = decoded(folder / "models" / name, **options)["selections"]
        hits = [each["symbol"] == target for each, target in zip(selections, targets, strict=True)]
        assert round(sum(hits) / len(hits), 3) == right, name
    for name in DATASETS.values():
        trained = evospell.train(folder / name, "01", runs=[1], out=tmp_path / "model")
        assert trained["expected_accuracy"] > 0.5 and "data:image/" in report_of(folder / name)
    flashes = int((folder / "killed-flashes.txt").read_bytes())
    assert len(recovered_flashes(folder / "killed")) == flashes
    validate_bids(folder / "killed")
    assert load_study(folder / "study.yaml").seed == 3
