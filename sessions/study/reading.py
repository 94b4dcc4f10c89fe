"""Reads a study file, and says by line what is wrong with it."""

import os
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from decoder.plugins.plugin import is_file_name
from sessions.errors import SessionError
from sessions.study.settings import FORMAT_VERSION, Study
from sessions.study.yaml_tree import Refusal, Tree
from sessions.text_files import read_text

MAX_BYTES = 256 * 1024


def load_study(path: Path | str) -> Study:
    path = Path(path)
    if not path.is_file():
        raise SessionError(f"There is no study file {path}. Make one with: evospell init")
    return parse_study(read_text(path, limit_bytes=MAX_BYTES), path)


def parse_study(text: str, path: Path) -> Study:
    """The study that ``text`` would be if it were saved as ``path``."""
    text = unicodedata.normalize("NFC", text)  # É is one symbol, also where macOS stores E and an accent
    text = "\n".join(line.rstrip(" \t") for line in text.replace("\N{NO-BREAK SPACE}", " ").split("\n"))
    _check_version(text, path)
    folder = path.absolute().parent
    try:
        tree = Tree(text, Study, folder)
    except Refusal as refusal:
        raise SessionError(f"{path}, line {refusal.line}: {_sentence(str(refusal))}") from refusal
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", "odd characters")
        raise SessionError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: this is not YAML ({problem}). "
            "Indent with spaces, put a space after each colon, and put text with punctuation in quotes."
        ) from error
    if not isinstance(tree.values, dict):
        raise SessionError(f"{path} holds no settings. Start from the file that evospell init writes.")
    try:
        study = Study.model_validate({"dataset": folder / "dataset", **tree.values})
    except ValidationError as error:
        problems = dict.fromkeys(_explain(problem, tree, path) for problem in error.errors()[:5])
        raise SessionError("\n".join(problems)) from error
    if study.decoder and is_file_name(name := study.decoder.name):
        return study.with_decoder(str(folder / os.path.expanduser(name.replace("\\", "/"))), None)  # noqa: PTH111
    return study


def _check_version(text: str, path: Path) -> None:
    """First of all, since a newer file's keys would otherwise be taken for misspellings."""
    found = re.search(r"^version *: *['\"]?(\d{1,9})", text, re.MULTILINE | re.IGNORECASE)
    if found and int(found[1]) > FORMAT_VERSION:
        raise SessionError(
            f"{path} is of version {found[1]}. Upgrade evospell, which reads up to {FORMAT_VERSION}."
        )


def _explain(problem: Mapping[str, Any], tree: Tree, path: Path) -> str:
    place: tuple[str | int, ...] = ()
    for part in problem["loc"]:
        if (*place, part) in tree.lines:
            place = (*place, part)
    key = ".".join(part for part in problem["loc"] if isinstance(part, str))
    if problem["type"] == "value_error":
        what = f"{key}: {problem['ctx']['error']}"
    elif problem["type"] == "missing":
        what = f"{key} is missing or incomplete. The file that evospell init writes shows its form"
    elif problem["type"] == "model_type":
        what = f"{key} needs settings of its own on indented lines below it, not {problem['input']!r:.60}"
    else:
        what = f"{key}: {problem['msg'].removeprefix('Input ')}; it is {problem['input']!r:.60}"
    return f"{path}{f', line {tree.lines[place]}' if place else ''}: {_sentence(what)}"


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
