"""What a kind of stimulus is asked to schedule for one selection, and what it answers with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random

import numpy as np

from paradigms.markers import StimulusMarker


@dataclass(frozen=True)
class CountedPosterior:
    probabilities: Mapping[str, float]  # by symbol, given that one is attended
    # How many of the selection's flashes it holds. One under way counts as the share of its evidence in.
    flashes: float = 0.0


Belief = Callable[[], CountedPosterior | None]  # the decoder's latest; None without a decoder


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
