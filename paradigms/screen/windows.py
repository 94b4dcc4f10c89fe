"""The PsychoPy window and its mirrors. Importing this needs a display."""

import gc
import sys
from contextlib import ExitStack

import pyglet
from PIL import Image
from psychopy import logging, visual
from pyglet import gl
from pyglet.window import key

from paradigms.desktop.priority import raised_priority
from paradigms.desktop.screensaver import inhibit_screensaver
from paradigms.layout import Color
from paradigms.screen import cocoa
from paradigms.screen.painter import Painter
from paradigms.screen.sprites import Picture
from paradigms.settings import ScreenSettings

_KEYS = {key.SPACE: "space", key.ESCAPE: "escape"}


class PsychoPyWindows:
    def __init__(self, settings: ScreenSettings, background: Color, mode_rate: float | None) -> None:
        logging.console.setLevel(logging.CRITICAL)  # it writes to standard output
        self.mode_rate = mode_rate  # Hz of the main screen's display mode, where known
        self._pressed: list[str] = []
        self._picture: Picture = ()
        self._stale = True  # the windows may not show that picture
        self._drawn = False  # the back buffers hold it
        self._synced = True
        self.windows: list[visual.Window] = []  # the mirrors, then the main window
        self._held = ExitStack()
        try:
            self._held.enter_context(inhibit_screensaver())
            for index in settings.mirrors:
                self._open(settings, index, background, main=False)
            self._open(settings, settings.index, background, main=True)
            # Last, or the threads that the driver starts would inherit it.
            self.priority_raised = self._held.enter_context(raised_priority())
        except BaseException:
            self.close()
            raise
        sizes = [(int(window.size[0]), int(window.size[1])) for window in self.windows]
        self.size = sizes[-1]
        self._painters = [Painter(self.size, size) for size in sizes]
        gc.freeze()  # a full collection over all that PsychoPy has loaded would take several frames

    def unsync(self) -> None:
        """Stop waiting for the screen. A frame like the last is then neither drawn nor swapped."""
        self._synced = False
        for window in self.windows:
            _disable_vsync(window)

    def draw(self, picture: Picture) -> None:
        self._drawn = self._synced or self._stale or picture != self._picture
        self._picture, self._stale = picture, False
        if self._drawn:
            for window, painter in zip(self.windows, self._painters, strict=True):
                window.backend.setCurrent()
                painter.draw(picture)

    def flip(self) -> None:
        if self._drawn:
            for window in self.windows:
                window.flip()

    def keys(self) -> list[str]:
        for window in self.windows:
            window.winHandle.dispatch_events()
        pressed, self._pressed = self._pressed, []
        return pressed

    def screenshot(self) -> Image.Image:
        """The latest picture, drawn again: not every driver lets the front buffer be read."""
        window = self.windows[-1]
        window.backend.setCurrent()
        self._painters[-1].draw(self._picture)
        window.getMovieFrame(buffer="back")
        window.clearBuffer()
        return window.movieFrames.pop()

    def close(self) -> None:
        with self._held:
            while self.windows:
                self.windows.pop().close()

    def _open(self, settings: ScreenSettings, index: int, background: Color, *, main: bool) -> None:
        if sys.platform == "linux":  # on Windows, pyglet needs a current context to choose a pixel format
            gl.current_context = None  # pyglet would share with it, which fails across X screens
        window = visual.Window(
            size=settings.size,
            screen=index,
            fullscr=settings.fullscreen,
            allowGUI=not settings.fullscreen,
            color=background,
            colorSpace="rgb255",
            units="pix",
            winType="pyglet",
            title="evospell",
            waitBlanking=main,
            checkTiming=False,
            autoLog=False,
        )
        self.windows.append(window)
        window.winHandle.push_handlers(
            on_key_press=self._on_key,
            on_close=self._on_close,
            on_expose=self._on_expose,
            on_resize=self._on_resize,
        )
        if not main:  # waiting for each screen in turn would divide the frame rate
            _disable_vsync(window)
        cocoa.drop_silent_display_link(window)
        if sys.platform == "darwin":
            cocoa.update_frame_buffer_size(window)
        gl.glEnable(gl.GL_BLEND)
        window.flip()

    def _on_key(self, symbol: int, modifiers: int) -> bool:
        if symbol in _KEYS:
            self._pressed.append(_KEYS[symbol])
        return pyglet.event.EVENT_HANDLED

    def _on_close(self) -> bool:
        return self._on_key(key.ESCAPE, 0)

    def _on_expose(self) -> None:
        self._stale = True

    def _on_resize(self, width: int, height: int) -> bool:
        """PsychoPy's handler would set the viewport of whichever window is current."""
        self._stale = True
        return pyglet.event.EVENT_HANDLED


def _disable_vsync(window: visual.Window) -> None:
    """PsychoPy turns it on for every window, whatever `waitBlanking` says."""
    window.backend.setCurrent()
    window.winHandle.set_vsync(False)
    cocoa.drop_display_link(window)
