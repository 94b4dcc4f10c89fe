import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from typer.testing import CliRunner

from decoder.itr import bits_per_minute
from evospell.analysis.evaluation.runner import Cache
from evospell.analysis.report.figures import response_figures
from evospell.analysis.report.kinds.p300 import TIMES
from evospell.analysis.report.kinds.ssvep import over_visual_cortex
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.responses import Responses
from evospell.analysis.report.runs import name_runs, run_facts
from evospell.analysis.report.spectra import FREQUENCIES
from evospell.analysis.report.visits import study_visit
from evospell.analysis.report.writing import write_report
from evospell.cli.app import app
from paradigms.presets import load_paradigm
from sessions.bids.loading import load
from sessions.bids.metadata import DatasetSettings
from sessions.errors import SessionError
from tests.evospell.analysis.evaluation.datasets import add_run, without_symbols

MARKUP = "<script>alert(1)</script>"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", self.text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += f" {data}"


def live_sidecar(**fields):
    paradigm = load_paradigm("single", {"layout": "A B C D"}).model_dump(mode="json")
    timing = {"refresh_rate": 59.94, "pacing": "vsync", "frames": 900, "dropped_frames": 3}
    timing["durations"] = {"flash": 0.1001, "gap": 0.0334}
    return {"simulated": True, "settings": {"paradigm": paradigm}, "timing": timing} | fields


def with_feedback(choices, symbols):
    def edit(rows):
        for selection, choice in enumerate(choices, 1):
            own = [row for row in rows if row["selection"] == selection]
            rows.append(own[0] | {"trial_type": "cue", "symbols": symbols})
            decided = {"choice": choice, "probability": 0.9, "seconds": 8.0, "text": "".join(choices)}
            rows.append(own[-1] | {"trial_type": "feedback", "symbols": None} | decided)
        return sorted(rows, key=lambda row: row["onset"])

    return edit


@pytest.mark.slow
def test_a_visit_is_reported_from_its_recorded_decisions_and_settings(tmp_path, validate_bids):
    symbols, about = ("A", "B", "C", "<b>"), DatasetSettings(name=MARKUP, reference="left mastoid")
    flips = np.column_stack([np.arange(100) / 60, np.zeros(100)])
    add_run(tmp_path, "01", symbols=symbols, sidecar=live_sidecar(step="calibration"), settings=about)
    result = {"seconds": 30.0, "text": "AB" + MARKUP}
    sidecar = live_sidecar(step="copy", goal=list("ABC"), speller={"language": "en"}, result=result)
    edit = with_feedback(["A", "B", "<b>"], symbols)
    add_run(
        tmp_path,
        "01",
        symbols=symbols,
        targets="ABC",
        edit=edit,
        sidecar=sidecar,
        flips=flips,
        gaps=[(9, 50)],
    )
    assert CliRunner().invoke(app, ["report", str(tmp_path), "--subject", "01"]).exit_code == 0
    page = Page(tmp_path / "derivatives" / "evospell" / "reports" / "sub-01_report.html")
    assert f"3 66.7% {bits_per_minute(4, 2 / 3, 10):.1f} 4.0 language prior (en)" in page.text
    facts = [
        "SIMULATION",
        "3 folds of run 1",
        f"3 66.7% {bits_per_minute(4, 2 / 3, 10):.1f} 4.0 4.0 language prior (en) 9.4–99.2% 0.0–",
        "1 0.40 59.94 3 of 900",
        "16.7 / 16.7",
        "33.4 ms off",
        "a pause of 1.7 s",  # the preset's 1.2 s, stretched by the wait for the decision
        "left mastoid",
    ]
    assert [fact for fact in facts if fact not in page.text] == []
    assert MARKUP in page.text and "<b>" in page.text and not {"script", "b"} & set(page.tags)
    assert page.tags.count("img") == 3
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)
    assert str(tmp_path) not in page.text
    validate_bids(tmp_path)


