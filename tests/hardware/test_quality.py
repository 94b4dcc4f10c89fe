import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hardware.quality import assess
from hardware.settings import SimulationSettings
from hardware.simulation.participant import Participant
from sessions.bids.loading import load
from sessions.bids.reading import all_runs

TIMES = np.arange(1000) / 250
NAMES = Participant(SimulationSettings()).channels


def eeg(seed=0):
    return Participant(SimulationSettings(seed=seed)).record_until(4)[0]


def problems(quality):
    return [finding.problem for finding in quality.findings]


@pytest.mark.parametrize("seed", range(5))
def test_blinks_offsets_and_drift_are_no_faults(seed):
    assert assess(eeg(seed) + 60_000 + 300 * TIMES, 250, NAMES, 50, measured_rate=250.3).fit


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda trace: trace * 0, "flat"),
        (lambda trace: trace * 0.01, "flat"),
        (lambda trace: trace * 0 - 187_500, "railed"),
        (lambda trace: trace + 185_000, "railed"),
        (lambda trace: np.clip(trace + 3000 * np.sin(3 * TIMES), -1000, 1000), "railed"),
        (lambda trace: trace * np.nan, "missing"),
        (lambda trace: np.where(TIMES > 3, np.inf, trace), "missing"),
        (lambda trace: trace + 200 * np.sin(2 * np.pi * 50 * TIMES), "hum"),
        (lambda trace: trace + 200 * np.sin(2 * np.pi * 60 * TIMES), "hum"),
        (lambda trace: trace + 300 * np.sin(2 * np.pi * 7 * TIMES), "noisy"),
        (lambda trace: trace + np.random.default_rng(0).normal(0, 900, len(trace)), "noisy"),
    ],
)
def test_a_bad_electrode_is_named_with_its_remedy(spoil, problem):
    data = eeg()
    data[2] = spoil(data[2])
    quality = assess(data, 250, NAMES, full_scale=187_500)
    assert quality.bad_channels == {"Pz": problem}
    assert quality.channels[2].remedy
    assert not quality.findings


@pytest.mark.parametrize(("factor", "hint"), [(1e-6, "'unit: V'"), (1e-3, "'unit: mV'"), (1e3, "nanovolts")])
def test_an_implausible_scale_is_named_and_no_electrode_blamed(factor, hint):
    quality = assess(eeg() * factor, 250, NAMES)
    assert problems(quality) == ["scale"]
    assert hint in quality.findings[0].message
    assert not quality.bad_channels


def test_loss_and_rate_are_the_amplifiers_faults():
    data = eeg() + 50_000
    data[:, 100:150] = np.nan
    quality = assess(data, 250, NAMES, measured_rate=125)
    assert problems(quality) == ["rate", "loss"]
    assert quality.loss == pytest.approx(0.05)
    assert not quality.bad_channels


def test_hum_everywhere_points_to_the_reference():
    assert problems(assess(eeg() + 300 * np.sin(2 * np.pi * 50 * TIMES), 250, NAMES)) == ["reference"]


@pytest.mark.parametrize(
    "copy",
    [
        lambda trace, _: trace,
        lambda trace, noise: trace + 300 + noise,  # gel between them, and the amplifier's own noise
        lambda trace, _: np.roll(trace, 1),
    ],
)
def test_channels_that_carry_one_signal_are_named_together(copy):
    data = eeg()
    data[5] = copy(data[1], np.random.default_rng(0).normal(0, 0.7, 1000))
    data[:, 100:110] = np.nan
    quality = assess(data, 250, NAMES)
    assert quality.bad_channels == {NAMES[1]: "bridged", NAMES[5]: "bridged"}
    assert f"{NAMES[1]} = {NAMES[5]}." in quality.channels[1].remedy


def test_a_signal_that_all_share_through_the_reference_is_no_bridge():
    assert assess(eeg() + 70 * np.sin(2 * np.pi * 6 * TIMES), 250, NAMES).fit


