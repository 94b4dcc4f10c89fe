"""SSVEP: one row for each trial, with the frequency and phase of every symbol."""

from collections.abc import Mapping
from typing import Any, ClassVar

from decoder.recording import IDLE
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
    task_description = (
        "SSVEP speller: symbols flicker at their own frequencies, and the participant looks at one."
    )

    def is_sound(self, marker: Mapping[str, Any]) -> bool:
        phases = marker.get("phases")
        return (
            _are_numbers(marker.get("frequencies"), above=1 / _LARGEST)
            and (phases is None or _are_numbers(phases, above=-_LARGEST))
            and _one_for_each_symbol(marker)
        )

    def check_row(self, row: Row, place: str) -> None:
        if not _one_for_each_symbol(row):
            raise SessionError(
                f"{place}: a flicker row needs symbols, and one frequency for each of them. "
                "Phases are one for each symbol too, or n/a."
            )
        if (lowest := min(row["frequencies"])) <= 0:
            raise SessionError(f"{place}: nothing flickers at {lowest:g} Hz. Give frequencies above 0.")

    def complete_table(self, meanings: Mapping[str, Row]) -> None:
        """Lines that each give one frequency, the attended one, make up a layout together."""
        single = {
            place: line
            for place, line in meanings.items()
            if len(line.get("frequencies", ())) == 1 and len(line.get("symbols", ())) <= 1
        }
        rests = [
            line for line in meanings.values() if line.get("target") == IDLE and "frequencies" not in line
        ]
        cells: dict[str, tuple[float, tuple[float, ...]]] = {}
        for place, line in single.items():
            (frequency,), phases = line["frequencies"], line.get("phases", ())[:1]
            target = line.get("target", IDLE)
            (symbol,) = line.get("symbols") or (f"{frequency:g}" if target == IDLE else target,)
            if cells.setdefault(symbol, (frequency, phases)) != (frequency, phases):
                raise SessionError(f"{place}: {symbol} flickers otherwise above. Give each its own symbol.")
            line.setdefault("target", symbol)
        frequencies = tuple(hertz for hertz, _ in cells.values())
        phases = tuple(phase for _, own in cells.values() for phase in own)
        for line in (*single.values(), *rests) if single else ():
            line.update(symbols=tuple(cells), frequencies=frequencies, phases=phases or None)


def _one_for_each_symbol(fields: Mapping[str, Any]) -> bool:
    count, frequencies, phases = (
        len(fields.get(name) or ()) for name in ("symbols", "frequencies", "phases")
    )
    return 0 < count == frequencies and phases in (0, count)


def _are_numbers(values: Any, above: float) -> bool:
    return isinstance(values, list) and all(type(v) in (int, float) and above < v < _LARGEST for v in values)


KIND = FlickerEvents()
