"""What MOABB's events mean. Each module has MOABB's name for a paradigm, and ends with ``KIND``."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar

from evospell.importers.imported import Imported
from evospell.importers.mne_formats import annotations_of

Annotation = tuple[int, float, str]  # sample, seconds and label


class MoabbKind(ABC):
    """Made before anything is downloaded, so that it can refuse a dataset early."""

    named: ClassVar[str]  # in a message, with its article

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    def begin_session(self, raws: Sequence[Any]) -> None:  # noqa: B027 - most kinds need nothing
        """Learn what the runs of a session, each an ``mne.io.Raw``, say only together."""

    @abstractmethod
    def add_stimuli(self, run: Imported, raw: Any) -> None:
        """Give the run the events or markers of the ``mne.io.Raw`` that it was made from."""

    def _annotations(self, raw: Any) -> list[Annotation]:
        return [each for each in annotations_of(raw) if each[2] in self._dataset.event_id]


KINDS: dict[str, type[MoabbKind]] = {
    module.name: import_module(f"{__name__}.{module.name}").KIND for module in iter_modules(__path__)
}
