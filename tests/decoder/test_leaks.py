from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.leaks import Leaks, find_leaks
from decoder.training import train

RUN = record("ABCDE", seed=1, microvolts=0)
NOISE = np.random.default_rng(0).standard_normal(RUN.data.shape[1])


def with_channel(run, values):
    signal = replace(run.signal, channels=(*run.signal.channels, "T7"))
    return replace(run, signal=signal, data=np.vstack([run.data, values]).astype(np.float32))


def line(late=0.0, width=0.1, others=1):
    values, rate = np.zeros(len(NOISE)), RUN.signal.rate
    for flash in RUN.stimuli:
        values[flash.sample + round(late * rate) :][: max(round(width * rate), 1)] = (
            2 if flash.attended else others
        )
    return values


@pytest.mark.parametrize(
    "values",
    [
        line(),
        line(width=0),
        1e-6 * line(),
        line(0.35, others=0),
        line() + 0.2 * NOISE,
        line(0.3, others=0) + 0.2 * NOISE,
        RUN.data[0] + 40 * line(),
    ],
    ids=["codes", "one sample", "volts", "a late button", "noisy", "late and noisy", "crosstalk"],
)
def test_a_channel_that_holds_the_labels_is_found(values):
    assert find_leaks(with_channel(RUN, values)).names == ["T7"]


@pytest.mark.parametrize(
    "values",
    [0 * NOISE, np.nan * NOISE, NOISE.round(), record("ABCDE", seed=1, microvolts=30).data[0]],
    ids=["flat", "lost", "coarse", "a very strong response"],
)
def test_an_electrode_is_not(values):
    assert find_leaks(with_channel(RUN, values)) == Leaks()


def test_a_light_sensor_on_the_attended_flicker_is_found():
    run = record("ABCDABCD", kind="ssvep", microvolts=0)
    light, times = (
        np.sin(np.arange(run.data.shape[1]) * 2 * np.pi * 50 / run.signal.rate),
        np.arange(250) / run.signal.rate,
    )
    for trial in run.stimuli:
        light[trial.sample :][:250] += np.sin(
            2 * np.pi * trial.frequencies[trial.symbols.index(trial.target)] * times
        )
    assert find_leaks(with_channel(run, light)).names == ["T7"]
    assert find_leaks(record("ABCDABCD", kind="ssvep")) == Leaks()


def test_training_on_noise_stays_at_chance_and_says_why():
    verdict = train([[with_channel(RUN, 10 * line())]]).cross_validation
    assert verdict.auc == train([[RUN]]).cross_validation.auc < 0.65
    assert "carries the labels" in verdict.bad_channels["T7"]


def test_a_leak_into_every_channel_is_warned_of():
    assert (
        "not to be trusted" in train([[replace(RUN, data=RUN.data + 100 * line())]]).cross_validation.warning
    )


def test_so_is_one_too_weak_to_show_in_any_single_channel():
    noise = np.random.default_rng(1).standard_normal((32, len(NOISE)))
    signal = replace(RUN.signal, channels=tuple(map(str, range(32))))
    leaks = find_leaks(replace(RUN, signal=signal, data=noise + 0.25 * line(others=1.0)))
    assert not leaks.names and "not to be trusted" in leaks.warning


def test_a_button_is_found_though_its_delay_varies():
    random, values = np.random.default_rng(0), NOISE.copy()
    for flash in RUN.stimuli:
        values[flash.sample + random.integers(35, 50) :][:3] += 500 * flash.attended
    assert find_leaks(with_channel(RUN, values)).names == ["T7"]
