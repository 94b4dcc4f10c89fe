"""Our packages have plain names, so a lab's ``decoder.py`` beside its script is imported in their place."""

import re
import sys
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import TracebackType

PACKAGES = ("assets", "decoder", "hardware", "paradigms", "sessions")
_ROOT = Path(__file__).resolve().parents[1]


def refuse_shadows() -> None:
    """Raise ImportError, before any of them is imported, if another module has the name of one.

    A plug-in may have: it is named by its path, and never imported.
    """
    if _run_as_command() and sys.path and Path(sys.path[0]).resolve() == Path.cwd().resolve() != _ROOT:
        del sys.path[0]  # python -m put the working folder there, and the command needs nothing from it
    for name in PACKAGES:
        if not (found := _location(name)) or found.resolve() == _ROOT / name:
            continue
        if name not in sys.modules and _is_plugin(found):
            _import_ours(name, found)
        else:
            error = ImportError(
                f"{found} hides evospell's own package '{name}'. Rename it, for example to "
                f"my_{found.name}, and run again."
            )
            _show_without_traceback(error)
            raise error


def _is_plugin(path: Path) -> bool:
    return path.is_file() and re.search(rb"^def build\(", path.read_bytes(), re.MULTILINE) is not None


def _import_ours(name: str, plugin: Path) -> None:
    spec = PathFinder.find_spec(name, [str(_ROOT)])
    assert spec and spec.loader
    sys.modules[name] = package = module_from_spec(spec)
    spec.loader.exec_module(package)

    def explain(attribute: str) -> None:
        if attribute == "build":
            raise ImportError(
                f"'{name}' is evospell's own package, so {plugin} cannot be imported. Name it by its path, "
                f"as in decoder='{plugin.name}', or rename it."
            )
        raise AttributeError(f"module '{name}' has no attribute '{attribute}'")

    vars(package)["__getattr__"] = explain


def _run_as_command() -> bool:
    """While ``python -m NAME`` imports the package, the first argument is still ``-m``."""
    named = sys.orig_argv[-len(sys.argv)] if sys.argv[:1] == ["-m"] else ""
    return named.endswith("evospell")


def _location(name: str) -> Path | None:
    """The file or folder that an import of that name gives."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place) if place else None


def _show_without_traceback(error: ImportError) -> None:
    usual = sys.excepthook

    def show(kind: type[BaseException], raised: BaseException, traceback: TracebackType | None) -> None:
        if raised is error:
            print(f"Error: {error}", file=sys.stderr)
        else:
            usual(kind, raised, traceback)

    sys.excepthook = show
