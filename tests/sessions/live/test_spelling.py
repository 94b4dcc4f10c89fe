import pytest

from evospell.analysis.decoding import decode_run
from evospell.analysis.options import DecodeOptions
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.runs import run_facts
from evospell.analysis.runs import STEERED_NOTE
from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from sessions.bids.writing import RunToWrite, write_run
from tests.sessions.live.lab import (
    QUICK,
    SMALL,
    assert_shown_as_live,
    decoded,
    evospell,
    live_decisions,
    rows,
)

pytestmark = pytest.mark.long

TEXT = "THE_QUICK5"


def model_of(lab):
    return next((lab.dataset / "derivatives").rglob("*.model"))


@pytest.mark.parametrize(("response", "fewest", "most"), [(10, 6, 10), (0, 0, 4)])
def test_spelling_rests_on_the_response_and_falls_to_chance_without_it(lab, response, fewest, most):
    lab.write(
        paradigm={"preset": "rowcol", **QUICK},
        source={"simulated": {"response": response}},
        calibration={"text": "WAVE", "repetitions": 3},
        spelling={"text": TEXT, "repetitions": 2},
    )
    lab.run()
    spelled = lab.runs()[1].sidecar()["evospell"]["result"]["text"]
    assert fewest <= sum(a == b for a, b in zip(spelled, TEXT, strict=True)) <= most


def test_two_people_at_different_rates_spell_together_with_the_four_blocks(lab, validate_bids):
    lab.reports = True
    lab.write(
        paradigm={"preset": "ssvep", "flicker": 1.5, "pause": 0.3, "cue_lead": 0.2},
        source=[
            {"simulated": {"response": 4, "drift_ppm": 200}},
            {"simulated": {"response": 4, "rate": 500, "seed": 1}, "channels": ["O1", "Oz", "O2"]},
        ],
        calibration={"text": "12344321"},
        spelling={"text": "HI"},
    )
    lab.run("--subject", "02")
    validate_bids(lab.dataset)
    first, second = lab.runs("01")[1], lab.runs("02")[1]
    assert first.sidecar()["evospell"]["result"]["text"] == "HI"
    assert second.sidecar()["evospell"]["group"] == ["01", "02"]
    assert load(second).signal.rate == 500
    shown = [[(row["selection"], row["target"]) for row in rows(run, "flicker")] for run in (first, second)]
    assert shown[0] == shown[1]
    group = ("--subject", "01", "--subject", "02", "--run", "2", "--model", model_of(lab))
    assert decoded(lab.dataset, *group) == live_decisions(first)
    offline = decode_run(lab.dataset, ["01", "02"], 2, DecodeOptions(model=model_of(lab)))
    assert_shown_as_live(first, offline.to_json()["selections"])


def test_two_people_spell_with_codes_and_completions_at_the_bit_rate_of_their_screen(lab):
    lab.write(
        paradigm={"preset": "cvep", "trial": 1.5, "completions": 2, "pause": 0.3, "cue_lead": 0.2},
        screen={"refresh_rate": 75},
        source=[
            {"simulated": {"response": 4, "drift_ppm": 200}},
            {"simulated": {"response": 4, "rate": 500, "seed": 1}, "channels": ["O1", "Oz", "O2"]},
        ],
        calibration={"text": "WAVY"},
        spelling={"text": "THE_END", "max_selections": 2},
    )
    lab.run("--subject", "02")
    run = lab.runs("01")[1]
    assert run.sidecar()["evospell"]["result"]["accuracy"] == 1
    assert any(len(choice) > 1 for _, choice, _, _ in live_decisions(run))
    assert {(len(row["codes"]), row["bit_rate"]) for row in rows(run, "code")} == {(42, 75)}
    offline = decode_run(lab.dataset, ["01", "02"], 2, DecodeOptions(model=model_of(lab), language="en"))
    made = [(d.selection, d.symbol, d.probability, d.seconds) for d in offline.selections]
    assert made == [pytest.approx(live, abs=1e-5) for live in live_decisions(run)]
    assert_shown_as_live(run, offline.to_json()["selections"])


