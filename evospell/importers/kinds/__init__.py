"""What MOABB's annotations mean. Each module has MOABB's name for a paradigm, and ends with ``KIND``."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar

from evospell.importers.imported import Imported

Annotation = tuple[int, float, str]  # sample, seconds and label


class MoabbKind(ABC):
    """Made before anything is downloaded, so that it can refuse a dataset early."""

    named: ClassVar[str]  # in a message, with its article

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    @abstractmethod
    def add_stimuli(self, run: Imported, annotations: Sequence[Annotation]) -> None:
        """Give the run its events or markers."""


KINDS: dict[str, type[MoabbKind]] = {
    module.name: import_module(f"{__name__}.{module.name}").KIND for module in iter_modules(__path__)
}
