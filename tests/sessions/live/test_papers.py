"""A paper's paradigm, network and decision rule together, from the model file to the report."""

import pytest

from benchmarks.synthetic import record
from decoder.training import train
from evospell.analysis.decoding import decode_run
from evospell.analysis.options import DecodeOptions
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.runs import run_facts
from sessions.bids.loading import load
from tests.sessions.live.lab import QUICK, live_decisions, rows


def test_single_symbols_are_spelt_live_by_li_2020s_second_network_and_its_rule(lab):
    pytest.importorskip("torch", reason="the deep extra is absent")
    model, params = lab.folder / "paper.model", {"rule": "paper", "repair": False, "epochs": 1, "table": 2}
    train([[record("ABC")]], "pca-cnn", params=params).save(model)
    paradigm = {"preset": "single", "repetitions": 1, **QUICK, "gap": 0.017}
    lab.write(paradigm=paradigm, spelling={"text": "H", "max_selections": 1})
    lab.run("--model", model)
    (run,) = lab.runs()
    assert [len(flash["symbols"]) for flash in rows(run, "target", "nontarget")] == [1] * 40
    (offline,) = decode_run(lab.dataset, "01", 1, DecodeOptions(model=model)).selections
    assert live_decisions(run) == [(1, offline.symbol, offline.probability, offline.seconds)]
    assert run.sidecar()["evospell"]["earlier_decoder"] == {"name": "pca-cnn", "params": params}
    methods = methods_paragraph([run_facts(run, load(run))])
    assert "stopping only at the full length" in methods and "plain sum" in methods
