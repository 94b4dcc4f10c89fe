import json
import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paradigms.errors import ParadigmError
from paradigms.pacing import FrameCounter, measure_refresh
from tests.paradigms.rig import Monitor, Rig, assert_flicker

RATES = [59.94, 60, 75, 120, 144, 240]


@pytest.mark.parametrize("waveform", ["sine", "square"])
@pytest.mark.parametrize("rate", RATES)
def test_flicker_has_its_frequency_and_phase_on_any_monitor(rate, waveform):
    rig = Rig("ssvep", {"waveform": waveform}, monitor=Monitor(rate, jitter=0.0005), size=(200, 200))
    assert rig.presenter.rate == pytest.approx(rate, rel=5e-4)
    rig.presenter.set_cells("1234", "    ")
    times, levels = rig.watch_trial(2)
    half_a_frame = 15 / rate  # in π at 15 Hz: a square wave can only switch between frames
    error = 0.03 if waveform == "sine" else half_a_frame + 0.03
    assert_flicker(times, levels, rig.of_kind("flicker")[0], phase_error=error)
    assert (set(levels.ravel()) == {0, 1}) == (waveform == "square")


@pytest.mark.parametrize(
    ("monitor", "cause"),
    [
        (Monitor(None, flip_cost=0.0005), "measures 2,000 Hz"),
        (Monitor(None, flip_cost=0.2), "measures 5 Hz"),
        (Monitor(None, flip_cost=1 / 60), "cannot be measured"),  # slow and regular, like a monitor
        (Monitor(None, flip_cost=0.005, jitter=0.02), "cannot be measured"),
    ],
)
def test_without_vertical_sync_a_real_run_refuses_and_a_simulation_says_so(monitor, cause):
    with pytest.raises(ParadigmError, match=f"{cause}.*pacing: software"):
        Rig("rowcol", monitor=monitor)
    presenter = Rig("rowcol", monitor=monitor, simulated=True).presenter
    assert presenter.timing()["pacing"] == "software"
    assert "paced by software" in presenter.notes[-1]


@pytest.mark.parametrize(
    ("monitor", "cause"),
    [
        (Monitor(30, mode_rate=60), r"30.0 Hz.* 60.0 Hz: refreshes are missed"),
        (Monitor(60, mode_rate=75), r"60.0 Hz.* 75.0 Hz: .*another monitor"),
        (Monitor(144, mode_rate=60), r"144.0 Hz.* 60.0 Hz: .*do not follow this monitor"),
    ],
)
def test_another_rate_than_the_display_modes_is_refused_and_a_simulation_names_it(monitor, cause):
    with pytest.raises(ParadigmError, match=f"{cause}.*same fixed refresh rate"):
        Rig("rowcol", monitor=monitor)
    presenter = Rig("rowcol", monitor=monitor, simulated=True).presenter
    assert presenter.rate == pytest.approx(monitor.rate) and re.search(cause, presenter.notes[-1])


@pytest.mark.parametrize(
    ("rate", "mode_rate"), [(59.94, 59), (59.94, 60), (29.97, 29), (143.86, 144), (58, 60), (30, None)]
)
def test_a_rounded_or_unknown_display_mode_is_no_difference(rate, mode_rate):
    presenter = Rig("rowcol", monitor=Monitor(rate, mode_rate)).presenter
    assert presenter.timing()["mode_refresh_rate"] == mode_rate
    assert not any("display mode" in note for note in presenter.notes)


def test_a_desktop_that_is_slow_only_while_the_window_opens_is_not_refused():
    class Waking(Monitor):
        flips = 0

        def refresh(self):
            self.flips += 1
            self.rate = 30 if self.flips <= 100 else 60
            super().refresh()

    assert Rig("rowcol", monitor=Waking(mode_rate=60)).presenter.rate == pytest.approx(60)


@pytest.mark.parametrize(("rate", "jitter"), [(59.94, 0.003), (144, 0.001), (240, 0.001)])
def test_jittering_flips_are_timed_until_the_rate_is_within_a_millisecond_in_ten_seconds(rate, jitter):
    for seed in range(20):
        monitor = Monitor(rate, jitter=jitter)
        monitor.random.seed(seed)
        measured = measure_refresh(monitor.refresh, lambda monitor=monitor: monitor.now, monitor.sleep)
        assert measured == pytest.approx(rate, rel=1e-4) and monitor.now < 1006


def test_a_slow_renderer_does_not_spoil_the_measurement():
    assert Rig("rowcol", monitor=Monitor(60, flip_cost=0.014)).presenter.rate == pytest.approx(60)


