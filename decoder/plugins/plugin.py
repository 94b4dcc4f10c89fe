"""Finds a plug-in, and runs its code so that any failure is put down to it."""

import hashlib
import importlib
import inspect
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

from decoder.errors import DecoderError

ENTRY_POINTS = "evospell.decoders"
FILE_MODULE = "evospell_plugin_"  # and a digest: under its own name, a decoder.py would hide our package


class PluginError(DecoderError):
    """A plug-in failed, or cannot be used as it is."""


@dataclass(frozen=True)
class Plugin(ABC):
    name: str  # in models, tables and messages

    @abstractmethod
    def namespace(self) -> Any:
        """What has ``build`` as an attribute, and any of ``KIND``, ``BAND``, ``EPOCH`` and ``SFREQ``."""

    @property
    def digest(self) -> str | None:
        """The SHA-256 of its source, where it is a file."""
        return None

    def build(self, params: Mapping[str, Any], facts: Mapping[str, Any]) -> Any:
        """An unfitted classifier. ``build`` is given those ``facts`` about its epochs that it names."""
        build = getattr(self.namespace(), "build", None)
        if not callable(build):
            raise self.refusal(
                "has no function build. Give it one: def build(**params), which returns a classifier"
            )
        with self.running("building its classifier"):
            named = inspect.signature(build).parameters
            estimator = build(**{key: value for key, value in facts.items() if key in named}, **params)
        methods = ("decision_function", "predict_proba", "predict")
        if isinstance(estimator, type) or not (
            hasattr(estimator, "fit") and any(hasattr(type(estimator), method) for method in methods)
        ):
            raise self.refusal(
                f"gives {estimator!r:.60}, which is no classifier. It must give an object with fit, and with "
                "decision_function or predict_proba"
            )
        return estimator

    def refusal(self, problem: str) -> PluginError:
        return PluginError(f"The plug-in {self.name} {problem}.")

    @contextmanager
    def running(self, doing: str) -> Iterator[None]:
        """What it prints goes to standard error, since standard output may have to be one JSON object."""
        try:
            with redirect_stdout(sys.stderr):
                yield
        except PluginError:
            raise
        except (Exception, SystemExit) as error:
            cause = " ".join(str(error).split())[:500].rstrip(".")
            problem = f"failed while {doing}{self._place(error)}: {type(error).__name__}"
            raise self.refusal(f"{problem}: {cause}" if cause else problem) from error

    def _place(self, error: BaseException) -> str:
        return ""


@dataclass(frozen=True)
class FilePlugin(Plugin):
    path: Path

    def namespace(self) -> ModuleType:
        source = self._source()
        with self.running("loading"):
            return _run_file(self.path, source)

    @property
    def digest(self) -> str:
        return hashlib.sha256(self._source()).hexdigest()

    def _source(self) -> bytes:
        """As it was first read, so that an edit in the middle of a run changes nothing."""
        if "_read" not in vars(self):
            try:
                vars(self)["_read"] = self.path.read_bytes()
            except OSError as error:
                raise self.refusal(
                    f"cannot be read at {self.path}: {error.strerror}. Check the path"
                ) from error
        return vars(self)["_read"]

    def _place(self, error: BaseException) -> str:
        lines = [
            at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(self.path)
        ]
        return f", at line {lines[-1]}" if lines else ""


@dataclass(frozen=True)
class InstalledPlugin(Plugin):
    target: str  # MODULE, or MODULE:FUNCTION in place of its build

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

    def namespace(self) -> Any:
        from sklearn.base import clone

        def build(**params: Any) -> Any:
            estimator = clone(self.estimator, safe=False)
            return estimator.set_params(**params) if params else estimator

        return SimpleNamespace(build=build)


def is_file_name(name: str) -> bool:
    return name.lower().endswith(".py")


def installed_plugins() -> dict[str, InstalledPlugin]:
    """Those that packages register. None of them is imported."""
    points = metadata.entry_points(group=ENTRY_POINTS)
    return {point.name.lower(): InstalledPlugin(point.name.lower(), point.value) for point in points}


@cache
def _run_file(path: Path, source: bytes) -> ModuleType:
    """From the source and not from cached bytecode, which misses an edit within the same second."""
    module = ModuleType(FILE_MODULE + hashlib.sha256(bytes(path) + source).hexdigest()[:12])
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # for the modules beside it; last, so that they hide nothing
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module
