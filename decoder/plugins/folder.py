"""The modules of a plug-in's folder, kept apart from those of any other plug-in."""

import importlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

MODULE = "evospell_plugin"  # under its own name, a decoder.py would hide our package
OUR_PACKAGES = frozenset({"assets", "decoder", "evospell", "hardware", "paradigms", "sessions"})


class PluginFolder:
    """Two plug-ins may each have a ``settings.py``, and either may be edited between two calls of a script.

    So each imports its neighbours afresh, and they are in ``sys.modules`` only while it runs. An installed
    library comes before a neighbour, so that a plug-in may be called ``torch.py``.
    """

    def __init__(self, path: Path) -> None:
        importlib.invalidate_caches()
        self.module = ModuleType(MODULE)
        self.module.__file__ = str(path)
        self._folder = str(path.parent)
        files = {file.stem for file in path.parent.glob("*.py")}
        self._packages = {file.parent.name for file in path.parent.glob("*/*.py")}
        beside = files | self._packages
        self.hidden = sorted(files & OUR_PACKAGES - {path.stem})  # by our packages of those names
        self._names = {MODULE, *(name for name in beside - OUR_PACKAGES if not _is_library(name))}
        self._modules = {MODULE: self.module}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """What Python's import asks of a finder."""
        return PathFinder.find_spec(name, [self._folder]) if name in self._names else None

    @contextmanager
    def active(self) -> Iterator[None]:
        if self in sys.meta_path:
            yield
            return
        others, wrote_no_bytecode = self._swap(self._modules), sys.dont_write_bytecode
        sys.meta_path.insert(0, self)
        sys.dont_write_bytecode = True  # bytecode would miss an edit within the same second
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_no_bytecode
            sys.meta_path.remove(self)
            self._modules = self._swap(others)

    def _swap(self, modules: dict[str, ModuleType]) -> dict[str, ModuleType]:
        present = [name for name in self._names if name in sys.modules]
        if self._packages or set(present) - {MODULE}:  # a search for submodules can take longer than a score
            present = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        taken = {name: sys.modules.pop(name) for name in present}
        sys.modules.update(modules)
        return taken


def _is_library(name: str) -> bool:
    installed = [place for place in sys.path if Path(place).name in ("site-packages", "dist-packages")]
    return name in (*sys.stdlib_module_names, "__main__") or PathFinder.find_spec(name, installed) is not None
