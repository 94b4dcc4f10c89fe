"""Channels that give the attended code away, and electrodes that do not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from decoder.leaks import Leaks, find_leaks
from sessions.bids.loading import load
from sessions.bids.reading import all_runs
from tests.coded_runs import RATE, SHIFTS, SYMBOLS, light, recording, trials
from tests.decoder.test_leaks import with_channel

RUN = recording(trials("ABCDABCD"))
LIGHT, NOISE = light(RUN.stimuli, delay=0.02), RUN.data[0]
HUM = np.sin(2 * np.pi * 50 * np.arange(len(LIGHT)) / RATE)


@pytest.mark.parametrize(
    "values",
    [
        LIGHT,
        LIGHT + 0.2 * NOISE,
        -1e-6 * (LIGHT + 0.1 * NOISE),
        light(RUN.stimuli, delay=0.08) + 0.1 * NOISE,
        light(RUN.stimuli, delay=-0.03) + 0.1 * NOISE,
        lfilter([0.3], [1, -0.7], LIGHT) + 0.05 * NOISE,
        LIGHT + 5 * HUM + np.linspace(0, 100, len(LIGHT)),
        RUN.data[3] + 30 * LIGHT,
    ],
    ids=["trigger", "noisy", "inverted", "late", "early", "slow screen", "hum and drift", "crosstalk"],
)
def test_a_copy_of_the_attended_code_is_found(values):
    assert find_leaks(with_channel(RUN, values)).names == ["T7"]


def test_so_it_is_where_one_code_is_dealt_to_another_symbol_in_each_short_trial():
    dealt = tuple(
        replace(trial, codes=tuple(np.roll(SHIFTS, SYMBOLS.index(trial.target))), duration=0.6)
        for trial in trials("CAHBE", bit_rate=120)
    )
    run = recording(dealt)
    assert find_leaks(with_channel(run, light(dealt) + 0.1 * run.data[0])).names == ["T7"]


def test_a_pulse_that_tells_the_target_at_the_onset_is_found():
    stimuli = trials("ABCD" * 5)
    run = recording(stimuli)
    pulses = run.data[0].copy()
    for trial in stimuli:
        pulses[trial.sample :][:5] += 20 * SYMBOLS.index(trial.target)
    assert find_leaks(with_channel(run, pulses)).names == ["T7"]


@pytest.mark.parametrize("delay", [0, -0.1], ids=["on time", "markers late"])
@pytest.mark.parametrize("duration", [0.5, 2.1])
def test_a_very_strong_response_is_no_leak(delay, duration):
    stimuli = trials([*"ABCD" * 5, "none", None], duration=duration)
    assert find_leaks(recording(stimuli, microvolts=6, delay=delay)) == Leaks()


@pytest.mark.parametrize("values", [0 * NOISE, np.nan * NOISE, HUM], ids=["flat", "lost", "hum"])
def test_a_failed_electrode_is_none(values):
    assert find_leaks(with_channel(RUN, values)) == Leaks()


@pytest.mark.parametrize("dataset", ["cvep-thielen", "cvep-unseen", "cvep-medusa"])
def test_no_real_electrode_is_taken_for_one(real_data, dataset):
    assert {find_leaks(load(run)) for run in all_runs(real_data / dataset)} == {Leaks()}
