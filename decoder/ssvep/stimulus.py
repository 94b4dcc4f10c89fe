"""A trial of flicker, and the frequencies that tell its symbols apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from decoder.recording import Classes, Trial

FREQUENCY_TOLERANCE = 0.05  # Hz: how far the flicker on any screen may be from the frequency asked for


@dataclass(frozen=True)
class Flicker(Trial):
    """Every symbol flickers at a frequency and phase of its own."""

    kind = "ssvep"
    event = "flicker"
    columns = ("frequencies", "phases")

    frequencies: tuple[float, ...] = ()  # Hz, in the order of symbols
    phases: tuple[float, ...] = ()  # multiples of π; empty for free-running stimuli

    def shown_like(self, other: Self) -> bool:
        classes = Frequencies(self.frequencies)
        ours, theirs = (dict(zip(t.symbols, classes.of_symbols(t), strict=True)) for t in (self, other))
        return ours == theirs


@dataclass(frozen=True)
class Frequencies(Classes):
    frequencies: tuple[float, ...]  # Hz, of each class
    phases: tuple[float, ...] = ()  # multiples of π; empty where the flicker runs freely, or phase is unknown

    def __len__(self) -> int:
        return len(self.frequencies)

    def of_symbols(self, trial: Flicker) -> list[int | None]:
        return self.nearest(trial.frequencies)

    def nearest(self, frequencies: Sequence[float]) -> list[int | None]:
        """The class that flickers at each frequency, if there is one."""
        if tuple(frequencies) == self.frequencies:
            return list(range(len(self)))  # classes that share a frequency differ in phase
        distance = np.abs(np.subtract.outer(frequencies, self.frequencies))
        return [int(row.argmin()) if row.min() <= FREQUENCY_TOLERANCE else None for row in distance]

    def describe(self, indices: Sequence[int]) -> str:
        return ", ".join(f"{self.frequencies[index]:g}" for index in indices) + " Hz"


STIMULUS = Flicker
