"""Pictures over flashes and in place of symbols, as the pixels show them."""

import numpy as np
import pytest
from PIL import Image

from paradigms.errors import ParadigmError
from paradigms.presets import load_paradigm
from tests.paradigms.pictures import GREEN, RED, SKIN, assert_faces_on_the_marked_cells, pictured, save, where
from tests.paradigms.rig import Rig

BRIEF = {"flash": 2 / 60, "gap": 1 / 60}
BLUE = (0, 0, 240)


def flashes(rig, **options):
    """The first frame of each flash of one round, after the symbols that it lit."""
    shots = {}

    def look():
        if rig.showing and rig.showing.time not in shots:
            shots[rig.showing.time] = rig.showing.fields["symbols"], rig.presenter.screenshot()

    rig.each_frame = look
    rig.stimulate(repetitions=1, **options)
    return list(shots.values())


def middles(rig, image):
    return [image.getpixel(box[:2]) for box in rig.presenter.scene.matrix.boxes]


def test_a_face_covers_the_marked_cells_for_just_the_frames_of_their_flash():
    rig = Rig("rowcol", BRIEF | {"flash_picture": "face", "completions": 2})
    symbols = [*rig.presenter.paradigm.symbols, "THE", "(2)"]
    rig.presenter.set_cells(symbols, [*symbols[:-1], ""])
    assert_faces_on_the_marked_cells(rig, symbols, rig.presenter.screenshot)


@pytest.mark.parametrize(
    ("alpha", "on_letter", "beside"), [(255, BLUE, BLUE), (128, (127, 127, 247), (0, 0, 120))]
)
def test_the_lit_symbol_shows_through_as_far_as_the_picture_is_transparent(
    tmp_path, alpha, on_letter, beside
):
    veil = save(tmp_path, "veil.png", Image.new("RGBA", (8, 8), (*BLUE, alpha)))
    rig = Rig("single", BRIEF | {"layout": "I H", "flash_picture": veil})
    image = next(image for lit, image in flashes(rig) if lit == ["I"])
    x, y = rig.presenter.scene.matrix.boxes[0][:2]
    assert where(image.getpixel((x, y)), on_letter) and where(image.getpixel((x + 40, y)), beside)


def test_at_the_centre_the_letter_stays_whole_in_front_of_the_face():
    changes = BRIEF | {"layout": "A W"}
    plain, faced = (flashes(Rig("rsvp", changes | more)) for more in ({}, {"flash_picture": "face"}))
    for (_, letter), (_, face), color in zip(plain, faced, [(0, 255, 255), (0, 255, 0)], strict=True):
        assert where(letter, color).sum() > 200 and where(face, color)[where(letter, color)].mean() > 0.99
        assert where(face, SKIN).sum() > 2000


def test_a_folders_pictures_take_turns_by_name_and_each_selection_starts_one_further(tmp_path):
    for name, color in (("B.PNG", GREEN), ("a.png", RED), ("顔.bmp", BLUE)):
        save(tmp_path, f"Gesichter ä/{name}", Image.new("RGB", (8, 8), color))
    for litter in ("Thumbs.db", "._a.png", "consent.txt"):
        (tmp_path / "Gesichter ä" / litter).write_bytes(b"\0")
    rig = Rig("rowcol", BRIEF | {"layout": ["A B", "C D"], "flash_picture": tmp_path / "Gesichter ä"})
    for selection, expected in ((1, [RED, GREEN, BLUE, RED]), (2, [GREEN, BLUE, RED, GREEN])):
        shown = [
            {middles(rig, image)["ABCD".index(symbol)] for symbol in lit}
            for lit, image in flashes(rig, selection=selection)
        ]
        assert shown == [{color} for color in expected]


