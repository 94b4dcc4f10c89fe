"""What a kind of stimulus is asked to schedule for one selection, and what it answers with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from paradigms.markers import StimulusMarker

Belief = Callable[[], Mapping[str, float] | None]  # the decoder's latest posterior; None without a decoder


@dataclass(frozen=True)
class ScheduleRequest:
    selection: int
    target: str | None
    symbols: Sequence[str]  # of the cells in use
    rate: float  # the screen's, in Hz
    random: Random = field(default_factory=Random)
    belief: Belief = lambda: None
    # In place of the paradigm's own length. Each kind reads the one that it counts in.
    repetitions: int | None = None
    seconds: float | None = None


@dataclass(frozen=True)
class ScheduledStimulus:
    """A stimulus and the darkness after it."""

    marker: StimulusMarker
    on: int  # frames
    off: int
    levels: Callable[[int], np.ndarray]  # frames since onset -> (cells,) brightness from 0 to 1
