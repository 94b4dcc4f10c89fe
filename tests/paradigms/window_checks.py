"""Checks on a real PsychoPy window. They share one child process, since PsychoPy loads slowly."""

import ctypes
import gc
import json
import os
import subprocess
import sys
import threading
import time
import traceback
from contextlib import closing
from string import ascii_uppercase
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import psutil
import pytest
from PIL import Image, ImageGrab

from paradigms.errors import ParadigmError
from paradigms.presenter import Presenter
from paradigms.presets import load_paradigm
from paradigms.screen.display import open_windows
from paradigms.screen.sprites import Layer
from paradigms.settings import ScreenSettings
from tests.paradigms.pictures import assert_faces_on_the_marked_cells, pictured, save
from tests.paradigms.rig import Monitor, Rig, assert_codes, assert_flicker

LIU_RED = (0, 0, 139, 255, 255, 255, 255, 139, 139, 255, 0, 255, 0)  # A to M, and again N to Z
LIU_GREEN = (255, 255, 0, 130, 255, 20, 0, 131, 87, 255, 139, 106, 0)
LIU_BLUE = (255, 0, 139, 71, 0, 147, 0, 134, 66, 255, 139, 106, 205)
FIRST_PRIORITY = psutil.Process().nice()
ONE_FRAME = {"flash": 1 / 60, "gap": 1 / 60}


def window_rig(preset, changes=None, **screen):
    rig = Rig(preset, changes, window=True, **{"pacing": "software", "monitor": Monitor(None), **screen})
    if sys.platform != "linux":
        for window in rig.surface.windows:
            keep_what_is_swapped(window)
    return rig


def keep_what_is_swapped(window):
    swap = window.winHandle.flip

    def keep_and_swap():
        window.swapped = window._getFrame(buffer="back")
        swap()

    window.winHandle.flip = keep_and_swap


def grab(rig, window=-1):
    """A window's pixels as the X server has them, whatever the program believes that it drew.

    On Windows they are those of the last swap, since Wine shows no OpenGL on a virtual display.
    """
    if sys.platform != "linux":
        return rig.surface.windows[window].swapped
    handle = rig.surface.windows[window].winHandle
    left, top = handle.get_location()
    return ImageGrab.grab((left, top, left + handle.width, top + handle.height), xdisplay="")


def assert_only_the_marked_cells_light_up(rig, symbols):
    rig.presenter.hold()
    resting, frames = grab(rig), []
    rig.each_frame = lambda: frames.append((rig.showing, grab(rig)))
    rig.stimulate(repetitions=1)
    assert sum(marker is not None for marker, _ in frames) >= 12
    for marker, image in frames:
        brighter = rig.cell_pixels(np.asarray(image, dtype=int) - resting)
        lit = [symbol for symbol, change in zip(symbols, brighter, strict=True) if change.max() > 50]
        changed = [symbol for symbol, change in zip(symbols, brighter, strict=True) if change.any()]
        assert lit == changed == (marker.fields["symbols"] if marker else []), (lit, changed, marker)


def check_exactly_the_marked_symbols_are_lit():
    for preset in ("rowcol", "single", "checkerboard"):
        rig = window_rig(preset, ONE_FRAME)
        with rig.presenter:
            assert_only_the_marked_cells_light_up(rig, rig.presenter.paradigm.symbols)


def check_words_light_up_too_with_vertical_sync():
    rig = window_rig("rowcol", ONE_FRAME | {"completions": 3}, pacing="vsync", monitor=Monitor(60))
    symbols = [*rig.presenter.paradigm.symbols, "THE", "EXTRAORDINARY", "(3)"]
    with rig.presenter:
        rig.presenter.set_cells(symbols, [*symbols[:-1], ""])
        assert_only_the_marked_cells_light_up(rig, symbols)


def check_a_face_covers_exactly_the_marked_cells():
    rig = window_rig("rowcol", ONE_FRAME | {"completions": 2, "flash_picture": "face"})
    symbols = [*rig.presenter.paradigm.symbols, "THE", "EXTRAORDINARY"]
    with rig.presenter:
        rig.presenter.set_cells(symbols, symbols)
        assert_faces_on_the_marked_cells(rig, symbols, lambda: grab(rig))


def check_pictures_look_as_they_do_headless():
    """The headless tests hold the colours, the transparency and the places. So this holds them here."""
    with TemporaryDirectory() as folder:
        veil = save(folder, "veil.png", Image.new("RGBA", (9, 5), (0, 0, 250, 128)))
        changes = pictured(folder) | {"background": [20, 40, 60]}
        flashes = changes | ONE_FRAME | {"flash_picture": [veil, "face"]}
        flicker = changes | {"alphabet": None, "size": None, "flicker": 0.1}
        for preset, settings in (("rowcol", flashes), ("rsvp", flashes), ("ssvep", flicker)):
            real, virtual = window_rig(preset, settings), Rig(preset, settings, pacing="software")
            with real.presenter:
                shown = film(real, lambda real=real: grab(real))
            expected = film(virtual, virtual.presenter.screenshot)
            assert len(shown) > 6 and np.abs(shown - expected).max() <= 3, preset


