"""SSVEP: one row for each trial, with the frequency and phase of every symbol."""

from collections.abc import Mapping
from typing import Any, ClassVar

from decoder.ssvep.stimulus import Flicker
from sessions.bids.columns import NUMBERS, Column, Row
from sessions.bids.kinds.trials import TrialEvents
from sessions.errors import SessionError

FLICKER = Flicker.event
_LARGEST = 1e12  # of a frequency or phase in an undamaged marker


class FlickerEvents(TrialEvents[Flicker]):
    stimulus_type = Flicker
    trial_types: ClassVar = {FLICKER: "An SSVEP trial: every symbol flickers at its own frequency"}
    columns: ClassVar = {
        "frequencies": Column("Flicker frequencies in Hz, in the order of symbols", NUMBERS),
        "phases": Column("Flicker phases in multiples of pi, in the order of symbols", NUMBERS),
    }
    per_symbol = ("frequencies", "phases")
    task_description = (
        "SSVEP speller: symbols flicker at their own frequencies, and the participant looks at one."
    )

    def is_sound(self, marker: Mapping[str, Any]) -> bool:
        phases = marker.get("phases")
        return (
            _are_numbers(marker.get("frequencies"), above=1 / _LARGEST)
            and (phases is None or _are_numbers(phases, above=-_LARGEST))
            and super().is_sound(marker)
        )

    def may_be_named(self, cells: Mapping[str, str]) -> bool:
        return True  # the word means nothing else

    def check_row(self, row: Row, place: str) -> None:
        if not self.one_for_each_symbol(row):
            raise SessionError(
                f"{place}: a flicker row needs symbols, and one frequency for each of them. "
                "Phases are one for each symbol too, or n/a."
            )
        if (lowest := min(row["frequencies"])) <= 0:
            raise SessionError(f"{place}: nothing flickers at {lowest:g} Hz. Give frequencies above 0.")


def _are_numbers(values: Any, above: float) -> bool:
    return isinstance(values, list) and all(type(v) in (int, float) and above < v < _LARGEST for v in values)


KIND = FlickerEvents()
