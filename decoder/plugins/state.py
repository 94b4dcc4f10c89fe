"""A fitted estimator as arrays and JSON, and back, without running anything that a file names.

The estimator becomes a table of nodes, each of which refers only to earlier ones. Restoring makes plain
containers, arrays and tensors. Of objects it makes only scikit-learn estimators and torch modules, whose
classes the plug-in's own imports must have defined, and it calls no constructor. A function, or any other
object, can only be one that the plug-in's ``build`` has just made again, as a parameter.
"""

import importlib
import sys
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from decoder.plugins.plugin import parameters

Node = list[Any]  # a tag, and what it needs

_SEQUENCES: dict[str, type] = {"list": list, "tuple": tuple, "set": set}
_MAPPINGS: dict[str, type] = {"dict": dict, "OrderedDict": OrderedDict}
_PLAIN = (type(None), bool, int, float, str)
# For a plug-in that imports these only inside its fit
_LIBRARIES = {"torch": "torch.nn", "pyriemann": "pyriemann", "mne": "mne.decoding"}


class Unstorable(Exception):
    """A value that is no array, container or estimator."""


class UnknownClass(Exception):
    """A stored class that nothing has defined."""


def store(estimator: Any) -> list[Node]:
    """The nodes, the estimator's last. An attribute that is unstorable is left out: check the result."""
    writer = _Writer(estimator)
    writer.add(estimator)
    return writer.nodes


def restore(nodes: list[Node], unfitted: Any) -> Any:
    """``unfitted`` is what the plug-in builds now."""
    given = parameters(unfitted)
    values: list[Any] = []
    for tag, *content in nodes:
        values.append(_restore_node(tag, content, values, given))
    return values[-1]


class _Writer:
    def __init__(self, estimator: Any) -> None:
        self.nodes: list[Node] = []
        given = parameters(estimator)
        self._given = {id(value): name for name, value in given.items()}
        self._built = {type(value) for value in given.values()}
        self._written: dict[int, tuple[int, Any]] = {}  # by id; holding the value keeps its id its own
        self._open: set[int] = set()

    def add(self, value: Any) -> int:
        if id(value) in self._open:
            raise Unstorable
        if id(value) not in self._written:
            self._open.add(id(value))
            try:
                node = self._node(value)
            finally:
                self._open.remove(id(value))
            self.nodes.append(node)
            self._written[id(value)] = len(self.nodes) - 1, value
        return self._written[id(value)][0]

    def _node(self, value: Any) -> Node:
        kind, torch = type(value), sys.modules.get("torch")
        if kind in _PLAIN:
            return ["plain", value]
        if kind in _SEQUENCES.values():
            return [kind.__name__, [self.add(item) for item in value]]
        if kind in _MAPPINGS.values():
            return [kind.__name__, [[self.add(key), self.add(item)] for key, item in value.items()]]
        if kind is np.ndarray and value.dtype == object:
            return ["objects", list(value.shape), [self.add(item) for item in value.flat]]
        if (kind is np.ndarray or isinstance(value, np.generic)) and value.dtype.kind in "biufcU":
            return ["array" if kind is np.ndarray else "scalar", np.array(value, order="A")]
        if torch and isinstance(value, torch.Tensor):
            try:
                array = value.detach().cpu().numpy().copy()
            except (TypeError, RuntimeError) as error:
                raise Unstorable from error
            return ["parameter" if isinstance(value, torch.nn.Parameter) else "tensor", array]
        built = kind in self._built
        # A class that is defined inside fit will not exist when the model is opened.
        if _is_restorable(kind, given=built) and (
            built or "<locals>" not in kind.__qualname__.removeprefix("build.<locals>")
        ):
            return ["object", _class_name(kind), self._attributes(value)]
        if id(value) in self._given:
            return ["given", self._given[id(value)]]
        raise Unstorable

    def _attributes(self, value: Any) -> dict[str, int]:
        stored = {}
        for name, item in vars(value).items():
            with suppress(Unstorable):  # an optimiser, say, which scoring does not need
                stored[name] = self.add(item)
        return {
            f".{name}": index for name, index in stored.items()
        }  # no name can pass for a mark of the file


def _restore_node(tag: str, content: list[Any], values: list[Any], given: dict[str, Any]) -> Any:
    match tag:
        case "plain" | "array":
            return content[0]
        case "scalar":
            return content[0][()]
        case "given":
            return given[content[0]]
        case "objects":
            items = np.empty(len(content[1]), object)
            for position, index in enumerate(content[1]):
                items[position] = values[index]
            return items.reshape(content[0])
        case "tensor" | "parameter":
            import torch

            tensor = torch.from_numpy(content[0].copy())
            return tensor if tag == "tensor" else torch.nn.Parameter(tensor, requires_grad=False)
        case "object":
            kind = _find_class(content[0], given)
            made: Any = object.__new__(kind)
            attributes = {name[1:]: values[index] for name, index in content[1].items()}
            # Others' __setstate__ may unpickle. That of torch's own layers only rebuilds their caches.
            if kind.__module__.startswith("torch.nn.modules."):
                made.__setstate__(attributes)
            else:
                vars(made).update(attributes)
            return made
    if tag in _MAPPINGS:
        return _MAPPINGS[tag]((values[key], values[item]) for key, item in content[0])
    return _SEQUENCES[tag](values[index] for index in content[0])


def _bases() -> tuple[type, ...]:
    torch = sys.modules.get("torch")
    return (BaseEstimator, torch.nn.Module) if torch else (BaseEstimator,)


def _is_restorable(kind: type, *, given: bool = False) -> bool:
    """A step that ``build`` made needs no base class. Torch's compiled modules hold code."""
    if kind.__module__.startswith("torch.") and not kind.__module__.startswith("torch.nn.modules."):
        return False
    return (given and hasattr(kind, "fit")) or issubclass(kind, _bases())


def _class_name(kind: type) -> str:
    return f"{kind.__module__}:{kind.__qualname__}"


def _subclasses(kind: type) -> Iterator[type]:
    subclasses: list[type] = type.__subclasses__(kind)
    for subclass in subclasses:
        yield subclass
        yield from _subclasses(subclass)


def _find_class(name: str, given: dict[str, Any]) -> type:
    """Among those that ``build`` used, or else the latest definition of that name."""
    built = [kind for kind in map(type, given.values()) if _is_restorable(kind, given=True)]
    if found := [kind for kind in built if _class_name(kind) == name]:
        return found[0]
    for attempt in range(2):
        if attempt:
            _import_library(name.partition(":")[0].partition(".")[0])
        found = [kind for base in _bases() for kind in _subclasses(base) if _class_name(kind) == name]
        if found := sorted(filter(_is_restorable, found), key=_is_current):
            return found[-1]
    raise UnknownClass(name)


def _is_current(kind: type) -> bool:
    """Another plug-in, or this one before an edit, may have left a class of the same name."""
    return getattr(sys.modules.get(kind.__module__), kind.__qualname__, None) is kind


def _import_library(package: str) -> None:
    if package == "sklearn":
        from sklearn.utils import all_estimators

        all_estimators()
    elif package in _LIBRARIES:
        with suppress(ImportError):
            importlib.import_module(_LIBRARIES[package])
