"""What docs/architecture.md promises of the source."""

import ast
import re
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from decoder.kinds import KINDS, STIMULUS_TYPES

ROOT = Path(__file__).parents[1]
PACKAGES = ("paradigms", "hardware", "decoder", "sessions", "evospell")
TREES = {
    path.relative_to(ROOT): ast.parse(path.read_text(encoding="utf-8"))
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def test_no_modules_import_each_other_in_a_circle():
    grimp = pytest.importorskip("grimp", reason="import-linter is absent")
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) > 200


def test_only_a_kinds_own_modules_ask_for_it():
    names = {*KINDS, *(stimulus.event for stimulus in STIMULUS_TYPES.values())}
    types = {stimulus.__name__ for stimulus in STIMULUS_TYPES.values()}

    def asks(node):
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "isinstance":
            return any(getattr(part, "id", "") in types for part in ast.walk(node.args[1]))
        constants = (part for part in ast.walk(node) if isinstance(part, ast.Constant))
        return isinstance(node, ast.Compare | ast.MatchValue) and any(
            part.value in names for part in constants
        )

    asking = {path for path, tree in TREES.items() if any(map(asks, ast.walk(tree)))}
    own = {path for path in asking if {*path.parts, path.stem} & set(KINDS)}
    assert own and asking == own


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_has_the_modules_that_the_manual_lists(kind):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| ([^|]*) \| `(\w+)` \| `(\S*KIND\S*)`", page, re.MULTILINE)
    classes = {node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef)}
    assert len(rows) > 9 and {interface for _, interface, _ in rows} <= classes
    assert all(
        (ROOT / path.replace("KIND", kind)).is_file() for what, _, path in rows if "optional" not in what
    )


def test_no_name_stands_for_two_classes():
    places = defaultdict(list)
    for path, tree in TREES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                places[node.name].append(str(path))
    assert {name: paths for name, paths in places.items() if len(paths) > 1} == {}


def test_the_manual_names_no_file_that_is_gone():
    known = {path.as_posix() for path in TREES} | {
        path.relative_to(ROOT).as_posix() for path in ROOT.glob("[bte]*/**/*.py")
    }
    pages = "".join(
        page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    )
    named = {name for name in re.findall(r"`(\w+/[\w/]+\.py)`", pages) if "KIND" not in name}
    assert (
        len(named) > 20 and [name for name in named if not any(path.endswith(name) for path in known)] == []
    )
