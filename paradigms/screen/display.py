"""Whether this machine can show a window, on which screens, and what to do where it cannot."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from paradigms.desktop import x11
from paradigms.errors import ParadigmError
from paradigms.layout import Color
from paradigms.settings import ScreenSettings

if TYPE_CHECKING:
    from paradigms.desktop.monitors import Monitor
    from paradigms.screen.windows import PsychoPyWindows

_GL_REMEDY = (
    "On Debian or Ubuntu, run: sudo apt-get install libgl1 libgl1-mesa-dri libglu1-mesa libfontconfig1"
    if sys.platform == "linux"
    else "Install the graphics card's own driver, and use no remote desktop"
)
# pyglet's classes by name, because importing them is what fails without OpenGL.
_GL_EXCEPTIONS = {
    "ConfigException",
    "ContextException",
    "GLXInfoException",
    "MissingFunctionException",
    "NoSuchConfigException",
    "WGLInfoException",
}
# pyglet's ImportError and PsychoPy's two RuntimeErrors.
_GL_MESSAGES = re.compile(
    r'Library "(GLU?|fontconfig|freetype)" not found|window configuration is not supported|OpenGL version 2'
)


def display_available() -> bool:
    return sys.platform != "linux" or x11.screen_count() > 0


def describe_screens() -> list[str]:
    """A line for each monitor, as `screen: index` counts them."""
    with _explained_gl_failures():
        monitors = _monitors()
    return [
        f"Screen {index}: {width}x{height} at ({x}, {y}), "
        + (f"{round(rate, 2):g} Hz" if rate else "refresh rate unknown")
        for index, (x, y, width, height, rate) in enumerate(monitors)
    ]


def open_windows(settings: ScreenSettings, background: Color) -> "PsychoPyWindows":
    with _explained_gl_failures():
        monitors = _monitors()
        _check_screens(settings, len(monitors))
        from paradigms.screen.windows import PsychoPyWindows

        return PsychoPyWindows(settings, background, monitors[settings.index].rate)


def _monitors() -> list["Monitor"]:
    if not display_available():
        raise ParadigmError(
            f"There is no display to open a window on (DISPLAY is {os.environ.get('DISPLAY') or 'not set'}). "
            "Start from a desktop, or add --headless. For a virtual display, run: "
            "sudo apt-get install xvfb, and put xvfb-run before the command."
        )
    import pyglet

    pyglet.options["debug_gl"] = False  # read as OpenGL loads; it would double the cost of every call
    from paradigms.desktop.monitors import list_monitors

    if not (monitors := list_monitors()):
        raise ParadigmError(
            "There is no display to open a window on: the system lists no monitor. "
            "Start from a desktop whose monitor is awake, or add --headless."
        )
    return monitors


def _check_screens(settings: ScreenSettings, count: int) -> None:
    """PsychoPy would fall back to the first screen, and only log it."""
    if (highest := max((settings.index, *settings.mirrors))) >= count:
        raise ParadigmError(
            f"There is no screen {highest}: this machine has {', '.join(map(str, range(count)))}. "
            "Change 'index' or 'mirrors' under 'screen', or connect the monitor and extend the desktop to it."
        )


@contextmanager
def _explained_gl_failures() -> Iterator[None]:
    """Give a remedy where OpenGL is missing or unfit. Any other error is a bug, and keeps its traceback."""
    try:
        yield
    except Exception as error:
        kind = type(error).__name__
        if kind in _GL_EXCEPTIONS or _GL_MESSAGES.search(str(error)):
            raise ParadigmError(
                f"No OpenGL window could be opened ({kind}: {error}). {_GL_REMEDY}"
            ) from error
        raise
