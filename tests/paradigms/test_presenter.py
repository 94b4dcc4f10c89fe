from collections import Counter
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from paradigms.errors import ParadigmError
from paradigms.presets import preset_names
from paradigms.schedule import CountedPosterior
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CHOSEN, CUE
from tests.paradigms.rig import Rig


def flashed(rig, selection=1):
    return [m.fields["symbols"] for m in rig.of_kind("flash") if m.fields["selection"] == selection]


def cells_with(rig, color):
    cells = rig.cell_pixels(rig.presenter.screenshot())
    return [cell for cell, pixels in enumerate(cells) if (pixels == color).all(axis=2).any()]


def test_markers_say_what_was_shown():
    rsvp, ssvep = Rig("rsvp"), Rig("ssvep")
    rsvp.stimulate(3, "K")
    ssvep.stimulate(2, "4")
    assert "".join(symbol for (symbol,) in flashed(rsvp, 3)) == "ABCDEFGHIJKLMNOPQRSTUVWXYZ" * 5
    last = {"selection": 3, "target": "K", "repetition": 5, "symbols": ["Z"], "duration": pytest.approx(0.2)}
    assert rsvp.of_kind("flash")[-1].fields == last
    assert ssvep.of_kind("flicker")[0].fields == {
        "selection": 2,
        "target": "4",
        "symbols": ["1", "2", "3", "4"],
        "frequencies": [8.6, 10, 12, 15],
        "phases": [1.35, 0.35, 0.9, 0.35],
        "duration": pytest.approx(4),
    }


@pytest.mark.parametrize("preset", ["rowcol", "single", "checkerboard", "rsvp-random"])
def test_the_seed_fixes_the_order_however_early_a_selection_stops(preset):
    full, stopped, reseeded = Rig(preset), Rig(preset), Rig(preset)
    reseeded.presenter.reseed(2)
    full.stimulate(1, repetitions=2)
    stopped.stimulate(1, stop=lambda: stopped.frames > 20)
    for rig in (full, stopped, reseeded):
        rig.stimulate(2, repetitions=1)
    assert flashed(full, 2) == flashed(stopped, 2) != flashed(reseeded, 2)
    assert flashed(full, 2)[:10] != flashed(full, 1)[:10]


@pytest.mark.parametrize(("key", "flag"), [("escape", "aborted"), ("space", "paused")])
@pytest.mark.parametrize("preset", preset_names())
def test_a_key_ends_the_stimulus_on_the_next_frame(preset, key, flag):
    rig = Rig(preset)
    rig.presenter.hold()
    resting, before = rig.presenter.screenshot(), rig.frames
    rig.at_frame(3, lambda: rig.surface.pressed.append(key))
    rig.stimulate()
    assert getattr(rig.presenter, flag)
    assert rig.of_kind("offset")[0].fields["duration"] == pytest.approx(3 / 60)
    assert rig.frames - before <= 5
    rig.stimulate(2)
    assert rig.showing is None and rig.presenter.timing()["stimuli"] == 1
    assert rig.presenter.screenshot() == resting


@pytest.mark.parametrize(("preset", "frames"), [("rowcol", 6), ("ssvep", 2), ("cvep", 2)])
def test_a_decision_ends_a_trial_at_once_and_lets_a_flash_finish(preset, frames):
    rig = Rig(preset)
    rig.stimulate(stop=lambda: rig.frames >= 2)
    assert [offset.fields["duration"] for offset in rig.of_kind("offset")] == [pytest.approx(frames / 60)]


def test_without_a_gap_each_flash_ends_as_the_next_begins():
    rig = Rig("rsvp", {"gap": 0})
    rig.stimulate(repetitions=1)
    assert [m.time for m in rig.of_kind("offset")][:-1] == [m.time for m in rig.of_kind("flash")][1:]
    assert [m.fields["duration"] for m in rig.of_kind("offset")] == pytest.approx([0.2] * 26)


def test_space_confirms_a_message_but_not_from_before_it_was_up():
    rig = Rig("rowcol")
    rig.surface.pressed.append("space")
    rig.at_frame(40, lambda: rig.surface.pressed.append("space"))
    rig.presenter.message("Ready?", wait_for_key=True)
    assert (rig.frames, rig.presenter.paused) == (40, False)


def test_waiting_ends_with_the_time_the_condition_or_escape():
    rig = Rig("rowcol")
    rig.presenter.message("Rest", seconds=1, until=lambda: False)
    assert rig.frames == 60
    rig.presenter.paused = True
    rig.at_frame(10, lambda: rig.surface.pressed.append("space"))
    rig.presenter.message("Paused", until=lambda: not rig.presenter.paused)
    assert rig.frames == 70
    rig.at_frame(5, lambda: rig.surface.pressed.append("escape"))
    rig.presenter.hold(60)
    assert rig.frames == 75


