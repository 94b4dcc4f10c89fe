"""A brain-computer speller for EEG labs. These names are all of its public Python API."""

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
