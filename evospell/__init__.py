"""A brain-computer speller for EEG labs. These names, and ``decoders``, are all of its public Python API."""

from evospell.shadowing import refuse_shadows as _refuse_shadows

_refuse_shadows()

from evospell.api import decode, evaluate, import_file, report, run, train  # noqa: E402
from evospell.errors import Error, ResultWarning  # noqa: E402
from evospell.reading import read_epochs, read_raw  # noqa: E402

__all__ = [
    "Error",
    "ResultWarning",
    "decode",
    "evaluate",
    "import_file",
    "read_epochs",
    "read_raw",
    "report",
    "run",
    "train",
]


def __getattr__(name: str) -> object:
    """``evospell.decoders`` needs scikit-learn, which is too slow to load for every command."""
    if name != "decoders":
        raise AttributeError(f"module 'evospell' has no attribute {name!r}")
    from importlib import import_module

    return import_module("evospell.decoders")