def test_the_fast_preset_completes_english_words_and_decode_repeats_it(lab):
    lab.write(
        paradigm={"preset": "fast", "pause": 0.3, "cue_lead": 0.1},
        source={"simulated": {"response": 6}},
        calibration={"text": "WAVE", "repetitions": 3},
        spelling={"text": "THE_END", "max_selections": 3},
    )
    lab.run()
    run = lab.runs()[1]
    assert any(len(choice) > 1 for _, choice, _, _ in live_decisions(run))
    offline = decode_run(lab.dataset, "01", 2, DecodeOptions(model=model_of(lab), language="en"))
    made = [(d.selection, d.symbol, d.probability, d.seconds) for d in offline.selections]
    assert made == [pytest.approx(live, abs=1e-5) for live in live_decisions(run)]
    assert {decision.trace.threshold for decision in offline.selections} == {0.95}
    assert offline.notes == ["This run is a SIMULATION, and no evidence about brains."]
    assert_shown_as_live(run, offline.to_json()["selections"])
    assert STEERED_NOTE in decode_run(lab.dataset, "01", 2, DecodeOptions()).notes
    methods = methods_paragraph([run_facts(run, load(run))])
    assert "0.3 s between selections (a median of" in methods


def test_an_earlier_model_spells_freely_with_language_aids(lab):
    lab.reports = True
    paradigm = {"preset": "rsvp-random", "layout": "T H E A N D _ <", "repetitions": 6, **QUICK}
    lab.write(paradigm=paradigm, calibration={"text": "THAND"}, spelling=False)
    lab.run()
    lab.write(
        paradigm=paradigm | {"adaptive": True, "completions": 2},
        source={"simulated": {"response": 6, "text": "AND THE HEN"}},
        spelling={"language": "en", "max_selections": 3},
    )
    lab.run("--model", model_of(lab))
    _, free = lab.runs()
    assert rows(free, "flash") and not rows(free, "target", "nontarget")
    assert free.sidecar()["evospell"]["result"]["text"].startswith("A")
    assert free.sidecar()["evospell"]["result"]["itr_estimated"] is True
    options = ("--subject", "01", "--run", "2", "--model", model_of(lab), "--language", "en", "--idle")
    assert decoded(lab.dataset, *options) == live_decisions(free)


def test_spelling_starts_without_calibration(lab):
    lab.reports = True
    lab.write(paradigm=SMALL | {"repetitions": 6}, calibration=False, spelling={"text": "HID"})
    lab.run()
    (run,) = lab.runs()
    assert len(live_decisions(run)) == 3
    assert decoded(lab.dataset, "--subject", "01", "--run", "1") == live_decisions(run)


def test_a_replayed_real_run_gives_the_decisions_of_decode(lab, real_data):
    lab.reports = True
    guger, model = real_data / "p300-guger", lab.folder / "06.model"
    evospell("train", guger, "--subject", "06", "--run", "1", "--out", model)
    (whole,) = find_runs(guger, subject="06", runs=[2])
    recording = load(whole)
    events = [row for row in whole.events() if row["selection"] == 1]
    first, rate = max(0, events[0]["sample"] - 256), recording.signal.rate
    part = write_run(
        lab.folder / "part",
        RunToWrite(
            subject="06",
            task="rowcol",
            data=recording.data[:, first : events[-1]["sample"] + 512],
            rate=rate,
            channels=recording.signal.channels,
            types=["eeg"] * 8,
            events=[
                {**row, "sample": row["sample"] - first, "onset": row["onset"] - first / rate}
                for row in events
            ],
        ),
    )
    lab.write(source={"replay": str(part.path)}, decoder={"model": str(model)})
    lab.run()
    (replayed,) = lab.runs()
    assert {channel["status"] for channel in replayed.channels()} == {"good"}
    assert live_decisions(replayed) == decoded(part.root, "--subject", "06", "--run", "1", "--model", model)
    assert [row["sample"] + first for row in rows(replayed, "target", "nontarget")] == [
        r["sample"] for r in events
    ]
