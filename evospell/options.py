"""An option is declared once, as a field. Commands and Python functions get their parameters from it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, ValidationError
from pydantic.fields import FieldInfo

from decoder.evidence.options import AS_LIVE, Options
from evospell.errors import Error

R = TypeVar("R")
T = TypeVar("T")
Describe = Callable[[str, FieldInfo], Parameter | None]  # None leaves an option out


@dataclass(frozen=True)
class Flag:
    """How the command line spells an option, where its name does not say."""

    names: tuple[str, ...] = ()
    metavar: str | None = None
    commas: bool = False  # several values come in one argument, and not in repeats of the flag
    python_only: bool = False


def _several(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") and value.ndim else [value] if _single(value) else value


def _single(value: Any) -> bool:
    return isinstance(value, str) or not hasattr(value, "__iter__")


Several = Annotated[tuple[T, ...], BeforeValidator(_several)]  # one value alone will do


def flag_of(field: FieldInfo) -> Flag:
    return next((item for item in field.metadata if isinstance(item, Flag)), Flag())


def default_of(field: FieldInfo) -> Any:
    """None stands for an option that was not given."""
    return None if AS_LIVE in field.metadata or field.default == () else field.default


def with_options(
    describe: Describe, spell: Callable[[str, FieldInfo], str]
) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """Replace a function's parameter ``options`` by one keyword for each field of its type.

    ``spell`` gives an option's name as the user wrote it, for errors.
    """

    def decorate(function: Callable[..., R]) -> Callable[..., R]:
        signature, model = inspect.signature(function), function.__annotations__["options"]
        fields = model.model_fields
        added = [each for name, field in fields.items() if (each := describe(name, field))]
        own = [each for each in signature.parameters.values() if each.name != "options"]
        parameters = sorted(
            [*own, *added], key=lambda each: (each.kind, each.default is not Parameter.empty, each in own)
        )
        expanded = signature.replace(parameters=parameters)

        @wraps(function)
        def call(*args: Any, **kwargs: Any) -> R:
            try:
                given = expanded.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            chosen = {name: given.pop(name) for name in fields if name in given}
            return function(**given, options=_checked(model, chosen, spell))

        call.__signature__ = expanded  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return call

    return decorate


def _checked(
    model: type[Options], chosen: Mapping[str, Any], spell: Callable[[str, FieldInfo], str]
) -> Options:
    given = {name: value for name, value in chosen.items() if value is not None}
    for name, value in given.items():
        if isinstance(value, str) and flag_of(model.model_fields[name]).commas:
            given[name] = [item.strip() for item in value.split(",") if item.strip()]
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        name, demand = str(problem["loc"][0]), problem["msg"].split(", unable")[0].removeprefix("Input ")
        raise Error(
            f"{spell(name, model.model_fields[name])} {demand}, not {problem['input']!r:.60}."
        ) from None


def keywords(positional: tuple[str, ...] = ()) -> Callable[[Callable[..., R]], Callable[..., R]]:
    """For the Python API. The options' descriptions join the docstring."""

    def describe(name: str, field: FieldInfo) -> Parameter:
        kind = Parameter.POSITIONAL_OR_KEYWORD if name in positional else Parameter.KEYWORD_ONLY
        return Parameter(name, kind, default=default_of(field))

    def decorate(function: Callable[..., R]) -> Callable[..., R]:
        expanded = with_options(describe, lambda name, field: name)(function)
        fields = function.__annotations__["options"].model_fields
        listed = "".join(f"{name}\n    {field.description}\n" for name, field in fields.items())
        expanded.__doc__ = f"{inspect.getdoc(function)}\n\nOther Parameters\n----------------\n{listed}"
        return expanded

    return decorate
