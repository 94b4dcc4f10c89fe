"""One public error for the mistakes that each part reports in its own, and one public warning."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from decoder.errors import DecoderError
from hardware.errors import HardwareError
from paradigms.errors import ParadigmError
from sessions.errors import SessionError


class Error(Exception):
    """Something that the user can mend. The message gives the cause and the remedy."""


class ResultWarning(UserWarning):
    """Why a result may not mean what it seems to. The commands print these as notes."""


@contextmanager
def as_public_error() -> Iterator[None]:
    try:
        yield
    except (DecoderError, HardwareError, ParadigmError, SessionError) as error:
        raise Error(str(error)) from error
    except OSError as error:
        if not error.filename:
            raise Error(str(error)) from error
        raise Error(
            f"{error.filename2 or error.filename} cannot be used: {error.strerror}. Check the path and your "
            "permissions, and that no other program has it open."
        ) from error


def warn_of(notes: Iterable[str | None]) -> None:
    """Only once the work is done and stored: a filter that turns warnings into errors must cost no run."""
    level, frame = 2, sys._getframe(1)  # the warning names the caller's own line
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (
        "evospell",
        "contextlib",
    ):
        level, frame = level + 1, frame.f_back
    for note in dict.fromkeys(filter(None, notes)):
        warnings.warn(note, ResultWarning, stacklevel=level)