def test_headless_needs_no_key_and_sleeps_between_frames():
    rig = Rig("rowcol", headless=True)
    start = rig.monitor.now  # which only sleeping moves on
    rig.presenter.message("Ready?", wait_for_key=True)
    rig.presenter.hold(2)
    assert (rig.frames, rig.monitor.now - start) == (121, pytest.approx(2))


@pytest.mark.parametrize(("changes", "lead"), [({}, 60), ({"cue_lead": 0.02}, 1)])
def test_the_star_leads_the_flicker_and_stays(changes, lead):
    rig, seen = Rig("ssvep", changes, size=(640, 480)), []
    rig.each_frame = lambda: seen.append(cells_with(rig, CUE))
    rig.presenter.hold(1.1, cue="3")
    rig.stimulate(target="3", seconds=0.05)
    assert seen == [[]] * (66 - lead) + [[2]] * (lead + 4)


def test_a_pause_shows_the_choice_then_the_cue_then_neither():
    rig, seen = Rig("rowcol", {"cue_lead": 0.2}), []
    rig.each_frame = lambda: seen.append((cells_with(rig, CHOSEN), cells_with(rig, CUE)))
    rig.presenter.hold(0.3, cue="H", feedback="A")
    assert seen == [([0], [])] * 6 + [([], [7])] * 9 + [([], [])] * 3


@pytest.mark.parametrize("preset", ["rowcol", "single", "checkerboard", "rsvp"])
def test_completions_flash_as_often_as_the_letters(preset):
    rig = Rig(preset, {"completions": 3})
    symbols = [*rig.presenter.paradigm.symbols, "THE", "THAT", "(3)"]
    rig.presenter.set_cells(symbols, [*symbols[:-1], ""])
    rig.stimulate(repetitions=1)
    counts = Counter(symbol for group in flashed(rig) for symbol in group)
    assert set(counts) == set(symbols) and len(set(counts.values())) == 1


def test_a_calibration_flickers_at_the_frequencies_of_the_completions_too():
    changes = {"layout": "A _", "alphabet": None, "completions": 2}
    rig = Rig("ssvep", changes)
    rig.presenter.set_cells(("A", "_"), ("A", "_"))
    rig.stimulate(seconds=0.05)
    shown = rig.of_kind("flicker")[0].fields
    assert (shown["symbols"], shown["frequencies"]) == (["A", "_", "(1)", "(2)"], [8.6, 10, 12, 15])


def test_without_a_belief_an_adaptive_paradigm_keeps_its_fixed_order():
    rig = Rig("rsvp", {"layout": "A B C D E F", "adaptive": True})
    rig.stimulate(repetitions=1)
    assert flashed(rig) == [[symbol] for symbol in "ABCDEF"]


def test_the_adaptive_order_follows_the_belief():
    rig = Rig("rsvp", {"layout": "A B C D E F G H _ <", "adaptive": True})
    belief = dict.fromkeys(rig.presenter.paradigm.symbols, 0.01) | {"_": 0.91}
    rig.stimulate(
        belief=lambda: CountedPosterior(belief | {"A": 0.01 / (rig.frames + 1)}, len(flashed(rig))),
        repetitions=2,
    )
    showings = [m for m in rig.of_kind("flash") if m.fields["symbols"] == ["_"]]
    assert flashed(rig)[0] == ["_"] and len(flashed(rig)) == 20
    assert [m.fields["repetition"] for m in showings] == [1, 2, 3, 4, 5]
    assert min(np.diff([m.time for m in showings])) >= 1


def test_a_simulation_is_labelled_on_every_kind_of_screen():
    real, simulated = Rig("rowcol").presenter, Rig("rowcol", simulated=True).presenter
    for show in (lambda presenter: presenter.hold(), lambda presenter: presenter.message("Rest")):
        show(real)
        show(simulated)
        assert real.screenshot() != simulated.screenshot()


def test_a_size_that_does_not_fit_is_refused():
    with pytest.raises(ParadigmError, match="'size' of 300 pixels does not fit"):
        Rig("ssvep", {"size": 300})


def test_a_studys_font_adds_its_symbols_to_the_shipped_ones():
    font = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "STIXGeneral.ttf"
    with pytest.raises(ParadigmError, match="'font'"):
        Rig("rowcol", {"layout": "Ⓐ ☃"})
    Rig("rowcol", {"layout": "Ⓐ ☃", "font": font})


@given(st.text("WiM_ é\n", max_size=300), st.integers(0, 300))
def test_any_text_stays_within_its_room(text, position):
    lettering = Lettering(None)
    assert lettering.excerpt(text.replace("\n", ""), position, 20, 200).width <= 205
    width, height = lettering.paragraph(text, 20, 200, 100).size
    assert width <= 205 and height <= 105
