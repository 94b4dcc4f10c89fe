"""The layout of a BCI2000 ``.dat`` file: a header of text, then the signal and the states of each sample."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from sessions.errors import SessionError

Parameters = dict[str, list[str]]

_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_LONGEST_FIRST_LINE = 1024
_MOST = {"HeaderLen": 2**26, "SourceCh": 2**16, "StatevectorLen": 2**16}
_MOST_STATE_BITS = 32
_COMPARED = 64  # samples at each end of a file


@dataclass(frozen=True)
class DatFile:
    parameters: Parameters
    signal: np.ndarray  # (samples, channels), as stored
    states: dict[str, np.ndarray]
    cut: bool  # whether it ends within a sample


def read_dat(path: Path) -> DatFile:
    with path.open("rb") as file:
        length, frame = _sizes(path, file.readline(_LONGEST_FIRST_LINE).decode("latin-1"))
        count, left_over = divmod(path.stat().st_size - length, frame.itemsize)
        if count < 1:
            raise SessionError(f"{path} ends before its first sample. Copy it again.")
        definitions, _, lines = _header(path, file, length).partition("[ Parameter Definition ]")
        frames = np.fromfile(file, frame, count)
    if left_over and _is_shifted(frames, left_over):
        raise SessionError(
            f"{path} has lost or gained bytes among its samples, and what follows them is garbled. "
            "Copy it again."
        )
    found = re.findall(r"^\S+ \S+ (\w+)= *(.*?)(?: //.*)?\r?$", lines, re.MULTILINE)
    parameters = {name: value.split() for name, value in found}
    return DatFile(parameters, frames["signal"], _states(path, definitions, frames["states"]), left_over > 0)


def damaged_header(path: Path, cause: str) -> SessionError:
    return SessionError(f"The header of {path} is damaged: {cause}. Copy the file again.")


def _sizes(path: Path, line: str) -> tuple[int, np.dtype]:
    """The length of the header, and the layout of one sample."""
    stated = dict(re.findall(r"(\w+)=\s*(\S+)", line.replace("StateVectorLength", "StatevectorLen")))
    for name, most in _MOST.items():
        if not (stated.get(name, "").isdecimal() and 0 < int(stated[name]) <= most):
            raise damaged_header(path, f"its first line gives no possible {name}")
    length, channels, state_bytes = (int(stated[name]) for name in _MOST)
    # The first version of the format has neither a number nor a DataFormat.
    if (kind := stated.get("DataFormat", "" if "BCI2000V" in stated else "int16")) not in _DTYPES:
        raise damaged_header(path, f"its DataFormat is none of {', '.join(_DTYPES)}")
    return length, np.dtype([("signal", _DTYPES[kind], (channels,)), ("states", "u1", (state_bytes,))])


def _header(path: Path, file: BinaryIO, length: int) -> str:
    """A length that is off by a byte would turn every sample into another."""
    file.seek(0)
    text, following = file.read(length).rstrip(b" "), file.read(32)  # scripts pad it
    file.seek(length)
    goes_on = not text.endswith((b"\n\r\n", b"\n\n")) and re.match(rb"\r\n|[ -~]{32}", following)
    if goes_on or not text.endswith(b"\n"):
        raise damaged_header(path, "it does not end where HeaderLen says, as after a text editor saved it")
    if b"\0" in text:
        raise damaged_header(path, "part of it is no text")
    return text.decode("latin-1")


def _is_shifted(frames: np.ndarray, left_over: int) -> bool:
    """Whether the last samples line up with the end of the file, as they do not in one that was cut short.

    The bytes of the signal change with nearly every sample and those of the states seldom, which shows where
    in a sample each lies.
    """
    if len(frames) < 16:
        return False
    octets = frames.view(np.uint8).reshape(len(frames), -1)
    span = min(len(frames) // 2, _COMPARED)
    first, last = (np.mean(part[1:] != part[:-1], axis=0) for part in (octets[:span], octets[-span:]))
    return bool(np.abs(np.roll(last, -left_over) - first).sum() < 0.5 * np.abs(last - first).sum())


def _states(path: Path, definitions: str, vectors: np.ndarray) -> dict[str, np.ndarray]:
    states = {}
    for name, *place in re.findall(r"^(\w+) (\d{1,9}) \d+ (\d{1,9}) (\d{1,9})\b", definitions, re.MULTILINE):
        length, byte, bit = map(int, place)
        if length <= _MOST_STATE_BITS:
            if bit > 7 or 8 * byte + bit + length > 8 * vectors.shape[1]:
                raise damaged_header(path, f"the state {name} lies outside the state vector")
            spanned = vectors[:, byte : byte + (bit + length + 7) // 8].astype(np.int64)
            states[name] = (spanned @ 256 ** np.arange(spanned.shape[1]) >> bit) & (2**length - 1)
    return states
