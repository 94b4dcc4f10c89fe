"""c-VEP in the report, the console and the control of an evaluation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import max_len_seq

from evospell.analysis.code_responses import BRIGHT, FALLING, RISING, TIMES, CodeRegression
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.report.figures import response_figures
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.responses import Responses
from evospell.analysis.report.runs import run_facts
from evospell.console.history import SignalHistory
from evospell.console.kinds.cvep import CodeAnalyser
from paradigms.presets import load_paradigm
from sessions.bids.loading import load
from tests.coded_runs import FALLING_SHARE, PEAK, RATE, light, recording, trials
from tests.evospell.analysis.evaluation.datasets import add_run


def fitted(stimuli, trace):
    regression = CodeRegression()
    for trial in stimuli:
        regression.add(trial, trace[None, trial.sample :][:, : round(trial.duration * RATE)], RATE)
    return {event: wave for event, (wave,) in regression.responses().items()}


@pytest.mark.parametrize("bit_rate", [59.94, 72, 120])
def test_each_edges_response_is_found_under_hum_offset_and_a_blink(bit_rate):
    run = recording(trials(bit_rate=bit_rate))
    trace = run.data[3] + 30_000 + 20 * np.sin(2 * np.pi * 60 * np.arange(run.data.shape[1]) / RATE)
    trace[1000:1060] += 100 * np.hanning(60)
    trace[1700:1705] = np.nan
    waves = fitted(run.stimuli, trace)
    assert [TIMES[wave.argmax()] for wave in waves.values()] == pytest.approx([PEAK] * 2, abs=0.009)
    assert (waves[RISING].max(), waves[FALLING].max()) == pytest.approx((3, 3 * FALLING_SHARE), abs=0.6)
    assert np.abs(waves[RISING][TIMES > 0.2]).max() < 0.6


def test_an_m_sequence_that_confounds_the_edges_gives_the_response_to_a_bright_bit():
    bits = max_len_seq(6)[0]
    stimuli = trials(codes=tuple("".join(map(str, np.roll(bits, 8 * shift))) for shift in range(8)))
    ((event, wave),) = fitted(stimuli, light(stimuli, delay=0.092)).items()
    assert event == BRIGHT and TIMES[wave.argmax()] == pytest.approx(0.1, abs=0.009)


def test_the_report_leads_with_the_clearest_channel_and_maps_it():
    run, responses = recording(trials([*"ABCDEFG", "none", None])), Responses()
    run.data[0] *= 50
    responses.add(run)
    (waves, caption), (maps, _) = response_figures(responses)
    assert [axes.get_title() for axes in waves.axes] == ["Oz", "P4", "P3"] and "over 7 trials" in caption
    assert "rising edge, 100 ms" in [axes.get_title() for axes in maps.axes]


def test_the_console_adds_each_cued_trial_once_it_has_ended():
    run, history = recording(trials([*"ABCDE", None])), SignalHistory(4, RATE)
    analyser, keys = CodeAnalyser(history), []
    for first in range(0, run.data.shape[1], RATE):
        for trial in (trial for trial in run.stimuli if trial.sample == first):
            analyser.hear({"kind": "code"} | vars(trial) | {"duration": 6.3}, first)
            analyser.hear({"kind": "offset"}, first + round(trial.duration * RATE))
        history.append(first, run.data[:, first : first + RATE])
        if response := analyser.update():
            keys.append((chart := response.chart(3)).blue_key)
    assert len(keys) == 5 and (keys[-1], chart.grey_key) == ("━ rising edge (5 trials)", "━ falling edge")
    assert chart.blue[0][chart.blue[1].argmax()] == pytest.approx(1000 * PEAK)


@pytest.mark.parametrize(
    ("preset", "keys", "said"),
    [
        ("cvep", {}, "40 symbols followed modulated Gold codes of 126 bits at 71.99 bits a second, with"),
        ("cvep", {"codes": "m-sequence", "register_length": 7}, "shifts of one m-sequence of 127 bits"),
        ("cvep", {"layout": "A B", "codes": "0011 01011"}, "own binary codes of 4 to 5 bits"),
        ("cvep", {"contrast": 0.4}, "bits a second, at 40% contrast"),
        ("ssvep", {"contrast": 0.25}, "at 25% contrast"),
    ],
)
def test_the_methods_state_what_was_shown(tmp_path, preset, keys, said):
    file = add_run(tmp_path, "01", kind="ssvep", targets="A")
    ours = {"settings": {"paradigm": load_paradigm(preset, keys).model_dump(mode="json")}}
    ours["timing"] = {"durations": {"bit": 2 / 143.98}}
    assert said in methods_paragraph([replace(run_facts(file, load(file)), sidecar={"evospell": ours})])


@pytest.mark.parametrize(
    ("name", "model", "said"),
    [("default", None, "Bayesian"), ("rcca", "m", "reconvolution CCA"), ("rcca", None, None)],
)
def test_the_methods_describe_the_decoder_that_is_known_to_have_spelt(tmp_path, name, model, said):
    file = add_run(tmp_path, "01", kind="ssvep", targets="A")
    ours = {"settings": {"decoder": {"name": name}}, "speller": {"threshold": 0.9}, "model": model}
    text = methods_paragraph(
        [replace(run_facts(file, load(file)), sidecar={"evospell": ours}, stimuli=trials())]
    )
    assert "8 symbols followed binary codes of 126 bits at 59.94 bits a second" in text
    assert said in text if said else "That decoder" not in text


def test_shuffled_labels_are_at_chance_though_one_symbol_was_always_attended():
    stimuli, random, kept = trials([*"AAAA", "none"]), np.random.default_rng(0), []
    for _ in range(100):
        shuffled = scoring_of("cvep").relabel(stimuli, [stimuli[n] for n in random.permutation(5)])
        assert [trial.target for trial in shuffled].count("none") == 1
        kept += [trial.target == "A" for trial in shuffled if trial.target != "none"]
    assert np.mean(kept) == pytest.approx(1 / 8, abs=0.05)
