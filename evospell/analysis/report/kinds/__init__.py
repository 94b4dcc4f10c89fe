"""Each kind of stimulus in the report. A kind's module has its name, and ends with ``KIND``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from matplotlib.figure import Figure

from decoder import kinds
from decoder.recording import Stimulus

Shown = TypeVar("Shown", bound=Stimulus)


class ResponseAverages(ABC, Generic[Shown]):
    """One visit's mean responses to one kind of stimulus."""

    @abstractmethod
    def add(
        self, stimuli: Sequence[Shown], rate: float, channel: str, trace: np.ndarray, lost: np.ndarray
    ) -> None:
        """One channel of one run: (samples,) µV with the gaps bridged, and where they are."""

    @abstractmethod
    def figures(self) -> list[tuple[Figure, str]]:
        """Each with its caption. Empty if nothing was added."""


class ReportKind(ABC, Generic[Shown]):
    """Sentences have no full stop. ``paradigm`` is a sidecar's, with durations as they were shown."""

    averages_type: ClassVar[type[ResponseAverages[Any]]]
    paper_score: ClassVar[str]  # a paper's rule chose "the symbol with the largest" of this
    posterior_clause: ClassVar[str] = ""  # what follows "chosen by evospell's posterior"
    decoder_methods: ClassVar[Mapping[str, str]] = {}  # by a decoder's name, what follows "That decoder is"

    @abstractmethod
    def describe_settings(self, paradigm: Mapping[str, Any], *, decoded: bool) -> str:
        """The stimuli of a run that we recorded."""

    @abstractmethod
    def describe_stimuli(self, stimuli: Sequence[Shown]) -> str:
        """Those of any other run, as far as its events tell. Empty if they tell nothing."""

    @abstractmethod
    def full_length(self, paradigm: Mapping[str, Any], repetitions: int | None) -> str:
        """Of a selection, with its unit. ``repetitions`` are the calibration's, if it has its own."""


def contrast_clause(paradigm: Mapping[str, Any]) -> str:
    """Empty at full contrast, which is also that of the runs from before the setting."""
    contrast = paradigm.get("contrast", 1)
    return f", at {100 * contrast:.3g}% contrast" if contrast < 1 else ""


KINDS: dict[str, ReportKind[Any]] = {name: import_module(f"{__name__}.{name}").KIND for name in kinds.KINDS}
