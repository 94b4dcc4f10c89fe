"""The kinds of stimulus. Each module here is one kind, named as studies name it, and ends with `KIND`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from paradigms.durations import check_durations
from paradigms.layout import Layout
from paradigms.markers import StimulusMarker
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.matrix import SpellerMatrix

Settings = TypeVar("Settings", bound=Layout)


class PlannedFlashes(NamedTuple):
    """None where the kind has no flashes, or the order leaves it open."""

    spacing: float | None = None  # seconds from onset to onset
    flash: float | None = None  # seconds
    lit: float | None = None  # the share of the symbols that a flash lights


class ParadigmKind(ABC, Generic[Settings]):
    """What one kind of stimulus makes of a paradigm's settings. It needs no window."""

    settings_type: ClassVar[type[Layout]]  # its keys of a study file, and their checks
    matrix_type: ClassVar[type[SpellerMatrix]]  # its look
    # The settings that shape the response, beside the timing that events.tsv gives
    response_settings: ClassVar[tuple[str, ...]]
    # Whether a selection is one trial, which shows every cell and can be stopped at any frame
    one_trial: ClassVar[bool]
    # For the kinds of the first release, whose study files may hold each other's keys
    allows_stray_keys: ClassVar[bool] = False

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def durations(self) -> dict[str, float]:
        """The settings that are rounded to whole frames, in seconds."""

    @abstractmethod
    def schedule(self, request: ScheduleRequest) -> Iterator[ScheduledStimulus]:
        """One selection's stimuli. Each is drawn when the one before it has been shown."""

    @property
    def steered(self) -> bool:
        """Whether the stimuli follow the decoder's belief."""
        return False

    def check_rate(self, rate: float) -> None:
        """Refuse what a screen that refreshes at `rate` Hz cannot show."""
        check_durations(self.durations, rate)

    def check_photodiode(self) -> None:
        """Refuse settings under which a photodiode could not tell one stimulus from the next."""

    def check_decoding(self, window: float | None, *, calibrated: bool) -> None:
        """Refuse cells that no decoder could tell apart in a fixed `window`, or without a calibration."""

    def planned_flashes(self) -> PlannedFlashes:
        return PlannedFlashes()

    def planned_marker(self, rate: float = 60.0) -> StimulusMarker:
        """A marker like those that will be sent on a screen that refreshes at `rate` Hz."""
        symbols = self.shown_symbols(self.settings.symbols)
        return next(self.schedule(ScheduleRequest(1, None, symbols, rate))).marker

    def shown_symbols(self, offered: Sequence[str]) -> tuple[str, ...]:
        """A trial shows empty completions too, or calibration would not teach the model their stimuli."""
        empty = len(self.settings.cells) - len(offered) if self.one_trial else 0
        return (*offered, *(f"({number + 1})" for number in range(empty)))


KINDS: dict[str, type[ParadigmKind[Any]]] = {
    module.name: import_module(f"{__name__}.{module.name}").KIND for module in iter_modules(__path__)
}


def kind_of(paradigm: Layout) -> ParadigmKind[Any]:
    return KINDS[paradigm.kind](paradigm)
