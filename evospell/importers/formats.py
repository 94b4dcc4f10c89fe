"""Chooses the reader for a file. A new format is one reader and one line here."""

from collections.abc import Callable
from pathlib import Path

from evospell.importers.bci2000 import read_bci2000
from evospell.importers.board_logs import read_openbci
from evospell.importers.imported import Imported
from evospell.importers.mne_formats import read_with_mne
from evospell.importers.options import ImportOptions
from evospell.importers.sample_tables import read_sample_table
from evospell.importers.wadsworth import read_wadsworth
from evospell.importers.xdf import read_xdf
from hardware.errors import HardwareError
from sessions.bids.downloads import require_content
from sessions.errors import SessionError

Reader = Callable[[Path, ImportOptions], list[Imported]]

# The first of these that the start of a file holds, and failing that its extension
_BY_CONTENT: dict[bytes, Reader] = {b"XDF:": read_xdf, b"HeaderLen=": read_bci2000, b"%OpenBCI": read_openbci}
_BY_EXTENSION: dict[str, Reader] = {
    ".xdfz": read_xdf,
    ".mat": read_wadsworth,
    ".csv": read_sample_table,
    ".tsv": read_sample_table,
    ".txt": read_sample_table,
}


def read_file(path: Path, options: ImportOptions) -> list[Imported]:
    reader = _reader(path)
    try:
        return reader(path, options)
    except (SessionError, HardwareError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in a parser, ours or a library's
        raise SessionError(
            f"{path} is damaged, or is not what its name says ({type(error).__name__}: {error}). "
            "Check that it opens in the program that made it."
        ) from error


def _reader(path: Path) -> Reader:
    require_content(path)
    if not path.exists():
        raise SessionError(f"{path} does not exist. Check the path.")
    if (path / "dataset_description.json").is_file():
        raise SessionError(
            f"{path} is a BIDS dataset already. Give it to train, decode, evaluate or report as it is, "
            "with the same --markers TABLE if its events have other names than Target and NonTarget."
        )
    if path.is_dir():  # some formats that MNE reads are folders
        return read_with_mne
    with path.open("rb") as file:
        start = file.read(64).replace(b"\0", b"")  # which also finds text in UTF-16
    if path.suffix.lower() == ".xdf" and not start.startswith(b"XDF:"):
        raise SessionError(f"{path} does not begin as an XDF file does. Copy it again.")
    by_content = (reader for mark, reader in _BY_CONTENT.items() if mark in start)
    return next(by_content, _BY_EXTENSION.get(path.suffix.lower(), read_with_mne))
