"""Messages are frozen dataclasses in Python, and JSON objects with a ``kind`` between processes."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar, dataclass_transform, get_args

from pydantic import BaseModel, GetPydanticSchema, TypeAdapter

Json = dict[str, Any]

# Annotates a typed dictionary, so that its keys and values are taken without conversion
AS_IT_CAME = GetPydanticSchema(lambda _, schema_of: schema_of(dict))


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Message:
    """Each subclass is a frozen dataclass. Its ``kind`` is its name, unless the class statement gives one.

    A field with the default None is sent only when it has a value.
    """

    kind: ClassVar[str]

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__()
        cls.kind = kind or cls.__name__
        dataclass(frozen=True)(cls)


def json_key(key: str) -> dict[str, str]:
    """The metadata of a field that has another name in JSON."""
    return {"alias": key}


def encode(message: Message) -> Json:
    """One level deep, since the presenter does this between two frames. ``dumps`` does the rest."""
    return {"kind": message.kind, **_fields(message)}


def dumps(values: Json) -> str:
    return json.dumps(values, default=_plain)


def _fields(instance: Any) -> Json:
    return {
        each.metadata.get("alias", each.name): value
        for each in fields(instance)
        if (value := getattr(instance, each.name)) is not None or each.default is not None
    }


def _plain(value: object) -> object:
    if isinstance(value, Message):
        return _fields(value)
    if is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in fields(value)}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Path):
        return str(value)
    raise TypeError(f"A message cannot hold a {type(value).__name__}.")


M = TypeVar("M")


class Codec(Generic[M]):
    """Reads the messages of one channel. Make it as ``codec: Codec[A | B] = Codec(A | B)``."""

    def __init__(self, union: Any) -> None:
        self._adapters: dict[str, TypeAdapter[M]] = {each.kind: TypeAdapter(each) for each in get_args(union)}

    def decode(self, values: Mapping[str, Any]) -> M | None:
        """None for an unknown kind. Unknown fields are ignored, and wrong ones raise ValueError."""
        kind = values.get("kind")
        adapter = self._adapters.get(kind) if isinstance(kind, str) else None
        return adapter.validate_python(values) if adapter else None
