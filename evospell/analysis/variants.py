"""A decoder with its parameters, however the user names it: by text, by file or as an estimator."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from decoder import registry
from decoder.plugins.plugin import EstimatorPlugin, Plugin
from sessions.errors import SessionError

if TYPE_CHECKING:
    from decoder.base import Decoder

_FILE_AND_SETTINGS = re.compile(r"(.*?\.py)(?::(.*))?", re.IGNORECASE | re.DOTALL)  # a path may hold a colon


@dataclass(frozen=True)
class Variant:
    decoder: registry.Named
    params: tuple[tuple[str, Any], ...] = ()
    title: str | None = None  # in place of its own label

    @property
    def plugin(self) -> Plugin | None:
        return self.decoder if isinstance(self.decoder, Plugin) else None

    @property
    def name(self) -> str:
        return self.decoder if isinstance(self.decoder, str) else self.decoder.name

    @property
    def specification(self) -> str:
        settings = (f"{key}={json.dumps(value).strip(chr(34))}" for key, value in self.params)
        return ":".join([self.name, *settings])

    @property
    def label(self) -> str:
        return self.title or self.specification

    def create(self, kind: str) -> "Decoder":
        return registry.create(self.decoder, kind, **dict(self.params))


def all_variants(decoders: Iterable[Any]) -> list[Variant]:
    """Each decoder may come in a pair, after its title. Different ones never share a label."""
    variants = []
    for given in decoders:
        title, decoder = given if isinstance(given, tuple) and len(given) == 2 else (None, given)
        variants += [replace(variant, title=title and str(title)) for variant in parse_variants(decoder)]
    seen: Counter[str] = Counter()
    distinct = []
    for variant in dict.fromkeys(variants):
        seen[variant.label] += 1
        count = seen[variant.label]
        distinct.append(variant if count == 1 else replace(variant, title=f"{variant.label} ({count})"))
    return distinct


def one_variant(decoder: Any) -> Variant:
    variant, *others = parse_variants(decoder)
    if others:
        raise SessionError(f"A model is one decoder. Give each parameter one value, as in {variant.label}.")
    return variant


def split_decoder(text: str) -> tuple[str, str]:
    """The name, and the parameters after its colon."""
    file = _FILE_AND_SETTINGS.fullmatch(text.strip())
    name, settings = (file[1], file[2] or "") if file else text.partition(":")[::2]
    return name.strip(), settings


def parse_variants(decoder: Any) -> list[Variant]:
    """``name:key=value:key=value``. Several values, as in ``pca=true,false``, give a variant each."""
    if not isinstance(decoder, str | Path):
        return [_of_estimator(decoder)]
    text = str(decoder).strip()
    name, settings = split_decoder(text)
    choices: dict[str, list[Any]] = {}
    key = ""
    for item in filter(None, (part.strip() for part in re.split("[:,]", settings))):
        if "=" in item:
            key, _, item = (part.strip() for part in item.partition("="))
        if not key or not item:
            raise SessionError(
                f"The decoder {text!r} cannot be read. Write NAME:KEY=VALUE, such as pca-cnn:pca=false."
            )
        choices.setdefault(key, []).append(_value(item))
    named = registry.find_plugin(name) or name.lower()
    return [Variant(named, tuple(zip(choices, each, strict=True))) for each in product(*choices.values())]


def _of_estimator(estimator: Any) -> Variant:
    from evospell.decoders.base import EpochClassifier  # a live run must start without scikit-learn

    if isinstance(estimator, EpochClassifier) and estimator.band is None:
        return Variant(estimator.kind)  # on continuous EEG, a default needs no epochs cut for it
    if isinstance(estimator, type) or not hasattr(estimator, "fit"):
        raise SessionError(
            f"{estimator!r:.60} is no decoder. Give a name, a plug-in's FILE.py, or an instance of a "
            "scikit-learn classifier."
        )
    steps = [step for _, step in getattr(estimator, "steps", [("", estimator)]) if hasattr(step, "fit")]
    return Variant(EstimatorPlugin("+".join(type(step).__name__ for step in steps), estimator))


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower())
    except ValueError:
        return text
