"""Finds a plug-in, and runs its code so that any failure is put down to it."""

import copy
import hashlib
import importlib
import inspect
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any, ClassVar

from decoder.errors import DecoderError
from decoder.plugins.folder import PluginFolder

ENTRY_POINTS = "evospell.decoders"
WISHES = ("KIND", "BAND", "EPOCH", "SFREQ")


class PluginError(DecoderError):
    """A plug-in failed, or cannot be used as it is."""


@dataclass(frozen=True)
class Plugin(ABC):
    name: str  # in models, tables and messages

    @abstractmethod
    def namespace(self) -> Any:
        """What has ``build`` as an attribute, and any of the ``WISHES``."""

    @property
    @abstractmethod
    def origin(self) -> dict[str, str]:
        """For the record, in a model. Nothing is ever loaded by it."""

    def build(self, params: Mapping[str, Any], facts: Mapping[str, Any]) -> Any:
        """An unfitted classifier. ``build`` is given those ``facts`` about its epochs that it names."""
        build = getattr(self.namespace(), "build", None)
        if not callable(build):
            raise self.refusal(
                "has no function build. Give it one: def build(**params), which returns a classifier"
            )
        with self.running("building its classifier"):
            named = self.arguments()
            estimator = build(**{key: value for key, value in facts.items() if key in named}, **params)
        methods = ("decision_function", "predict_proba", "predict")
        if isinstance(estimator, type) or not (
            hasattr(estimator, "fit") and any(hasattr(type(estimator), method) for method in methods)
        ):
            raise self.refusal(
                f"gives {estimator!r:.60}, which is no classifier. It must give an object with fit, and with "
                "decision_function or predict_proba"
            )
        # One that was made at the top of the file would be shared by all folds, and leak their labels.
        with suppress(Exception):
            estimator = copy.deepcopy(estimator)
        return estimator

    def arguments(self) -> set[str]:
        """The names that ``build`` takes."""
        return set(inspect.signature(self.namespace().build).parameters)

    def refusal(self, problem: str) -> PluginError:
        return PluginError(f"The plug-in {self.name} {problem}.")

    @contextmanager
    def running(self, doing: str) -> Iterator[None]:
        """What it prints goes to standard error, since standard output may have to be one JSON object."""
        try:
            with redirect_stdout(sys.stderr), self._surroundings():
                yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            cause = " ".join(str(error).split())[:500].rstrip(".")
            problem = f"failed while {doing}{self._place(error)}: {type(error).__name__}"
            raise self.refusal((f"{problem}: {cause}" if cause else problem) + self._hint(error)) from error

    def _surroundings(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _hint(self, error: BaseException) -> str:
        return ""

    def _place(self, error: BaseException) -> str:
        return ""


@dataclass(frozen=True)
class FilePlugin(Plugin):
    path: Path

    def namespace(self) -> ModuleType:
        return self._module

    @property
    def origin(self) -> dict[str, str]:
        return {"from": "file", "sha256": hashlib.sha256(self._source).hexdigest()}

    def __getstate__(self) -> dict[str, Any]:
        """Another process loads it for itself."""
        return {"name": self.name, "path": self.path, "_source": self._source}

    @cached_property
    def _source(self) -> bytes:
        """As it was first read, so that an edit in the middle of a run changes nothing."""
        try:
            return self.path.read_bytes()
        except OSError as error:
            raise self.refusal(f"cannot be read at {self.path}: {error.strerror}. Check the path") from error

    @cached_property
    def _folder(self) -> PluginFolder:
        return PluginFolder(self.path)

    @cached_property
    def _module(self) -> ModuleType:
        source, module = self._source, self._folder.module
        with self.running("loading"):
            exec(compile(source, str(self.path), "exec", dont_inherit=True), vars(module))
        return module

    def _surroundings(self) -> AbstractContextManager[None]:
        return self._folder.active()

    def _hint(self, error: BaseException) -> str:
        hidden = [name for name in self._folder.hidden if f"'{name}" in str(error)]
        return f". Rename the {hidden[0]}.py beside it: evospell has a package of that name" if hidden else ""

    def _place(self, error: BaseException) -> str:
        lines = [
            at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(self.path)
        ]
        return f", at line {lines[-1]}" if lines else ""


@dataclass(frozen=True)
class InstalledPlugin(Plugin):
    target: str  # MODULE, or MODULE:FUNCTION in place of its build

    @property
    def origin(self) -> dict[str, str]:
        return {"from": "package", "target": self.target}

    def namespace(self) -> Any:
        module_name, _, function = self.target.partition(":")
        with self.running("loading"):
            module = importlib.import_module(module_name.strip())
            return SimpleNamespace(
                **{**vars(module), "build": getattr(module, function.strip() or "build", None)}
            )


@dataclass(frozen=True, eq=False)
class EstimatorPlugin(Plugin):
    """An estimator that a script hands over. It is cloned, and never fitted itself."""

    estimator: Any

    __eq__, __hash__ = object.__eq__, object.__hash__  # two estimators of one name are two plug-ins
    ORIGIN: ClassVar[dict[str, str]] = {"from": "script"}

    @property
    def origin(self) -> dict[str, str]:
        return self.ORIGIN

    def namespace(self) -> Any:
        from sklearn.base import clone

        def build(**params: Any) -> Any:
            estimator = clone(self.estimator, safe=False)
            return estimator.set_params(**params) if params else estimator

        with self.running("listing its parameters"):
            steps = parameters(self.estimator).values()
        # A clone keeps only the parameters, and not the wishes that were set on the object.
        wishes = {
            name: vars(step)[name]
            for step in reversed(steps)
            for name in WISHES
            if name in getattr(step, "__dict__", ())
        }
        return SimpleNamespace(build=build, **wishes)


def parameters(estimator: Any) -> dict[str, Any]:
    """Its own and those of its steps, and itself under the empty name."""
    return {"": estimator, **(estimator.get_params(deep=True) if hasattr(estimator, "get_params") else {})}


def unset_parameters(estimator: Any) -> dict[str, str]:
    """Those that are left at None: from the name that ``set_params`` takes to the step's own name for it."""
    return {name: name.split("__")[-1] for name, value in parameters(estimator).items() if value is None}


def is_file_name(name: str) -> bool:
    return name.lower().endswith(".py")


def installed_plugins() -> dict[str, InstalledPlugin]:
    """Those that packages register. None of them is imported."""
    points = metadata.entry_points(group=ENTRY_POINTS)
    return {point.name.lower(): InstalledPlugin(point.name.lower(), point.value) for point in points}
