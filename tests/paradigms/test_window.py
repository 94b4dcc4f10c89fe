import json
import os
import shutil
import sys

import numpy as np
import pytest
from filelock import FileLock

from tests.paradigms.children import needs_x11, run_python, set_mode, x_server
from tests.paradigms.window_checks import CHECKS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "darwin", reason="these expect no Retina scaling"),
]

OPEN_A_WINDOW = """
from paradigms.errors import ParadigmError
from paradigms.screen.display import display_available, open_windows
from paradigms.settings import ScreenSettings
try:
    open_windows(ScreenSettings(), (0, 0, 0))
except ParadigmError as error:
    print(display_available(), error)
"""
HIDE_GLU = """
import ctypes
load = ctypes.CDLL.__init__
ctypes.CDLL.__init__ = lambda s, name, *a, **k: load(s, "absent" if "GLU" in str(name) else name, *a, **k)
"""


MIRROR = """
import os
from PIL import ImageGrab
from tests.paradigms.window_checks import window_rig
rig = window_rig("rowcol", {"background": [0, 0, 60]}, fullscreen=True, index=1, mirrors=[0])
print(rig.presenter.timing()["mode_refresh_rate"])
rig.presenter.hold(cue="H")
for screen, window in enumerate(rig.surface.windows):
    window.winHandle.get_location()
    image = ImageGrab.grab(xdisplay=f"{os.environ['DISPLAY']}.{screen}")
    print(*image.getchannel("R").point(lambda red: 255 * (red > 200)).getbbox())
"""


@pytest.fixture(scope="module")
def failures(display, tmp_path_factory):
    """Being JSON, the output also shows that PsychoPy prints nothing of its own. All workers share it."""
    own = tmp_path_factory.getbasetemp()
    output = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "window_checks.json"
    with FileLock(output.with_suffix(".lock")):
        if not output.exists():
            output.write_text(run_python(["-m", "tests.paradigms.window_checks"], display), encoding="utf-8")
    return json.loads(output.read_text(encoding="utf-8"))


@pytest.mark.parametrize("check", CHECKS)
def test_window(check, failures):
    if "without_vertical_sync" in check and sys.platform != "linux":
        pytest.skip("only Xvfb is sure to lack vertical sync")
    if "real_keys" in check and sys.platform == "linux" and not shutil.which("xdotool"):
        pytest.skip("xdotool is absent: sudo apt-get install xdotool")
    assert failures[check] is None, failures[check]


@needs_x11
def test_a_missing_display_is_named_with_its_remedy():
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    said = run_python(["-c", OPEN_A_WINDOW], environment)
    assert said.startswith("False There is no display") and "--headless" in said and "install xvfb" in said


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere GLU is part of the system")
def test_a_missing_graphics_library_is_named_with_its_remedy(display):
    said = run_python(["-c", HIDE_GLU + OPEN_A_WINDOW], display)
    assert said.startswith("True No OpenGL window") and "GLU" in said and "install libgl1" in said


@needs_x11
def test_a_display_without_opengl_is_named_with_its_remedy():
    with x_server("400x300", options=["-extension", "GLX"]) as environment:
        said = run_python(["-c", OPEN_A_WINDOW], environment)
    assert said.startswith("True No OpenGL window") and "GLX" in said and "install libgl1" in said


@needs_x11
def test_separate_x_screens_have_their_own_mode_and_a_larger_mirror_is_enlarged_and_centred():
    with x_server("1000x600", "400x300") as environment:
        set_mode(environment, 0, 60)
        set_mode(environment, 1, 144)
        mode_rate, *edges = run_python(["-c", MIRROR], environment).split()
    mirrored, cue = np.array(edges, dtype=int).reshape(2, 4)
    assert mirrored == pytest.approx(2 * cue + [100, 0, 100, 0], abs=2)
    assert float(mode_rate) == pytest.approx(144)
