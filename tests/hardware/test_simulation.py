"""The simulated participant, alone and as an amplifier, and its photodiode."""

import json
import uuid
from contextlib import ExitStack
from typing import Literal, get_args, get_type_hints

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from hardware import lsl
from hardware.acquisition import Acquisition
from hardware.errors import HardwareError
from hardware.photodiode import measure_delay
from hardware.settings import SimulationSettings, SourceSettings
from hardware.simulation.kinds import KINDS
from hardware.simulation.participant import Participant
from hardware.sources import simulated
from hardware.sources.opening import open_source
from paradigms import kinds as paradigm_kinds
from paradigms.markers import StimulusMarker
from tests.hardware.rig import START, Clock, blocks_until, stand_in

FLASH = {"kind": "flash", "symbols": ["A", "B"], "duration": 0.1}
FLICKER = {
    "kind": "flicker",
    "symbols": ["A", "B"],
    "frequencies": [10, 12],
    "phases": [0, 0.5],
    "duration": 4,
}
CODE = {"kind": "code", "symbols": ["A", "B"], "codes": ["0110", "001"], "bit_rate": 60.0, "duration": 4}


def evoked(markers, seconds=6, intent=None, **settings):
    """What the markers add to the same person's EEG at rest, by channel."""
    watching, resting = (Participant(SimulationSettings(**settings), intent=intent) for _ in range(2))
    for time, marker in markers:
        watching.see(marker, time)
    difference = watching.record_until(seconds)[0] - resting.record_until(seconds)[0]
    return dict(zip(watching.channels, difference, strict=True))


def attend(symbol):
    return 0, {"kind": "selection", "target": symbol}


def test_only_the_attended_symbol_evokes_a_p300():
    response = evoked([attend("A"), (1, FLASH)])["Pz"]
    assert response.max() > 5
    assert 1.25 < response.argmax() / 250 < 1.45
    assert evoked([attend("Z"), (1, {**FLASH, "target": "A"})])["Pz"].max() < 1
    assert evoked([attend(None), (1, FLASH)], intent=lambda _: "B")["Pz"].max() > 5


def test_the_response_can_be_switched_off():
    assert not np.any(list(evoked([attend("A"), (1, FLASH), (2, FLICKER), (3, CODE)], response=0).values()))


def test_flicker_evokes_its_frequency_and_phase_until_it_goes_off():
    response = evoked([attend("B"), (1, FLICKER), (3.5, {"kind": "offset", "duration": 2.5})])["Oz"]
    spectrum = np.fft.rfft(response[250 + 35 + 250 :][:250])  # the second that begins 1 s into it
    assert np.argsort(-np.abs(spectrum))[:3].tolist() == [12, 24, 36]
    assert np.angle(spectrum[12]) == pytest.approx(0, abs=0.5)  # a sine at π/2 is a cosine
    assert not response[round(3.7 * 250) :].any()


def test_an_edge_evokes_three_waves_after_it_which_differ_between_edges_and_people():
    slow, peaks = CODE | {"codes": ["01", "10"], "bit_rate": 2.0}, set()
    for seed in range(4):
        response = evoked([attend("A"), (1, slow)], 3, rate=1000, seed=seed)["Oz"]
        rising, falling = response[1500:2000], response[2000:2500]
        assert not rising[:45].any() and not rising[220:].any()
        waves = rising[:100].argmin(), rising.argmax(), 105 + rising[105:].argmin()
        assert waves == pytest.approx((75, 100, 135), rel=0.15)
        assert 0.15 < np.ptp(falling) / np.ptp(rising) < 0.55
        peaks.add(rising.argmax())
    assert len(peaks) > 2


def test_only_the_attended_code_evokes_a_response_at_its_bit_rate_until_it_goes_off():
    markers = [(1, CODE | {"bit_rate": 72.0, "target": "A"}), (3.5, {"kind": "offset", "duration": 2.5})]
    response = evoked([attend("B"), *markers])["Oz"]
    assert np.abs(np.fft.rfft(response[500:750]))[1:].argmax() + 1 == 72 / 3
    assert not response[round(3.56 * 250) :].any()
    assert not evoked([attend(None), *markers])["Oz"].any()


@pytest.mark.parametrize("rate", [250, 2000])
def test_rest_has_pink_noise_alpha_hum_and_blinks(rate):
    subject = Participant(SimulationSettings(rate=rate), ["Fp1", "Oz", "C3"], mains=60)
    data = subject.record_until(60)[0]
    power = signal.welch(data, rate, nperseg=rate, average="median")[1]
    assert 5 < power[2, 3] / power[2, 30] < 20
    assert power[1, 9:12].max() > 2 * power[1, 6]
    assert power[1, 60] > 5 * power[1, 50]
    assert data[0].max() > 70 > data[1].max()