def film(rig, look):
    frames = []
    rig.each_frame = lambda: frames.append(np.asarray(look(), dtype=int))
    rig.presenter.set_text("WATER A FOOD", "WATER", "2 of 3")
    rig.presenter.hold(feedback="FOOD")
    rig.presenter.hold(cue="WATER")
    rig.stimulate(target="WATER", repetitions=1)
    return np.array(frames)


def check_flashes_upload_nothing_and_new_words_no_picture():
    from paradigms.screen import painter

    with TemporaryDirectory() as folder:
        shown = ["face", save(folder, "blue.png", Image.new("RGB", (9, 9), "blue"))]
        rig = window_rig("rowcol", ONE_FRAME | pictured(folder) | {"flash_picture": shown, "completions": 1})
    with rig.presenter, patch.object(painter, "_upload", wraps=painter._upload) as upload:
        modes = []
        for word in ("ONE", "TWO"):
            symbols = [*rig.presenter.paradigm.symbols, word]
            rig.presenter.set_cells(symbols, symbols)
            rig.presenter.hold(0.2, cue="A")
            modes.append({call.args[0].mode for call in upload.call_args_list})
            upload.reset_mock()
            with patch.object(Image.Image, "resize", side_effect=AssertionError("resized in a flash")):
                rig.stimulate(target="A", repetitions=1)
            assert not upload.called
    assert modes == [{"L", "RGBA"}, {"L"}]


def check_rsvp_letters_have_the_papers_colors_on_black():
    rig, seen = window_rig("rsvp", ONE_FRAME), {}

    def look():
        colors = [color for _, color in sorted(grab(rig).getcolors(), reverse=True)]
        if rig.showing:
            seen[rig.showing.fields["symbols"][0]] = colors[1]
        assert colors[0] == (0, 0, 0) and (rig.showing or len(colors) == 1)

    rig.each_frame = look
    with rig.presenter:
        rig.stimulate(repetitions=1)
    colors = list(zip(LIU_RED, LIU_GREEN, LIU_BLUE, strict=True))
    assert seen == dict(zip(ascii_uppercase, 2 * colors, strict=True))


def check_flicker_has_its_frequency_and_phase():
    for preset in ("ssvep", "ssvep-keyboard"):
        rig = window_rig(preset, refresh_rate=75)
        with rig.presenter:
            symbols = rig.presenter.paradigm.symbols
            rig.presenter.set_cells(symbols, " " * len(symbols))
            assert_flicker(*rig.watch_trial(1), rig.of_kind("flicker")[0])


def check_every_key_follows_its_code_also_after_a_dropped_frame():
    for rate in (59.94, 144):
        rig = window_rig("cvep", {"completions": 2}, pacing="vsync", monitor=Monitor(rate))
        with rig.presenter:
            rig.presenter.set_cells([*rig.presenter.paradigm.symbols, "THE", "OF"], " " * 42)
            times, levels = rig.watch_trial(0.5, stalls=(10,), look=lambda rig=rig: grab(rig))
        on_time = np.diff(times, prepend=0) < 1.5 / rate
        assert np.count_nonzero(~on_time) == 1 and rig.of_kind("offset")[0].fields["dropped"] >= 2
        assert_codes(times[on_time], levels[on_time], rig.of_kind("code")[0])


def check_a_lower_contrast_is_on_the_screen():
    rig = window_rig("cvep", {"contrast": 0.4})
    with rig.presenter:
        rig.presenter.set_cells(rig.presenter.paradigm.symbols, " " * 40)
        _, levels = rig.watch_trial(0.1, look=lambda: grab(rig))
    assert np.unique(levels) == pytest.approx([0.3, 0.7], abs=0.01)


def check_the_squares_are_fifty_pixels():
    rig = window_rig("ssvep", size=(640, 480))
    with rig.presenter:
        rig.presenter.set_cells("1234", "    ")
        rig.presenter.hold()
        assert [np.count_nonzero(cell[..., 0]) for cell in rig.cell_pixels(grab(rig))] == [50 * 50] * 4


def check_the_photodiode_patch_is_white_exactly_while_a_stimulus_is_on():
    rig, seen = window_rig("rowcol", ONE_FRAME | {"background": [40, 40, 90]}, photodiode=True), set()
    rig.each_frame = lambda: seen.add((bool(rig.showing), grab(rig).getpixel(rig.presenter.scene.patch[:2])))
    with rig.presenter:
        rig.presenter.message("Ready?")
        rig.presenter.hold(cue="A")
        rig.stimulate(repetitions=1)
        assert grab(rig).getpixel((0, 0)) == (40, 40, 90)
    assert seen == {(True, (255, 255, 255)), (False, (0, 0, 0))}