@pytest.mark.parametrize(
    ("rate", "frames"), [(59.94, (6, 5)), (60, (6, 5)), (60.05, (6, 5)), (120, (12, 9)), (144, (14, 11))]
)
def test_flashes_last_whole_frames_and_the_record_says_which(rate, frames):
    rig = Rig("rowcol", monitor=Monitor(rate))
    rig.stimulate(repetitions=2)
    on, off = np.array(frames) / rate
    assert np.diff([flash.time for flash in rig.of_kind("flash")]) == pytest.approx([on + off] * 23)
    assert [m.fields["duration"] for m in rig.markers if m.kind != "frames"] == pytest.approx([on] * 48)
    timing = json.loads(json.dumps(rig.presenter.timing()))
    assert timing["durations"] == pytest.approx({"flash": on, "gap": off})
    assert (timing["pacing"], timing["stimuli"], timing["dropped_frames"]) == ("vsync", 24, 0)


def test_the_experimenter_is_told_what_is_really_shown():
    assert Rig("rowcol").presenter.notes == ["At 60 Hz, the gap of 75 ms is shown as 83.3 ms (5 frames)."]
    assert Rig("rowcol", monitor=Monitor(120)).presenter.notes == []


@pytest.mark.parametrize(
    ("preset", "changes", "cause"),
    [
        ("rowcol", {"flash": 0.012}, "flash of 12 ms is under one frame"),
        ("single", {"gap": 0.009}, "gap of 9 ms is under one frame"),
        ("ssvep", {"frequencies": [8, 10, 12, 30]}, "cannot flicker at 30 Hz"),
    ],
)
def test_what_a_monitor_cannot_show_is_refused_on_that_monitor(preset, changes, cause):
    with pytest.raises(ParadigmError, match=cause):
        Rig(preset, changes, monitor=Monitor(60.02))
    Rig(preset, changes, monitor=Monitor(144))


def test_flicker_keeps_its_phase_and_length_over_dropped_frames():
    rig = Rig("ssvep", size=(400, 400))
    times, levels = rig.watch_trial(3, stalls=(20, 50, 90))
    on_time = np.diff(times, prepend=0) < 0.02
    assert np.count_nonzero(~on_time) == 3
    assert_flicker(times[on_time], levels[on_time], rig.of_kind("flicker")[0], phase_error=0.005)
    assert rig.of_kind("offset")[0].fields == {"selection": 1, "duration": pytest.approx(3), "dropped": 6}


@pytest.mark.parametrize("headless", [False, True])
def test_every_flip_is_logged_and_a_drop_flags_its_own_stimulus(headless):
    rig = Rig("rowcol", headless=headless)
    rig.at_frame(24, lambda: rig.monitor.sleep(0.04))  # within the third flash
    rig.stimulate(repetitions=2)
    rig.presenter.flush()
    batches = [marker.fields for marker in rig.of_kind("frames")]
    times = [time for batch in batches for time in batch["times"]]
    assert len(times) == rig.frames == rig.presenter.timing()["frames"]
    assert max(len(batch["times"]) for batch in batches) <= 61
    assert [batch["times"][index] for batch in batches for index in batch["dropped"]] == [times[24]]
    assert {marker.time for marker in rig.markers} <= set(times)
    assert [n for n, offset in enumerate(rig.of_kind("offset")) if offset.fields["dropped"]] == [2]
    assert rig.of_kind("flash")[-1].time - times[0] == pytest.approx(23 * 11 / 60)
    assert rig.presenter.timing()["flagged_stimuli"] == 1
    rig.presenter.reset_timing()
    assert rig.presenter.timing()["dropped_frames"] == 0


@given(st.dictionaries(st.integers(1, 120), st.floats(0, 2), max_size=30), st.booleans())
def test_on_a_busy_machine_every_flash_is_still_shown_and_none_is_early(stalls, headless):
    rig = Rig("rowcol", headless=headless)
    rig.each_frame = lambda: rig.monitor.sleep(stalls.get(rig.frames, 0))
    rig.stimulate(repetitions=1)
    flashes, offsets = rig.of_kind("flash"), rig.of_kind("offset")
    assert [m.kind for m in rig.markers if m.kind != "frames"] == ["flash", "offset"] * 12
    for number, (flash, offset) in enumerate(zip(flashes, offsets, strict=True)):
        assert offset.time - flash.time == offset.fields["duration"] > 0.99 / 60
        assert flash.time - flashes[0].time > (11 * number - 0.01) / 60
        assert offset.fields["dropped"] or offset.fields["duration"] == pytest.approx(0.1, abs=1 / 60)


def test_a_long_stall_delays_the_flashes_and_does_not_bunch_them():
    rig = Rig("rowcol", headless=True)
    rig.at_frame(30, lambda: rig.monitor.sleep(1))
    rig.stimulate(repetitions=1)
    assert min(second.time - first.time for first, second in pairwise(rig.of_kind("flash"))) > 10 / 60


def test_an_error_in_the_measured_rate_never_adds_up_to_a_drop():
    counter = FrameCounter(60.0, "vsync")
    assert sum(counter.count(frame / 59.94) for frame in range(36_000)) == 0
    assert counter.frame == 36_000


def test_a_late_timestamp_does_not_shift_the_frames_after_it():
    counter = FrameCounter(60.0, "vsync")
    for frame in (1, 2, 3.8, 4, 5, 6):
        counter.count(frame / 60)
    assert counter.frame == 6