@given(st.lists(st.floats(0, 3), max_size=5))
def test_the_eeg_does_not_depend_on_how_it_is_collected(cuts):
    def collect(times):
        subject = Participant(SimulationSettings(channel_count=3))
        for time, marker in [attend("A"), (0.5, FLASH), (1, FLICKER), (2, CODE)]:
            subject.see(marker, time)
        return np.hstack([subject.record_until(time)[0] for time in times])

    np.testing.assert_allclose(collect([*sorted(cuts), 3]), collect([3]), atol=1e-4)


@pytest.mark.slow
def test_eight_people_on_synthetic_boards_hear_markers_over_lsl(monkeypatch):
    monkeypatch.setattr(simulated, "LAG_SECONDS", 0.5)
    pylsl, identity = lsl.library(), uuid.uuid4().hex
    with ExitStack() as stack:
        group = []
        for seed in range(8):
            settings = SourceSettings(simulated={"seed": seed, "photodiode_delay": 0.02})
            group.append(stack.enter_context(Acquisition(open_source(settings, marker_source_id=identity))))
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo("markers", "Markers", 1, 0, "string", identity))
        for subject in group:
            blocks_until(subject, lambda subject=subject: subject.source.listening and subject.ready)
        shown = lsl.now() + 1
        for text in ("", "[1]", '{"kind": "hello"}', json.dumps(FLASH)):
            outlet.push_sample([text], shown)
        for subject in group:
            blocks = blocks_until(
                subject, lambda subject=subject: subject.samples > subject.sample_at(shown + 0.1)
            )
            light = blocks[0].first + np.hstack([block.data[-1] for block in blocks]).argmax()
            assert 0 <= light - subject.sample_at(shown + 0.02) < 1.01
            assert (subject.lost, subject.info.simulated, subject.info.types[-1]) == (0, True, "misc")


@pytest.mark.slow
def test_four_people_with_drifting_clocks_stay_aligned_for_ten_minutes():
    clock = Clock()

    def get_board_data(_):
        return np.full((32, 1), clock.unix())

    with stand_in(get_board_data=get_board_data), ExitStack() as stack:
        group = []
        for ppm in (-200, -50, 80, 200):
            settings = SourceSettings(simulated={"drift_ppm": ppm, "photodiode_delay": 0, "channel_count": 1})
            source = simulated.SimulatedSource(settings, clock=clock, wall=clock.unix)
            group.append((stack.enter_context(Acquisition(source, clock)), [], []))
        for second in range(1, 605):
            clock.now = START + second
            for acquisition, blocks, placed in group:
                blocks += acquisition.poll()
                if second % 10 == 0:
                    acquisition.source.participant.see(FLASH, clock.now + 0.3)
                elif second % 10 == 2 and second > 10:
                    placed.append(acquisition.sample_at(clock.now - 1.7))
    for _, blocks, placed in group:
        onsets = np.flatnonzero(np.diff(np.hstack([block.data[-1] for block in blocks])) > 0) + 1
        assert len(onsets) == 60
        assert np.abs(onsets - np.round(placed)).max() <= 1
    assert group[3][2][-1] - group[0][2][-1] == pytest.approx(60, abs=0.1)  # they did drift apart


def sensor(delay, rate):
    subject = Participant(SimulationSettings(photodiode_delay=delay, rate=rate, channel_count=1))
    times = 1 + np.arange(40) * 0.5003
    for time in times:
        subject.see(FLASH, time)
    light = subject.record_until(22)[0][-1]
    return light + np.random.default_rng(0).normal(0, 20, len(light)), times * rate


@pytest.mark.parametrize(("delay", "rate", "polarity"), [(0.0, 250, 1), (0.023, 250, -1), (0.06, 2000, 1)])
def test_a_known_delay_is_measured(delay, rate, polarity):
    light, markers = sensor(delay, rate)
    light[round(markers[3])] = np.nan
    measured = measure_delay(polarity * light + 5000, rate, markers)
    assert measured.mean == pytest.approx(delay, abs=0.2 / rate)
    assert measured.spread < 0.4 / rate
    assert measured.flashes == 39


def test_a_sensor_that_sees_nothing_is_named():
    light, markers = sensor(0.02, 250)
    for blind in (np.random.default_rng(1).normal(size=len(light)), np.zeros(len(light))):
        with pytest.raises(HardwareError, match="saw 0 of 40"):
            measure_delay(blind, 250, markers)
    with pytest.raises(HardwareError, match="Only 2 flashes"):
        measure_delay(light, 250, markers[:2])


@pytest.mark.parametrize("name", paradigm_kinds.KINDS)
def test_every_kind_is_simulated_from_fields_that_the_presenter_sends(name):
    model = KINDS[name]
    read = get_type_hints(get_type_hints(model.respond)["marker"])
    assert read["kind"] == Literal[model.event] and "target" not in read
    assert any(read.items() <= get_type_hints(sent).items() for sent in get_args(StimulusMarker))