def check_mirrors_and_screenshots_show_what_the_screen_does():
    rig, alike = window_rig("rowcol", ONE_FRAME, mirrors=[0]), []
    with rig.presenter:
        rig.surface.windows[0].winHandle.set_location(0, 0)
        rig.presenter.set_text("GOAL", "GO", "2 of 2")
        rig.presenter.hold(0.1)
        rig.each_frame = lambda: alike.append(grab(rig, 0) == grab(rig) == rig.presenter.screenshot())
        rig.stimulate(target="A", stop=lambda: len(alike) > 6)
        assert all(alike) and grab(rig, 0).getbbox()


def check_a_full_screen_is_filled():
    rig = window_rig("rowcol", fullscreen=True)
    with rig.presenter:
        rig.presenter.hold()
        screen = ImageGrab.grab(xdisplay="") if sys.platform == "linux" else grab(rig)
        assert screen == rig.presenter.screenshot() and screen.size == ImageGrab.grab().size


def waits_for_vertical_sync(window):
    window.backend.setCurrent()
    handle = window.winHandle
    if sys.platform == "win32" and not handle.fullscreen:
        return handle.vsync  # pyglet then waits for the compositor, at a swap interval of 0
    return handle.context.get_vsync()


def check_only_the_main_window_waits_for_vertical_sync():
    for fullscreen in (False, True):
        # Validation would refuse two full screens on the one monitor.
        settings = ScreenSettings(size=(200, 200)).model_copy(
            update={"fullscreen": fullscreen, "mirrors": (0, 0)}
        )
        with closing(open_windows(settings, (0, 0, 0))) as surface:
            assert [waits_for_vertical_sync(window) for window in surface.windows] == [False, False, True]
            surface.unsync()
            assert not any(waits_for_vertical_sync(window) for window in surface.windows)


class DisplayLink:
    """The handler that PsychoPy waits on after each swap on macOS. Before macOS 14, nothing calls it back."""

    def __init__(self, fires):
        self.fires, self.waits, self.polls = fires, 0, 0

    @property
    def frameLock(self):
        self.polls += 1
        assert self.polls < 5000, "the flip waits for ever"
        return not self.fires

    @frameLock.setter
    def frameLock(self, locked):
        self.waits += 1


def display_link_waits(fires):
    """How often one flip waits for the display links of a mirror and the main window, then when unsynced."""
    from psychopy.visual.backends.pygletbackend import PygletBackend

    links, create = [], PygletBackend.__init__

    def create_with_link(backend, *arguments, **options):
        create(backend, *arguments, **options)
        links.append(DisplayLink(fires))
        backend.refreshEventHandlerMacOS = links[-1]

    def flip():
        for link in links:
            link.waits = 0
        surface.draw(((Layer([]), b""),))
        surface.flip()
        return [link.waits for link in links]

    settings = ScreenSettings(fullscreen=False, size=(200, 200), mirrors=(0,))
    with (
        patch.object(PygletBackend, "__init__", create_with_link),
        closing(open_windows(settings, (0, 0, 0))) as surface,
    ):
        synced = flip()
        surface.unsync()
        return synced, flip()


def check_no_flip_waits_for_a_display_link_that_never_fires():
    assert display_link_waits(fires=False) == ([0, 0], [0, 0])


def check_only_the_main_window_waits_for_a_working_display_link():
    assert display_link_waits(fires=True) == ([0, 1], [0, 0])


def check_a_window_that_lands_on_another_retina_scale_is_filled():
    from psychopy.visual.backends.pygletbackend import PygletBackend

    create = PygletBackend.__init__

    def create_at_double_scale(backend, *arguments, **options):
        create(backend, *arguments, **options)
        backend._frameBufferSize = np.array([800, 600])
        backend.winHandle.get_framebuffer_size = lambda: (400, 300)
        backend.winHandle.context.update_geometry = lambda: None

    with (
        patch.object(PygletBackend, "__init__", create_at_double_scale),
        patch("paradigms.screen.windows.sys", SimpleNamespace(platform="darwin")),
        window_rig("rowcol").presenter as presenter,
    ):
        assert presenter.timing()["size"] == [400, 300]


def check_a_resize_event_of_a_mirror_leaves_the_main_window_alone():
    rig = window_rig("rowcol", mirrors=[0])
    with rig.presenter:
        rig.presenter.hold()
        before = rig.presenter.screenshot()
        rig.surface.windows[0].winHandle.dispatch_event("on_resize", 200, 100)
        rig.surface.keys()
        assert rig.presenter.screenshot() == before