def test_free_spelling_is_reported_as_an_estimate_and_kept_out_of_the_summary(tmp_path):
    sidecar = {"speller": {"idle": True}, "result": {"seconds": 6.0, "itr": 13.7, "estimated_accuracy": 0.9}}
    add_run(tmp_path, "01", targets=[None], edit=with_feedback("D", tuple("ABCD")), sidecar=sidecar)
    add_run(tmp_path, "01", targets="A", edit=with_feedback("A", tuple("ABCD")), sidecar={"speller": {}})
    page = Page(write_report(tmp_path))
    assert "90.0% (estimated) 13.7 (estimated)" in page.text and "no measurement" in page.text
    summary = page.text.partition("Held out: decoded")[0]
    assert "1 100.0%" in summary and "13.7" not in summary and "abstention" not in summary


@pytest.mark.slow
def test_noise_is_reported_as_chance_and_not_as_a_training_score(tmp_path):
    run = add_run(tmp_path, "01", strength=0, targets="ABCD" * 3)
    scores = study_visit([run], Cache(None)).held_out.scores
    assert scores["auc"] == pytest.approx(0.5, abs=0.15)
    rates = "{shown:.2f} {itr:.1f} {practical_rate:.1f} {symbol_accuracy_low:.1%}".format(**scores)
    assert rates.removesuffix("%") + "–" in Page(write_report(tmp_path)).text


@pytest.mark.slow
def test_runs_that_hold_little_are_reported_as_far_as_they_go(tmp_path):
    root = tmp_path / "data"
    add_run(root, "rest", edit=lambda rows: [], channels=["1", "2", "$3^", "电"])
    add_run(root, "free", targets=[None], edit=with_feedback("D", tuple("ABCD")), sidecar={"speller": {}})
    add_run(root, "short", targets="A", sidecar={"completed": False}, gaps=[(0, 1400)])
    add_run(root, "bare", edit=without_symbols, channels=["Fz", "Cz", "Pz", "Oz"])
    add_run(root, "flicker", kind="ssvep", targets=["A", "B", "none", "C"])
    add_run(root, "broken").path.write_text("nothing", encoding="utf-8")
    page = Page(write_report(root, tmp_path / "new" / "report.html"))
    facts = [
        "nothing can be scored",
        "spectrum of each channel",
        "stopped early",
        "Run 1 is left out",
        "Spectra",
    ]
    assert [fact for fact in facts if fact not in page.text] == []
    assert "SIMULATION" not in page.text and not (root / "derivatives").exists()


def test_a_loose_electrode_is_left_out_of_the_responses_and_no_curve_is_clipped(tmp_path):
    file = add_run(tmp_path, "01")
    recording, responses = load(file), Responses()
    recording.data[0] *= 100
    responses.add(recording, run_facts(file, recording).unfit)
    targets = responses.by_kind["p300"].waves[True].by_channel()
    assert list(targets) == ["Pz", "O1", "O2"]
    assert TIMES[targets["Pz"].argmax()] == pytest.approx(0.3, abs=0.03)
    targets = responses.by_kind["p300"].waves[True]
    targets.add("O2", np.full(len(TIMES), -50), targets.count)
    ((figure, caption),) = response_figures(responses)
    assert caption.endswith(": Fz.")
    assert all(axes.get_ylim()[0] < -20 for axes in figure.axes)


