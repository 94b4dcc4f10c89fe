"""Makes a command's flags from the fields of its options."""

import inspect
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from pydantic.fields import FieldInfo
from typer import Argument, Option

from evospell.options import default_of, flag_of, with_options

Dataset = Annotated[Path, Argument(help="A BIDS dataset.", show_default=False)]
Subjects = Annotated[list[str], Option("--subject", help="The subject's label. Give several for a group.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]


def _spell(name: str, field: FieldInfo) -> str:
    return next(iter(flag_of(field).names), "--" + name.replace("_", "-"))


def _describe(name: str, field: FieldInfo) -> inspect.Parameter | None:
    flag, default = flag_of(field), default_of(field)
    if flag.python_only:
        return None
    kind: Any = _plain_type(field.annotation)
    if get_origin(field.annotation) is tuple:
        kind, default = str if flag.commas else list[kind], None
    # A switch whose default is open gets a --no- form too.
    names = () if kind is bool and default is None else flag.names or (_spell(name, field),)
    option = Option(*names, metavar=flag.metavar, help=field.description)
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind | None, option]
    )


def _plain_type(annotation: Any) -> type:
    """What the command line parses a value as. The field checks the rest."""
    if annotation in (bool, int, float, Path):
        return annotation
    inner = get_args(annotation)
    return _plain_type(inner[0]) if inner else str


flags = with_options(_describe, _spell)