def check_priority_is_raised_while_the_window_is_open_but_not_to_real_time():
    process = psutil.Process()
    with window_rig("rowcol").presenter as presenter:
        if sys.platform == "win32":
            assert (
                presenter.timing()["priority_raised"] and process.nice() == psutil.ABOVE_NORMAL_PRIORITY_CLASS
            )
        else:
            assert presenter.timing()["priority_raised"] == (process.nice() < 0)
            assert os.sched_getscheduler(0) == os.SCHED_OTHER
            assert process.nice() <= -5 or not may_raise_priority()
    assert process.nice() == FIRST_PRIORITY


def may_raise_priority():
    return not subprocess.run(["nice", "-n", "-5", "true"], capture_output=True).stderr


def check_only_a_failure_of_opengl_is_blamed_on_the_driver():
    from pyglet.gl import ContextException

    for error, expected in (
        (ContextException("Could not create GL context"), ParadigmError),
        (RuntimeError("OpenGL version 2.0 or higher is required!"), ParadigmError),
        (RuntimeError("Canvas has not been attached"), RuntimeError),
        (AttributeError("no attribute 'flip'"), AttributeError),
        (ModuleNotFoundError("No module named 'win32api'"), ModuleNotFoundError),
        (PermissionError("the folder of PsychoPy's preferences"), PermissionError),
    ):
        with patch("psychopy.visual.Window", side_effect=error), pytest.raises(expected, match=str(error)):
            window_rig("rowcol")
        assert "screensaver" not in [thread.name for thread in threading.enumerate()]


def check_real_keys_and_closing_the_window():
    rig = window_rig("ssvep")
    handle = rig.surface.windows[0].winHandle
    x, y = (str(edge + 50) for edge in handle.get_location())

    def press(key):
        if sys.platform == "win32":
            key_down, code = 0x100, {"space": 0x20, "Escape": 0x1B}[key]
            ctypes.WinDLL("user32").PostMessageW(ctypes.c_void_p(handle._hwnd), key_down, code, None)
            return
        subprocess.run(["xdotool", "mousemove", x, y, "key", key], check=True)
        handle.get_location()  # a round trip to the X server, after which the press has arrived

    for action, flag in (
        (lambda: press("space"), "paused"),
        (lambda: press("Escape"), "aborted"),
        (lambda: handle.dispatch_event("on_close"), "aborted"),
    ):
        rig.presenter.paused = rig.presenter.aborted = False
        rig.at_frame(5, action)
        rig.stimulate()
        assert getattr(rig.presenter, flag) and rig.presenter.paused != rig.presenter.aborted
        assert rig.of_kind("offset")[-1].fields["duration"] == pytest.approx(5 / 60, abs=0.001)
    rig.presenter.close()


def check_new_text_leaves_nothing_behind():
    from pyglet import gl

    def textures():
        return sum(gl.glIsTexture(name) for name in range(1, 5000))

    rig, counts = window_rig("rowcol", {"completions": 1}, size=(200, 200)), []
    before = textures()  # on Windows, earlier windows share theirs
    symbols = rig.presenter.paradigm.symbols
    with rig.presenter:
        for number in range(300):
            rig.presenter.set_text("GOAL", f"{number}", f"{number} bits/min")
            rig.presenter.set_cells([*symbols, f"W{number}"], [*symbols, f"W{number}"])
            rig.presenter.hold(cue="A")
            if number in (149, 299):
                rig.presenter.flush()
                rig.markers.clear()
                gc.collect()
                kinds = (str(type(thing).__module__) for thing in gc.get_objects())
                counts.append(sum(kind.startswith(("paradigms", "PIL")) for kind in kinds))
        assert textures() - before < 10
    assert counts[1] - counts[0] < 50


def check_a_real_run_refuses_a_display_without_vertical_sync():
    import pyglet

    arguments = load_paradigm("rowcol"), ScreenSettings(fullscreen=False, size=(400, 300))
    options = {"headless": False, "seed": 0, "clock": time.perf_counter, "emit": print, "tick": print}
    with pytest.raises(ParadigmError, match="refresh rate"):
        Presenter(*arguments, simulated=False, **options)
    assert not pyglet.app.windows
    with Presenter(*arguments, simulated=True, **options) as presenter:
        assert presenter.timing()["pacing"] == "software"


def check_an_absent_screen_is_refused():
    for screen in ({"index": 30}, {"mirrors": [30]}):
        with pytest.raises(ParadigmError, match="no screen 30: this machine has 0"):
            window_rig("rowcol", **screen)


CHECKS = {
    name.removeprefix("check_"): check for name, check in globals().items() if name.startswith("check_")
}


def failure(check):
    try:
        check()
    except (Exception, pytest.fail.Exception):
        return traceback.format_exc()
    return None


if __name__ == "__main__":
    json.dump({name: failure(check) for name, check in CHECKS.items()}, sys.stdout)