@pytest.mark.parametrize("locked", [True, False])
def test_spectra_give_the_amplitude_whether_or_not_trials_are_phase_locked(tmp_path, locked):
    recording, responses = load(add_run(tmp_path, "01", kind="ssvep", strength=5)), Responses()
    if not locked:
        trials = [
            replace(one, sample=one.sample - one.selection // 4 * 3, phases=()) for one in recording.stimuli
        ]
        recording = replace(recording, stimuli=tuple(trials))
    responses.add(recording)
    assert len(responses.by_kind["ssvep"].spectra) == 4
    for (frequency, _), average in responses.by_kind["ssvep"].spectra.items():
        amplitude = over_visual_cortex(average)
        assert FREQUENCIES[amplitude.argmax()] == pytest.approx(frequency, abs=0.3)
        assert amplitude.max() == pytest.approx(5 * 4 * 0.6, rel=0.15)


def test_simulated_and_real_runs_under_one_label_stay_apart(tmp_path):
    for simulated in (True, False, True):
        add_run(tmp_path, "01", targets=[None], sidecar={"simulated": simulated})
    page = Page(write_report(tmp_path))
    assert sorted(link for link in page.links if link[0] == "#") == ["#01__p300", "#01__p300_simulated"]
    assert page.text.count("EEG were simulated.") == 1


def test_the_methods_say_each_thing_once_and_for_which_runs(tmp_path):
    file = add_run(tmp_path, "01", targets="A")
    imported = run_facts(file, load(file))
    assert "The 4 symbols flashed at a median spacing of 400 ms." in methods_paragraph([imported])
    calibration = live_sidecar(step="calibration", software={"evospell": "1", "brainflow": "5"})
    calibration["settings"] |= {
        "calibration": {"repetitions": 7},
        "decoder": {"name": "lda", "params": {"a": 2}},
    }
    spelling = calibration | {"step": "copy", "speller": {"threshold": 1}, "model": "m"}
    second = replace(file, path=file.path.with_name(file.path.name.replace("run-1", "run-2")))
    text = methods_paragraph(
        [
            replace(imported, sidecar={"evospell": calibration}),
            replace(imported, sidecar={"evospell": spelling}, file=second),
        ]
    )
    assert text.count("symbols flashed") == 1 and "brainflow" not in text
    assert "lasted 7 repetitions (run 1)." in text
    assert "the lda decoder (a=2), stopping only at the full length; aids: none (run 2)." in text
    assert name_runs([5, 1, 2, 3]) == "runs 1–3, 5"


@pytest.mark.parametrize("earlier", [False, True], ids=["trained in the visit", "an earlier model"])
@pytest.mark.parametrize(
    ("name", "params", "said", "unsaid"),
    [
        ("lda", {}, ["dynamically", "recovery and attention", "were repaired", "abstention"], "largest"),
        (
            "lda",
            {"rule": "paper", "repair": False},
            ["rule=paper", "at the full length", "plain sum", "whatever the language", "not repaired"],
            "abstention",
        ),
        ("tl-cnn", {}, ["not by a rule of the paper"], "recovery"),
        ("tl-cnn", {"rule": "paper"}, ["largest output", "were repaired"], "posterior"),
        ("p300", {}, ["the p300 decoder"], "paper"),
        ("lab/mine.py", {"rule": "paper"}, ["the plug-in mine.py (rule=paper)", "dynamically"], "lab/"),
    ],
)
def test_the_methods_state_the_decision_rule(tmp_path, earlier, name, params, said, unsaid):
    file, decoder = add_run(tmp_path, "01", targets="A"), {"name": name, "params": params}
    sidecar = live_sidecar(step="copy", speller={"idle": True, "language": "en"}, model="m")
    sidecar["settings"]["decoder"] = decoder
    if earlier:  # the study's own name and parameters are then not in force
        sidecar["settings"]["decoder"] = {"name": "car", "params": {"rule": "paper"}, "model": "m"}
        sidecar["earlier_decoder"] = decoder
    text = methods_paragraph([replace(run_facts(file, load(file)), sidecar={"evospell": sidecar})])
    assert [words for words in said if words not in text] == [] and unsaid not in text


def test_only_an_html_file_is_overwritten(tmp_path):
    add_run(tmp_path, "01")
    with pytest.raises(SessionError, match=r"such as report\.html"):
        write_report(tmp_path, tmp_path / "participants.tsv")
