"""Arrays and JSON in one zip file, which can be read without running any of it."""

import hashlib
import io
import json
import math
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from decoder.errors import DecoderError

MAX_BYTES = 2**30  # unpacked; the largest network takes a few dozen megabytes
MAX_JSON_BYTES = 2**24
MAX_ARRAYS = 10_000
MAX_DEPTH = 32

_DOCUMENT = "model.json"
_ARRAY = "$array"
_CHECKSUM = "sha256"
_NUMERIC_OR_TEXT = "biufcU"


def write_archive(path: Path, document: dict[str, Any]) -> None:
    """Write nested dicts and lists of JSON values and arrays."""
    arrays: list[np.ndarray] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.kind not in _NUMERIC_OR_TEXT:
            raise TypeError(f"A model holds only arrays and JSON values, not {type(value).__name__}")
        arrays.append(value)
        return {_ARRAY: f"arrays/{len(arrays) - 1}.npy"}

    plain = json.loads(json.dumps(document, default=encode))
    contents = {f"arrays/{number}.npy": _format_array(array) for number, array in enumerate(arrays)}
    text = json.dumps({**plain, _CHECKSUM: _checksum(plain, contents.values())}, indent=1)
    if (
        len(contents) >= MAX_ARRAYS
        or len(text) > MAX_JSON_BYTES
        or sum(map(len, contents.values())) > MAX_BYTES
    ):
        raise DecoderError(
            "The model is too large to be stored. Use a smaller one, or fewer channels or runs."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {_DOCUMENT: text.encode(), **contents}.items():
            archive.writestr(zipfile.ZipInfo(name), content)


def read_archive(path: Path) -> dict[str, Any]:
    """The document with its arrays back in place. Damage raises whatever the zip or JSON reader finds."""
    _check_limit(path, path.stat().st_size, MAX_BYTES, "bytes")
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        _check_limit(path, len(members), MAX_ARRAYS, "arrays")
        _check_limit(path, sum(member.file_size for member in members), MAX_BYTES, "bytes")
        _check_limit(path, archive.getinfo(_DOCUMENT).file_size, MAX_JSON_BYTES, "bytes of JSON")
        unread, contents = set(archive.namelist()), []

        def restore(value: Any, depth: int) -> Any:
            _check_limit(path, depth, MAX_DEPTH, "levels of nesting")
            if isinstance(value, list):
                return [restore(item, depth + 1) for item in value]
            if not isinstance(value, dict):
                return value
            if _ARRAY in value:
                unread.remove(value[_ARRAY])  # once each, or the size limit would mean nothing
                contents.append(archive.read(value[_ARRAY]))
                return _parse_array(contents[-1])
            return {key: restore(item, depth + 1) for key, item in value.items()}

        plain = json.loads(archive.read(_DOCUMENT))
        stated = plain.pop(_CHECKSUM, None)  # the first release wrote none
        document = restore(plain, 0)
    if stated is not None and stated != _checksum(plain, contents):
        raise DecoderError(
            f"{path} was changed after it was trained, so its results could not be trusted. "
            "Copy it afresh, or make a new one with evospell train."
        )
    return document


def _checksum(plain: dict[str, Any], contents: Iterable[bytes]) -> str:
    """The zip's own checksums are made anew by any program that edits a member."""
    digest = hashlib.sha256(json.dumps(plain).encode())
    for content in contents:
        digest.update(content)
    return digest.hexdigest()


def _format_array(array: np.ndarray) -> bytes:
    np.lib.format.write_array(file := io.BytesIO(), array, version=(1, 0), allow_pickle=False)
    return file.getvalue()


def _parse_array(content: bytes) -> np.ndarray:
    """The header is checked against the content before anything is allocated."""
    file = io.BytesIO(content)
    np.lib.format.read_magic(file)
    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    if dtype.kind not in _NUMERIC_OR_TEXT or math.prod(shape) * dtype.itemsize != len(content) - file.tell():
        raise ValueError("an array's header does not fit its content")
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)


def _check_limit(path: Path, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise DecoderError(
            f"{path} holds more than {limit:,} {what}, which no model does. "
            "Give a file made by evospell train."
        )
