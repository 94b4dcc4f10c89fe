"""What the kinds share whose every selection is one trial."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar, TypeVar

import numpy as np

from decoder.recording import IDLE, Trial
from sessions.bids.columns import Row
from sessions.bids.kinds import EventKind
from sessions.errors import SessionError

SHORTEST_TRIAL = 0.2  # seconds; a shorter duration is that of a marker
_OVERLAP = 0.1  # seconds by which rounding may make a trial outlast the next one's onset

ShownTrial = TypeVar("ShownTrial", bound=Trial)


class TrialEvents(EventKind[ShownTrial]):
    one_trial = True
    per_symbol: ClassVar[tuple[str, ...]]  # the columns with a value for each symbol; the first is required

    def one_for_each_symbol(self, fields: Mapping[str, Any]) -> bool:
        """Whether a row or a marker has symbols, and as many values in each column of ``per_symbol``."""
        count, first, *others = (len(fields.get(name) or ()) for name in ("symbols", *self.per_symbol))
        return 0 < count == first and all(other in (0, count) for other in others)

    def is_sound(self, marker: Mapping[str, Any]) -> bool:
        listed = all(isinstance(marker.get(name) or [], list) for name in self.per_symbol)
        return listed and self.one_for_each_symbol(marker)

    def may_be_named(self, cells: Mapping[str, str]) -> bool:
        return self.per_symbol[0] in cells  # other programs have their own use for a word such as code

    def check_row(self, row: Row, place: str) -> None:
        if not self.one_for_each_symbol(row):
            raise SessionError(
                f"{place}: a {row['trial_type']} row needs symbols, and one value for each of them in "
                f"{' and '.join(self.per_symbol)}. If it is no such trial, give it the trial_type marker."
            )

    def number_selections(self, rows: Sequence[Row]) -> list[int]:
        return list(range(1, len(rows) + 1))

    def stimulus(self, row: Row) -> ShownTrial:
        """A late last frame may lengthen a trial, but the live decoder knew only its planned length."""
        planned = row["planned_duration"]
        return self.stimulus_type.of(
            row, duration=row["duration"] if planned is None else min(row["duration"], planned)
        )

    def check_durations(self, stimuli: Sequence[ShownTrial], run: str, seconds: float) -> None:
        if (
            not SHORTEST_TRIAL
            <= (usual := float(np.median([trial.duration for trial in stimuli])))
            <= seconds
        ):
            raise SessionError(
                f"The {self.stimulus_type.event} of {run} is said to last {usual:g} s, in {seconds:.1f} s of "
                "EEG. Give its duration in seconds, in events.tsv or in the table of --markers."
            )

    def implausibilities(self, stimuli: Sequence[ShownTrial]) -> list[str]:
        early = [b for a, b in pairwise(stimuli) if b.onset < a.onset + a.duration - _OVERLAP]
        if not early:
            return []
        return [
            f"{len(early)} of {len(stimuli)} trials begin before the one before has ended, the first at "
            f"{early[0].onset:.2f} s. Check their duration, and that each has one marker."
        ]

    def complete_table(self, meanings: Mapping[str, Row]) -> None:
        """Lines that each describe one symbol, the attended one, make up a layout together."""
        first = self.per_symbol[0]
        single = {
            place: line
            for place, line in meanings.items()
            if len(line.get(first, ())) == 1 and len(line.get("symbols", ())) <= 1
        }
        rests = [line for line in meanings.values() if line.get("target") == IDLE and first not in line]
        cells: dict[str, Row] = {}
        for place, line in single.items():
            own = {name: line.get(name, ())[:1] for name in self.per_symbol}
            target = line.get("target", IDLE)
            (symbol,) = line.get("symbols") or (_as_symbol(*line[first]) if target == IDLE else target,)
            if cells.setdefault(symbol, own) != own:
                raise SessionError(f"{place}: {symbol} is shown otherwise above. Give each its own symbol.")
            line.setdefault("target", symbol)
        layout = {
            name: tuple(value for own in cells.values() for value in own[name]) or None
            for name in self.per_symbol
        }
        for line in (*single.values(), *rests) if single else ():
            line.update(layout, symbols=tuple(cells))

    def apply_meaning(self, meaning: Row, trial_type: str | None, duration: float, place: str) -> Row:
        if meaning.get("duration"):
            return meaning
        if duration < SHORTEST_TRIAL:
            raise SessionError(
                f"{place}: a {self.stimulus_type.event} row needs a duration, in seconds, since the marker "
                "has none of its own, or only that of a pulse."
            )
        return meaning | {"duration": duration}


def _as_symbol(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:g}"
