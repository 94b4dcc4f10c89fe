"""What every importer is given, and what it gives back."""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from sessions.bids import gaps
from sessions.bids.columns import Row
from sessions.bids.events import event_row
from sessions.bids.markers.marker import Marker
from sessions.errors import SessionError

_RATES = (0.5, 200_000.0)  # Hz


@dataclass(kw_only=True)
class Imported:
    """One run, as its file holds it. Trigger lines stay among the channels, where they are found later."""

    format: str
    data: np.ndarray  # (channels, samples) float32 in the file's own unit; NaN where samples were lost
    rate: float
    scale: np.ndarray | float | None  # µV per unit, for all channels or for each; None if not stated
    channels: list[str] | None = None  # None if not stated
    types: list[str] | None = None  # in the file's own words; None if not stated
    units: list[str] | None = None  # likewise
    extras: frozenset[int] = frozenset()  # rows that are stored only if --aux or --eeg names them
    spare: tuple[str, ...] = ()  # channels that are no EEG, on an input like its electrodes'
    events: list[Row] = field(default_factory=list)  # where the format says what they mean
    markers: list[Marker] = field(default_factory=list)  # where it does not
    timed: bool = False  # whether the file's own clock was searched for lost samples
    bad_channels: dict[str, str] = field(default_factory=dict)
    mains: float | None = None
    acquired: datetime | None = None
    session: str | None = None
    simulated: bool = False
    notes: list[str] = field(default_factory=list)  # told to the user, and kept in the sidecar

    def __post_init__(self) -> None:
        """At once, since the search for gaps sizes its windows by the rate."""
        if not _RATES[0] <= self.rate <= _RATES[1]:
            raise SessionError(
                f"The file has {self.rate:g} samples a second, which is no rate of EEG. Check that it holds "
                "the raw signal, and that its header is whole."
            )

    @property
    def names(self) -> list[str]:
        own = self.channels or [f"EEG{number + 1}" for number in range(len(self.data))]
        return [" ".join(name.split()) for name in own]

    def leave_out(self, what: str, names: list[str], remedy: str = "") -> None:
        if names:
            self.notes.append(f"{what} left out: {', '.join(names)}. {remedy}".strip())

    def open_gaps(self, lost: np.ndarray, *, events_count_gaps: bool = False) -> np.ndarray:
        """Put ``lost[i]`` samples of NaN before sample i, and return where each kept sample then lies."""
        before = gaps.sample_numbers(lost * events_count_gaps)
        lost, notes = gaps.bounded(lost, self.rate, len(self.data))
        numbers = gaps.sample_numbers(lost)
        self.data = gaps.spread(self.data, numbers)
        self.notes += notes
        self.timed = True
        if lost.any():
            samples = [marker.sample for marker in self.markers] + [row["sample"] for row in self.events]
            moved = iter(gaps.moved(np.array(samples, np.int64), before, numbers).tolist())
            self.markers = [replace(marker, sample=next(moved)) for marker in self.markers]
            self.events = [
                row | event_row(next(moved), self.rate, duration=row["duration"]) for row in self.events
            ]
        return numbers

    def note_cuts(self, samples: list[int]) -> None:
        """Where the recording is broken for a time that the file does not give."""
        if not samples:
            return
        note = "The recording is cut here, for an unknown time"
        self.events += [event_row(at, self.rate, trial_type="BAD_segment", note=note) for at in samples]
        times = ", ".join(f"{sample / self.rate:.2f}" for sample in samples[:5]) + ", …" * (len(samples) > 5)
        self.notes.append(
            f"The recording is cut at {times} s, and the file does not say for how long. A response that "
            "spans a cut is not whole."
        )
