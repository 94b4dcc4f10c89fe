import csv
import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

import evospell
from decoder.itr import bits_per_minute
from evospell.analysis.decoding import decode_run
from evospell.analysis.evaluation import files, runner
from evospell.analysis.evaluation.evaluate import evaluate
from evospell.analysis.evaluation.tables import overall
from evospell.analysis.options import DecodeOptions, EvaluateOptions, TrainOptions
from evospell.analysis.training import train_model
from evospell.cli.app import app
from tests.evospell.analysis.evaluation.datasets import SPACING, add_run, without_symbols

QUICK = EvaluateOptions(decoders=["lda"])


def command(*arguments):
    result = CliRunner().invoke(app, ["evaluate", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0
    return result


def scores(root, request=QUICK, **options):
    return evaluate(root, request, **options)[0].tables["scores"]


@pytest.mark.slow
def test_the_command_prints_and_saves_and_the_dataset_stays_valid(tmp_path, validate_bids):
    for _ in range(2):
        add_run(tmp_path, "01", sidecar={"simulated": True})
    printed = command(tmp_path).stdout
    for words in ("SIMULATION", "Balanced accuracy", "Dynamic stopping", "by repetitions", "all people"):
        assert words in printed
    folder = tmp_path / "derivatives" / "evospell" / "evaluation"
    result = json.loads(command(tmp_path, "--json").stdout)
    assert result == json.loads((folder / "evaluation.json").read_text(encoding="utf-8"))
    assert result["scores"][-1]["auc"] > 0.9 and result["scores"][-1]["simulated"]
    assert "Practical" in printed and "{itr_low:.1f}–{itr_high:.1f}".format(**result["scores"][-1]) in printed
    last = result["by_length"][-1]
    assert (last["repetitions"], last["symbol_accuracy"]) == (5, 1)
    assert last["itr"] == pytest.approx(bits_per_minute(4, 1, 20 * SPACING + 2.5), rel=0.01)
    assert (folder / "evaluation_task-p300_by_length.png").read_bytes().startswith(b"\x89PNG")
    validate_bids(tmp_path)


@pytest.mark.parametrize(("kind", "decoder"), [("p300", "lda"), ("ssvep", "default")])
@pytest.mark.slow
def test_figures_are_those_of_train_and_decode(datasets, kind, decoder, tmp_path):
    row = scores(datasets[kind], EvaluateOptions(decoders=[decoder], subjects=["sub-02"]))[0]
    model = tmp_path / "model"
    train_model(datasets[kind], "02", model, TrainOptions(runs=[1], decoder=decoder))
    decoded = decode_run(datasets[kind], "02", 2, DecodeOptions(model=model))
    right = [each.symbol == decoded.targets[each.selection] for each in decoded.selections]
    assert row["symbol_accuracy"] == sum(right) / len(right) > 0.7
    assert row["seconds"] == pytest.approx(sum(each.seconds for each in decoded.selections) / len(right))
    shown = sum(each.shown for each in decoded.selections) / len(right)
    assert row["shown"] == pytest.approx(shown)
    assert shown - row["seconds"] == pytest.approx({"p300": 0, "ssvep": 0.14}[kind], abs=0.01)
    pause = {"p300": 2.5, "ssvep": 1.0}[kind]
    assert row["itr"] == pytest.approx(bits_per_minute(4, row["symbol_accuracy"], shown + pause))
    assert row["practical_rate"] == pytest.approx((2 * row["symbol_accuracy"] - 1) * 2 * 60 / (shown + pause))
    assert row["itr_low"] < row["itr"] < row["itr_high"]


@pytest.mark.parametrize(("kind", "decoder"), [("p300", "default"), ("ssvep", "default"), ("ssvep", "tdca")])
@pytest.mark.slow
def test_shuffled_labels_give_chance(datasets, kind, decoder):
    request = EvaluateOptions(decoders=[decoder], shuffle_labels=True)
    assert scores(datasets[kind], request)[-1]["auc"] == pytest.approx(0.5, abs=0.12)


@pytest.mark.slow
def test_groups_are_compared_by_size_and_fusion(tmp_path):
    for subject in ("01", "02", "03") * 2:
        add_run(tmp_path / "data", subject, strength=0.45, targets="ABCDABCD")
    options = "--decoder", "lda", "--group-sizes", "1,2,3", "--max-groups", 1, "--out", tmp_path, "--json"
    result = command(tmp_path / "data", *options)
    auc = {(row["people"], row["fusion"]): row["auc"] for row in overall(json.loads(result.stdout)["scores"])}
    assert auc[1, None] < auc[2, "evidence"] < auc[3, "evidence"]
    assert auc[3, "vote"] < auc[3, "evidence"]
    assert "1 of the 3 groups of 2" in result.stderr
    assert (tmp_path / "evaluation_task-p300_groups.png").exists()


@pytest.mark.slow
def test_ranked_pools_avoid_someone_unlike_everyone(tmp_path):
    for subject, strength in [("01", 1), ("02", 1), ("03", -1)] * 2:
        add_run(tmp_path / "data", subject, strength=strength)
    request = EvaluateOptions(decoders=["lda"], subjects=["01", "02"], pool_sizes=[1])
    results = evaluate(tmp_path / "data", request)
    mean = results[0].tables["pool"][-1]
    assert mean["auc_car"] > mean["auc_random"] + 0.1 and mean["t"] > 0 and 0 < mean["p"] < 1
    assert [row["matches"] for row in results[0].tables["similarity"]] == [1, 1]
    files.save(results, request, tmp_path)
    assert (tmp_path / "evaluation_task-p300_similarity.png").exists()
    files.save([replace(results[0], tables={"scores": []})], QUICK, tmp_path)
    assert not list(tmp_path.glob("*similarity*"))


def test_an_interrupted_evaluation_resumes_and_changes_are_noticed(datasets, tmp_path, monkeypatch):
    done, run_job = [], runner.run_job
    monkeypatch.setattr(runner, "run_job", lambda job: done.append(job.subjects[0]) or run_job(job))

    def interrupt(what, count, total):
        if (what, count) == ("Evaluating", 2):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate(datasets["p300"], QUICK, cache=tmp_path, progress=interrupt)
    resumed = scores(datasets["p300"], cache=tmp_path)
    assert done == ["01", "02", "03"]
    next(tmp_path.iterdir()).write_text('{"": {"sco', encoding="utf-8")
    assert scores(datasets["p300"], cache=tmp_path) == resumed and len(done) == 4
    assert (
        scores(datasets["p300"], EvaluateOptions(decoders=["lda"], channels=["FZ"]), cache=tmp_path)[-1][
            "auc"
        ]
        < 0.8
    )


@pytest.mark.slow
def test_processes_and_a_cluster_give_the_same_results(datasets):
    distributed = pytest.importorskip("distributed", reason="the dask extra is absent")
    alone = [pytest.approx(row) for row in scores(datasets["p300"])]
    assert scores(datasets["p300"], EvaluateOptions(decoders=["lda"], jobs=2)) == alone
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert (
            scores(datasets["p300"], EvaluateOptions(decoders=["lda"], dask=cluster.scheduler_address))
            == alone
        )
        assert any(worker.state.executed_count for worker in cluster.workers.values())


def test_runs_without_symbols_score_flashes_only(tmp_path):
    add_run(tmp_path, "01", targets="ABCDAB", edit=without_symbols)
    (result,) = evaluate(tmp_path, QUICK)
    assert result.tables["scores"][0]["auc"] > 0.9 and result.tables["scores"][0]["itr"] is None
    assert "only flashes are scored" in command(tmp_path, "--decoder", "lda").stderr


@pytest.mark.slow
def test_one_unusable_person_or_task_does_not_stop_the_rest(tmp_path):
    add_run(tmp_path, "01")
    add_run(tmp_path, "01", targets=[None])
    add_run(tmp_path, "01", kind="ssvep")
    add_run(tmp_path, "02", targets="A")
    flashes, flicker = evaluate(tmp_path, EvaluateOptions())
    assert [each.tables["scores"][0]["selections"] for each in (flashes, flicker)] == [4, 16]
    assert "Subject 02 is left out" in flashes.notes[0]


def test_a_read_only_dataset_is_evaluated_without_saving(tmp_path):
    add_run(tmp_path, "01")
    (tmp_path / "derivatives").touch()  # blocks the folder, also for an administrator
    result = command(tmp_path, "--decoder", "lda")
    assert "nothing is saved" in result.stderr and "AUC" in result.stdout


def test_no_cell_becomes_a_formula():
    rows = [{"name": text, "sub-A": -0.5} for text in ("=1+1", " @SUM(A1)", "-2+3", "+1", "a\t=1", 'x"\n=1')]
    read = list(csv.DictReader(files.spreadsheet(rows).splitlines(), delimiter="\t"))
    assert len(read) == len(rows) and all(row["sub-A"] == "-0.5" for row in read)
    assert not any(row["name"].lstrip().startswith(tuple("=+-@")) for row in read)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"decoders": ["ldaa"]}, "Did you mean 'lda'"),
        ({"decoders": ["lda:colour=red"]}, "no parameter 'colour'"),
        ({"decoders": ["lda:red"]}, "NAME:KEY=VALUE"),
        ({"split": "random"}, "Choose from: within-person"),
        ({"split": "across-days"}, "needs two sessions"),
        ({"split": "across-people", "decoders": ["car"]}, "own calibration"),
        ({"channels": ["Oz"]}, "no channel Oz"),
        ({"group_sizes": [4]}, "there are 3"),
        ({"pool_sizes": [3]}, "2 at most"),
        ({"subjects": ["09"]}, "Choose from: 01"),
        ({"pause": -1}, "pause should be greater than or equal to 0, not -1"),
    ],
)
def test_mistakes_are_named(datasets, asked, message):
    with pytest.raises(evospell.Error, match=message):
        evospell.evaluate(datasets["p300"], **asked)


def test_a_rehearsal_does_not_calibrate_a_real_person(tmp_path):
    add_run(tmp_path, "01", strength=-1, sidecar={"simulated": True})
    for _ in range(2):
        add_run(tmp_path, "01")
    (evaluation,) = evaluate(tmp_path, EvaluateOptions())
    assert not evaluation.simulated and "Simulated runs are left out" in evaluation.notes[-1]
    assert evaluation.tables["scores"][-1]["auc"] > 0.9


@pytest.mark.parametrize(("pause", "warned"), [(0.5, True), (1.5, False)])
def test_a_pause_that_no_live_run_could_keep_is_named(datasets, pause, warned):
    (result,) = evaluate(datasets["p300"], EvaluateOptions(decoders=["lda"], subjects=["02"], pause=pause))
    assert any("These rates are too high" in note for note in result.notes) == warned