@pytest.mark.parametrize("turns", [2, 3, 4])
@pytest.mark.parametrize("offsets", [0, 20_000])
def test_interleaved_samples_are_named(turns, offsets):
    heads = [eeg(seed) + offsets * np.random.default_rng(seed).normal(size=(8, 1)) for seed in range(turns)]
    data = np.choose(np.arange(1000) % turns, heads)
    assert "interleaved" in problems(assess(data, 250, NAMES))


@pytest.mark.parametrize(("rate", "mains"), [(125, 60), (128, 60), (125, 50), (200, 50), (250, 60)])
def test_hum_near_half_the_rate_is_no_interleaving(rate, mains):
    data = Participant(SimulationSettings(rate=rate)).record_until(4)[0]
    phase = 2 * np.pi * (mains + 0.05) * np.arange(data.shape[1]) / rate
    assert assess(data + 40 * np.sin(phase) + 15 * np.cos(2 * phase), rate, NAMES, mains).fit


@pytest.mark.parametrize(("rate", "hertz"), [(500, 250), (512, 250), (1000, 250), (600, 300), (1000, 350)])
def test_a_high_harmonic_of_the_mains_is_no_interleaving(rate, hertz):
    data = Participant(SimulationSettings(rate=rate)).record_until(4)[0]
    hum = 30 * np.sin(2 * np.pi * (hertz - 0.1) * np.arange(data.shape[1]) / rate + 1)
    assert assess(data + hum, rate, NAMES).fit


@pytest.mark.parametrize(("real", "of", "share"), [(200, 250, "20%"), (1, 2, "50%"), (97, 100, "3%")])
def test_held_values_are_named_with_their_share(real, of, share):
    numbers = np.arange(1000)
    source = np.maximum.accumulate(np.where(numbers % of < real, numbers, 0))
    (finding,) = assess(eeg()[:, source], 250, NAMES).findings
    assert finding.problem == "held" and f"In {share} of the samples" in finding.message


def test_one_channel_that_holds_is_named_and_coarse_steps_are_not():
    data = eeg()
    data[2] = np.repeat(data[2, ::4], 4)
    assert assess(data, 250, NAMES).bad_channels == {"Pz": "held"}
    slow = np.round(10 * np.sin(2 * np.pi * 9 * np.arange(8000) / 2000))[None]
    assert assess(slow, 2000, ["Cz"]).fit


@pytest.mark.parametrize(("count", "rate"), [(64, 250), (256, 250), (8, 2000)])
def test_a_dense_or_fast_simulation_passes(count, rate):
    subject = Participant(SimulationSettings(channel_count=count, rate=rate))
    assert assess(subject.record_until(4)[0], rate, subject.channels).fit


def test_no_real_recording_looks_wrongly_set_up(real_data):
    for name in ("p300-guger", "p300-commands", "ssvep-cyton", "ssvep-exoskeleton", "ssvep-nakanishi"):
        recording = load(all_runs(real_data / name)[0])
        rate = recording.signal.rate
        for start in range(0, min(recording.data.shape[1], 10_000) - 1000, 1280):
            quality = assess(recording.data[:, start : start + 1000], rate, recording.signal.channels)
            assert "bridged" not in quality.bad_channels.values() and "interleaved" not in problems(quality)
            assert "held" not in problems(quality) or name == "ssvep-nakanishi"  # zeros join its epochs


@given(arrays(np.float32, st.tuples(st.just(2), st.integers(0, 300))))
def test_any_samples_get_a_verdict(data):
    assert [channel.name for channel in assess(data, 125, ["Cz", "Pz"]).channels] == ["Cz", "Pz"]


def test_a_real_raw_cyton_passes(real_data):
    data = np.loadtxt(real_data / "files" / "brainflow-cyton.csv", skiprows=1000, max_rows=1000).T[1:9]
    assert assess(data, 250, NAMES, full_scale=187_500).fit
