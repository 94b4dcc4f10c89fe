import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from paradigms.errors import ParadigmError
from paradigms.kinds import kind_of
from paradigms.presenter import check_paradigm
from paradigms.presets import load_paradigm, preset_names
from paradigms.settings import ScreenSettings
from paradigms.spec import Paradigm
from tests.paradigms.rig import Rig

LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_can_be_shown_and_survives_json(name):
    paradigm = load_paradigm(name)
    check_paradigm(paradigm, ScreenSettings(pacing="software"))
    assert paradigm.name == name and paradigm.summary
    assert Paradigm.model_validate(paradigm.model_dump(mode="json")) == paradigm


@pytest.mark.parametrize(
    ("name", "symbols", "rows", "timing"),
    [
        ("rowcol", LETTERS + "123456789_", 6, (0.1, 0.075, 15, 2.5)),
        ("single", LETTERS + "0123456789_.,<", 4, (0.1, 0.03, 10, 1.2)),
        ("rsvp", LETTERS, 1, (0.2, 0.1, 5, 2.5)),
    ],
)
def test_the_p300_presets_are_the_papers(name, symbols, rows, timing):
    paradigm = load_paradigm(name)
    assert (paradigm.symbols, len(paradigm.layout)) == (tuple(symbols), rows)
    assert (paradigm.flash, paradigm.gap, paradigm.repetitions, paradigm.pause) == timing
    assert not paradigm.adaptive


def test_the_ssvep_preset_is_the_papers():
    paradigm = load_paradigm("ssvep")
    assert (paradigm.frequencies, paradigm.phases) == ((8.6, 10, 12, 15), (1.35, 0.35, 0.9, 0.35))
    assert (paradigm.size, paradigm.flicker, paradigm.pause, paradigm.rest) == (50, 4, 2, 60)
    assert paradigm.selections_per_block == 8


def test_the_keyboard_codes_frequency_and_phase_jointly():
    keyboard = load_paradigm("ssvep-keyboard")
    codes = sorted(zip(keyboard.frequencies, keyboard.phases, strict=True))
    assert codes == [pytest.approx((8 + 0.2 * n, 35 * n % 200 / 100)) for n in range(40)]


@pytest.mark.parametrize("layout", ["é да\n\n 1  2 ", ["é да", [1, "2"]], [["e\u0301", "да"], "1 2"]])
def test_layouts_are_read_as_people_write_them(layout):
    assert load_paradigm(None, {"layout": layout}).layout == (("é", "да"), ("1", "2"))


@pytest.mark.parametrize(
    ("preset", "changes", "cause"),
    [
        ("rowcoll", {}, "use rowcol"),
        (None, {}, "layout is missing"),
        ("rowcol", {"flsh": 0.1}, "'flsh' is no setting: use flash"),
        ("rowcol", {"layout": "A B\nC A"}, "repeats 'A'"),
        ("rowcol", {"layout": "A"}, "2 to 400 symbols"),
        ("rowcol", {"layout": [[True, False]]}, "quotes"),
        ("rowcol", {"layout": "all none"}, "cannot hold 'none'"),
        ("rowcol", {"flash": 100_000}, "flash: .*3600, not 100000"),
        ("rowcol", {"pause": float("nan")}, "pause"),
        ("ssvep", {"adaptive": True}, "only p300"),
        ("rowcol", {"adaptive": True, "max_group": 0}, "max_group"),
        ("rowcol", {"adaptive": True, "min_spacing": -1}, "min_spacing"),
        ("rowcol", {"placement": "center"}, "order: random"),
        ("rowcol", {"frequencies": [10]}, "kind: ssvep"),
        ("ssvep", {"frequencies": [8, 9, 10]}, "frequencies needs 4 values"),
        ("ssvep", {"frequencies": [8, 10, 12, 10]}, "flicker alike at 10 Hz"),
        ("rsvp", {"layout": "A 漢"}, r"cannot show the symbol '漢' \(U\+6F22\)"),
        ("rsvp", {"layout": "A \u200b"}, "cannot show"),
        ("rsvp", {"font": "absent.ttf"}, "absent.ttf cannot be read"),
        ("rsvp", {"font": __file__}, "cannot be read"),
        ("rsvp", {"gap": 0}, "photodiode"),
    ],
)
def test_mistakes_are_refused_with_their_cause(preset, changes, cause):
    with pytest.raises(ParadigmError, match=cause):
        check_paradigm(load_paradigm(preset, changes), ScreenSettings(photodiode=True))


def test_a_full_screen_cannot_mirror_itself():
    with pytest.raises(ValueError, match="other screens"):
        ScreenSettings(index=1, mirrors=[0, 1])


@pytest.mark.parametrize(
    ("preset", "changes", "text", "symbols"),
    [
        ("rowcol", {}, " Hi  5 ", "H I _ 5"),
        ("rowcol", {"layout": "a A b"}, "aAB", "a A b"),
        ("rowcol", {"layout": "YES NO NOT THIS"}, "yes not nothis", "YES NOT NO THIS"),
        ("rowcol", {"layout": "Y E S A YES _"}, "yes a", "YES _ A"),
        ("ssvep", {}, "ok?", "O K ?"),
        ("ssvep", {"alphabet": None}, "41", "4 1"),
    ],
)
def test_text_becomes_symbols(preset, changes, text, symbols):
    assert load_paradigm(preset, changes).spell(text) == symbols.split()


@pytest.mark.parametrize(("preset", "text", "cause"), [("rowcol", "A0", "'0'"), ("rsvp", "A B", "a space")])
def test_text_that_the_layout_cannot_spell_is_refused(preset, text, cause):
    with pytest.raises(ParadigmError, match=f"no symbol for {cause}"):
        load_paradigm(preset).spell(text)


@given(st.lists(st.sampled_from(["A", "AB", "BC", "Ä", "_"])))
def test_whatever_the_symbols_can_write_is_spelled(typed):
    paradigm = Paradigm(layout="A AB BC Ä _")
    assert "".join(paradigm.spell("".join(typed))) == "".join(typed)


def test_the_presenter_loads_nothing_heavy_until_a_window_opens():
    code = "import sys, paradigms.presenter; print({'psychopy', 'pyglet', 'torch', 'mne'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("name", preset_names())
def test_what_is_planned_without_a_window_is_what_is_shown(name):
    rig = Rig(name, headless=True, pacing="software", refresh_rate=200, size=(800, 600))
    rig.stimulate(repetitions=1, seconds=0.1)
    kind = kind_of(rig.presenter.paradigm)
    planned, flashes = kind.planned_marker(200), kind.planned_flashes()
    shown = rig.of_kind(planned["kind"])
    assert planned.keys() == {"kind", *shown[0].fields}
    if kind.one_trial:
        assert flashes == (None, None, None)
        assert all(planned[key] == value for key, value in shown[0].fields.items() if key != "duration")
    else:
        lit = sum(len(marker.fields["symbols"]) for marker in shown) / len(shown) / len(kind.settings.symbols)
        assert flashes[:2] == pytest.approx((shown[1].time - shown[0].time, planned["duration"]), abs=0.003)
        assert flashes.lit is None or flashes.lit == pytest.approx(lit, rel=0.15)
