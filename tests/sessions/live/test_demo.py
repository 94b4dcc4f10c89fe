import json

import mne_bids
import numpy as np
import pytest

from decoder.auc import area_under_curve
from decoder.itr import bits_per_minute
from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from tests.sessions.live.lab import assert_shown_as_live, decoded, evospell, live_decisions, rows


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # MNE-BIDS remarks on what a demo cannot know
@pytest.mark.slow
def test_the_demo_spells_in_a_window_and_leaves_a_dataset_that_repeats_it(tmp_path, display, validate_bids):
    dataset, model = tmp_path / "demo", tmp_path / "again.model"
    done = evospell("demo", "--json", "--out", dataset, env=display)
    summary = json.loads(done.stdout)
    assert "Cross-validated: AUC" in done.stderr
    validate_bids(dataset)

    calibration, spelling = find_runs(dataset)
    ours = spelling.sidecar()["evospell"]
    assert ours["simulated"] and not ours["timing"]["headless"]
    assert len(spelling.flips()) >= ours["timing"]["frames"] > 0
    live = live_decisions(spelling)
    assert "".join(choice for _, choice, _, _ in live) == summary["spelled"]
    assert len(summary["spelled"]) == len(summary["target"])

    evospell("train", dataset, "--subject", "01", "--run", "1", "--out", model)
    options = ("--subject", "01", "--run", "2", "--model", model)
    assert decoded(dataset, *options) == live
    offline = json.loads(evospell("decode", dataset, "--json", *options).stdout)
    assert_shown_as_live(spelling, offline["selections"])
    scores = [flash["score"] for flash in offline["flashes"]]
    targets = [row["trial_type"] == "target" for row in rows(spelling, "target", "nontarget")]
    assert area_under_curve(np.array(scores), np.array(targets)) > 0.65

    passed = rows(spelling, "feedback")[-1]["onset"] - rows(spelling, "cue")[0]["onset"]
    assert summary["itr"] == pytest.approx(
        bits_per_minute(36, summary["accuracy"], passed / len(live)), rel=0.1
    )

    path = mne_bids.BIDSPath(root=dataset, subject="01", task="rowcol", run=1, datatype="eeg")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    np.testing.assert_allclose(raw.get_data(), load(calibration).data * 1e-6, rtol=1e-5, atol=1e-12)
    onsets = raw.annotations.onset[raw.annotations.description == "target"]
    assert raw.time_as_index(onsets, use_rounding=True).tolist() == [
        r["sample"] for r in rows(calibration, "target")
    ]
