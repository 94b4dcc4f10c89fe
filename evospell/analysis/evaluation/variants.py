"""A decoder with its parameters, as the command line names it."""

import json
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

from decoder import registry
from decoder.base import Decoder
from sessions.errors import SessionError


@dataclass(frozen=True)
class Variant:
    name: str
    params: tuple[tuple[str, Any], ...] = ()

    @property
    def label(self) -> str:
        settings = (f"{key}={json.dumps(value).strip(chr(34))}" for key, value in self.params)
        return ":".join([self.name, *settings])

    def create(self, kind: str) -> Decoder:
        return registry.create(self.name, kind, **dict(self.params))


def parse_variants(text: str) -> list[Variant]:
    """``name:key=value:key=value``. Several values, as in ``pca=true,false``, give a variant each."""
    name, _, settings = text.partition(":")
    choices: dict[str, list[Any]] = {}
    key = ""
    for item in filter(None, (part.strip() for part in re.split("[:,]", settings))):
        if "=" in item:
            key, _, item = (part.strip() for part in item.partition("="))
        if not key or not item:
            raise SessionError(
                f"The decoder {text!r} cannot be read. Write NAME:KEY=VALUE, such as pca-cnn:pca=false."
            )
        choices.setdefault(key, []).append(_value(item))
    combinations = product(*choices.values())
    return [Variant(name.strip().lower(), tuple(zip(choices, each, strict=True))) for each in combinations]


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        return text
