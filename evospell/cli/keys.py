"""Single keys from the terminal, with no Enter after them and no waiting."""

import os
import re
import sys
from contextlib import ExitStack, suppress

_NAMES = {"\x1b": "escape", " ": "space", "\r": "enter", "\n": "enter", "y": "y", "Y": "y"}
# Arrow and function keys begin with Escape on POSIX, and with a prefix of their own on Windows.
_SEQUENCES = re.compile("\x1b\\[[0-?]*[ -/]*[@-~]|\x1bO.|[\x00\xe0].", re.DOTALL)


class TerminalKeys:
    def __init__(self) -> None:
        self._wanted = self._open = False
        self._restore = ExitStack()

    def open(self) -> bool:
        """Whether standard input is a terminal that someone can type in."""
        self._wanted, self._open = True, _take_keys(self._restore)
        return self._open

    def close(self) -> None:
        self._wanted = self._open = False
        self._restore.close()

    def pressed(self) -> list[str]:
        """Each escape, space, enter and y since the last call."""
        if self._wanted and not self._open:  # a background job may have been brought to the front
            self.open()
        typed = _SEQUENCES.sub("", _read()) if self._open else ""
        return [_NAMES[key] for key in typed if key in _NAMES]


if sys.platform == "win32":
    import ctypes
    import msvcrt

    def _take_keys(restore: ExitStack) -> bool:
        """``isatty`` holds for NUL too. Only a console has a mode."""
        try:
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(0))
        except OSError:
            return False
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))

    def _read() -> str:
        typed = ""
        while msvcrt.kbhit():
            typed += msvcrt.getwch()
        return typed

else:
    import select
    import termios
    import tty

    def _take_keys(restore: ExitStack) -> bool:
        if not os.isatty(0) or _in_background():
            return False
        before = termios.tcgetattr(0)
        _single_keys()
        termios.tcflush(0, termios.TCIFLUSH)  # what was typed ahead confirms nothing

        @restore.callback
        def give_back() -> None:
            if not _in_background():
                with suppress(termios.error):  # the terminal has been closed
                    termios.tcsetattr(0, termios.TCSAFLUSH, before)

        return True

    def _single_keys() -> None:
        tty.setcbreak(0, termios.TCSANOW)
        mode = termios.tcgetattr(0)
        mode[tty.IFLAG] &= ~termios.IXON  # Ctrl-S would block our output, and with it Escape
        termios.tcsetattr(0, termios.TCSANOW, mode)

    def _in_background() -> bool:
        """The system suspends a job that touches its terminal from there, and with it the run."""
        try:
            return os.tcgetpgrp(0) != os.getpgrp()
        except OSError:  # not its controlling terminal, so there is no such rule
            return False

    def _read() -> str:
        with suppress(OSError, termios.error):
            if _in_background():
                return ""
            if termios.tcgetattr(0)[tty.LFLAG] & termios.ICANON:  # the shell's mode, after Ctrl-Z and fg
                _single_keys()
            if select.select([0], [], [], 0)[0]:
                return os.read(0, 1024).decode("ascii", errors="ignore").replace("\0", "")
        return ""
