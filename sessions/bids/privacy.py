"""Keeps people's names and the paths of this machine out of a dataset."""

import math
import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

_FOLDERS = re.compile(
    r"""(?<![^\s'"(=])  # at the start of a word
    (?: (?:[A-Za-z]:[\\/]+ | \\\\+ | ~/) (?:[^\\/\n'"]+[\\/]+)*  # Windows, a share, or the home folder
      | (?:file://)?/ (?:[\w.][^\\/\n'"]*/)+ )""",
    re.VERBOSE,
)
_IDENTIFYING = re.compile(
    r"((first|last|full|sur|given|family|middle|participant|patient|subject)_?)?name|initials|e_?mail"
    r"|(tele)?phone|address|birth_?(day|date)|date_of_birth|dob"
)


def identifies_a_person(column: str) -> bool:
    return bool(_IDENTIFYING.fullmatch(column))


def publishable(value: Any) -> Any:
    """The value as strict JSON, with every absolute path cut down to its last part."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): publishable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [publishable(item) for item in value]
    if isinstance(value, PurePath) and value.anchor:  # whatever its folders are called
        return value.name
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return _FOLDERS.sub("", str(value)) if isinstance(value, str | PurePath) else value
