"""Turns YAML into plain values under the guidance of the settings' types, and remembers their lines.

YAML's own guesses are not used, since they make 7 of the label 007 and False of the word no.
"""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import yaml
from pydantic import BaseModel, JsonValue

MAX_DEPTH = 20
MAX_VALUES = 50_000

Place = tuple[str | int, ...]

_NULL = "tag:yaml.org,2002:null"
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_OTHER_SPELLINGS = {"sources": "source", "licence": "license", "colours": "colors", "dim_colour": "dim_color"}


class Refusal(Exception):
    def __init__(self, mark: Any, message: str) -> None:
        super().__init__(message)
        self.line: int = mark.line + 1


class Tree:
    """``values`` are ready for ``model`` to validate. Paths are taken from ``folder``."""

    def __init__(self, text: str, model: type[BaseModel], folder: Path) -> None:
        self.lines: dict[Place, int] = {}
        self._folder = folder
        self._count = 0
        _check_depth(text)
        root = yaml.compose(text, yaml.SafeLoader)
        self.values = {} if root is None else self._convert(root, model, ())

    def _convert(self, node: yaml.Node, annotation: Any, place: Place) -> Any:
        self._count += 1
        if self._count > MAX_VALUES or len(place) > MAX_DEPTH:  # anchors can multiply a small file
            limits = f"{MAX_VALUES:,} values and {MAX_DEPTH} levels"
            raise Refusal(node.start_mark, f"a study holds at most {limits}. Use fewer anchors")
        self.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, annotation, place)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, annotation, (*place, n)) for n, item in enumerate(node.value)]
        return self._scalar(node, list(_leaves(annotation)))

    def _mapping(self, node: yaml.MappingNode, annotation: Any, place: Place) -> dict[str, Any]:
        model = next((leaf for leaf in _leaves(annotation) if _is_model(leaf)), None)
        values, seen = {}, set()
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise Refusal(key_node.start_mark, "a key must be a word. Put text with brackets in quotes")
            key = _field_name(key_node, model) if model else key_node.value.strip()
            if key in seen:
                raise Refusal(key_node.start_mark, f"{key!r} is given twice. Keep one of them")
            seen.add(key)
            self.lines[*place, key] = key_node.start_mark.line + 1
            if not (value_node.tag == _NULL and value_node.value == ""):  # left empty: the default holds
                inner = model.model_fields[key].annotation if model else annotation
                values[key] = self._convert(value_node, inner, (*place, key))
        return values

    def _scalar(self, node: yaml.Node, leaves: list[Any]) -> Any:
        if node.tag == _NULL:
            return None
        text = node.value.strip()
        if Path in leaves and text.lower() not in leaves:  # a setting's own word is no file
            try:
                return self._folder / Path(text.replace("\\", "/")).expanduser()
            except (RuntimeError, ValueError):
                message = f"{text[:60]!r} names no home folder. Begin it with ~/, or write it in full"
                raise Refusal(node.start_mark, message) from None
        if (float in leaves or JsonValue in leaves) and _DECIMAL_COMMA.fullmatch(text):
            if _THOUSANDS.fullmatch(text):
                choices = f"{text.replace(',', '.')} or {text.replace(',', '')}"
                raise Refusal(node.start_mark, f"{text} can be read in two ways. Write {choices}")
            text = text.replace(",", ".")
        if JsonValue in leaves and not getattr(node, "style", None):
            return _guess(text)
        return text.lower() if Literal in leaves else text


def _check_depth(text: str) -> None:
    """Before the tree is built, since building it recurses."""
    depth = 0
    for token in yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
        depth += isinstance(token, yaml.CollectionStartEvent) - isinstance(token, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise Refusal(token.start_mark, f"a study nests at most {MAX_DEPTH} levels. Check the brackets")


def _leaves(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Literal:
        yield from (Literal, *get_args(annotation))
    elif arguments := get_args(annotation):
        for argument in arguments:
            yield from _leaves(argument)
    else:
        yield annotation


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _field_name(node: yaml.ScalarNode, model: type[BaseModel]) -> str:
    key = re.sub(r"[\s-]+", "_", node.value.strip().lower())
    key = _OTHER_SPELLINGS.get(key, key)
    if key in model.model_fields:
        return key
    longer = [name for name in model.model_fields if key in name.split("_")]  # port: serial_port or ip_port
    nearest = " or ".join(map(repr, longer or difflib.get_close_matches(key, model.model_fields, n=1)))
    hint = f"Did you mean {nearest}?" if nearest else f"Here, use: {', '.join(model.model_fields)}"
    raise Refusal(node.start_mark, f"{node.value[:60]!r} is no setting. {hint}")


def _guess(text: str) -> Any:
    """A value whose type only its reader knows, such as a decoder's parameter."""
    if text.lower() in ("true", "false", "yes", "no"):
        return text.lower() in ("true", "yes")
    if re.fullmatch(r"[-+]?(0|[1-9]\d{0,17})", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\d*\.\d+(e[-+]?\d+)?|\d+e[-+]?\d+)", text) else text