def test_a_symbols_picture_is_dim_at_rest_and_bright_when_lit_cued_or_chosen(tmp_path):
    rig = Rig("single", BRIEF | pictured(tmp_path))
    dim_red, dim_green = (85, 0, 0), (0, 85, 0)
    for marks, expected in (
        ({}, [dim_red, dim_green]),
        ({"cue": "WATER"}, [RED, dim_green]),
        ({"feedback": "FOOD"}, [dim_red, GREEN]),
    ):
        rig.presenter.hold(**marks)
        assert middles(rig, rig.presenter.screenshot())[:2] == expected
    shown = {lit[0]: image for lit, image in flashes(rig)}
    assert shown.keys() == {"WATER", "FOOD", "A", "HELP"}
    assert middles(rig, shown["WATER"])[:2] == [RED, dim_green]
    rows, columns = np.nonzero(where(shown["WATER"], RED))
    assert np.ptp(columns) == pytest.approx(2 * np.ptp(rows), abs=2)


def header_pictures(rig, image, line):
    """The red and green pictures from left to right, in the goal (0) or the text (1)."""
    row = np.asarray(image)[round((5.5, 11.5)[line] * rig.presenter.timing()["size"][1] / 100)]
    starts = [
        (x, name)
        for name, color in (("R", RED), ("G", GREEN))
        for x in np.flatnonzero(np.diff(1 * where(row, color)) > 0)
    ]
    return sorted(starts)


def test_the_goal_the_text_and_the_reminder_show_pictures_too(tmp_path):
    rig = Rig("single", BRIEF | pictured(tmp_path))
    rig.presenter.set_text("WATER HELP FOOD WATER", "WATER HELP FOOD", "")
    rig.presenter.hold()
    goal, text = (header_pictures(rig, rig.presenter.screenshot(), line) for line in (0, 1))
    assert [name for _, name in goal] == ["R", "G", "R"] and text == goal[:2]
    image = flashes(rig, target="FOOD")[0][1]
    assert image.getpixel((400 - 27, 25)) == GREEN


def test_a_long_line_of_pictures_scrolls_to_what_comes_next(tmp_path):
    rig = Rig("single", pictured(tmp_path))
    typed = "WATER " * 50
    rig.presenter.set_text(typed + "FOOD " * 50, typed.strip(), "")
    rig.presenter.hold()
    goal, text = (header_pictures(rig, rig.presenter.screenshot(), line) for line in (0, 1))
    assert len(text) > 4 and goal[: len(text)] == text and goal[len(text)][1] == "G" and goal[-1][0] < 350


@pytest.mark.parametrize("size", [None, 30])
def test_a_square_flickers_around_or_above_a_steady_picture(tmp_path, size):
    rig = Rig("ssvep", pictured(tmp_path) | {"alphabet": None, "size": size, "flicker": 0.2})
    cells = []
    rig.each_frame = lambda: rig.showing and cells.append(rig.cell_pixels(rig.presenter.screenshot())[1])
    rig.stimulate()
    green = where(cells, GREEN)
    assert green[0].sum() > 400 and (green == green[0]).all()
    assert (np.ptp(cells, axis=0)[..., 2] > 200).sum() >= (size**2 if size else 2 * green[0].sum())


def test_a_symbol_with_a_picture_needs_no_glyph_and_its_file_is_read_only_once(tmp_path):
    file = save(tmp_path, "水.png", Image.new("RGB", (8, 8), RED))
    rig = Rig("rowcol", {"layout": "水 1", "pictures": {"水": file, 1: file}, "completions": 1})
    file.unlink()
    rig.presenter.set_cells(["水", "1", "NEW"], ["水", "1", "NEW"])
    rig.presenter.hold(cue="水")
    assert middles(rig, rig.presenter.screenshot())[0] == RED


@pytest.mark.parametrize(
    ("preset", "changes", "message"),
    [
        ("rowcol", {"pictures": {"a": "a.png"}}, "names 'a', which the layout lacks"),
        ("rowcol", {"pictures": "icons"}, "give each symbol its file"),
        ("ssvep", {"pictures": {"1": "a.png"}}, "Set 'alphabet' to null"),
        ("ssvep", {"flash_picture": "face"}, "needs kind: p300"),
        ("rowcol", {"flash_picture": True}, "use face, an image file"),
        ("rowcol", {"flash_picture": ["face"] * 51}, "at most 50"),
    ],
)
def test_settings_that_cannot_be_shown_are_refused(preset, changes, message):
    with pytest.raises(ParadigmError, match=message):
        load_paradigm(preset, changes)
