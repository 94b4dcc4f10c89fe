"""Each kind of stimulus in ``events.tsv``. A kind's module has its name, and ends with ``KIND``."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence, Set
from importlib import import_module
from typing import Any, ClassVar, Generic, TypeVar

from decoder import kinds
from decoder.recording import Stimulus
from sessions.bids.columns import Column, Row

Shown = TypeVar("Shown", bound=Stimulus)


class EventKind(ABC, Generic[Shown]):
    """``place`` is where a row stands, for errors. Rows and stimuli are all of this kind, and in order."""

    stimulus_type: type[Shown]
    trial_types: ClassVar[Mapping[str, str]]  # with their descriptions
    # The trial types that also say whether the stimulus was attended. Other programs' labels may give them.
    classes: ClassVar[tuple[str, ...]] = ()
    columns: ClassVar[Mapping[str, Column]] = {}  # that no other kind has; the first brings the rest with it
    one_trial: ClassVar[bool]  # whether each row is a whole selection
    task_description: ClassVar[str]

    # Our own markers

    def trial_type(self, marker: Mapping[str, Any]) -> str:
        return self.stimulus_type.event

    def is_sound(self, marker: Mapping[str, Any]) -> bool:
        """Whether a marker read back from a file can become a row. Its symbols are known to be a list."""
        return True

    # From rows to stimuli

    def may_be_named(self, cells: Mapping[str, str]) -> bool:
        """Whether a row with these cells is of this kind if one of its labels holds the kind's word."""
        return True

    def check_row(self, row: Row, place: str) -> None:
        """Refuse one that lacks what a stimulus needs."""

    @abstractmethod
    def number_selections(self, rows: Sequence[Row]) -> list[int]:
        """The selection of each row, where the table does not number them all."""

    def implied_target(self, selection: Sequence[Row]) -> str | None:
        return None

    def complete(self, row: Row, repetition: int) -> None:
        """Fill in what follows from the row's symbols and target."""

    @abstractmethod
    def stimulus(self, row: Row) -> Shown:
        """From a row whose columns common to all kinds are filled in."""

    def check_durations(self, stimuli: Sequence[Shown], run: str, seconds: float) -> None:
        """Refuse those that cannot be meant in a run of this many seconds."""

    @abstractmethod
    def implausibilities(self, stimuli: Sequence[Shown]) -> list[str]:
        """A sentence for each way in which no speller would have shown these two or more stimuli."""

    # Other programs' markers

    def complete_table(self, meanings: Mapping[str, Row]) -> None:
        """Fill in what the lines of a table of markers say only together. They are keyed by their place."""

    @abstractmethod
    def apply_meaning(self, meaning: Row, trial_type: str | None, duration: float, place: str) -> Row:
        """What a table's line says of one marker, which has this trial type and duration of its own."""

    def joined_type(self, trial_types: Set[str], *, in_parts: bool) -> str | None:
        """That of one stimulus with two markers, which differ in type or, ``in_parts``, in their symbols.

        None if they cannot be of one stimulus.
        """
        return None

    def add_classes(self, rows: Sequence[Row], labels: Sequence[Row], tolerance: float) -> list[Row]:
        """Give rows the class of a label within ``tolerance`` seconds, and return the labels so used."""
        return []


KINDS: dict[str, EventKind[Any]] = {name: import_module(f"{__name__}.{name}").KIND for name in kinds.KINDS}
BY_EVENT = {kind.stimulus_type.event: kind for kind in KINDS.values()}  # by the kind of its marker
BY_TRIAL_TYPE = {trial_type: kind for kind in KINDS.values() for trial_type in kind.trial_types}


def kind_of_rows(rows: Iterable[Row]) -> EventKind[Any] | None:
    """That of the first stimulus among them."""
    return next(
        (BY_TRIAL_TYPE[row["trial_type"]] for row in rows if row["trial_type"] in BY_TRIAL_TYPE), None
    )
