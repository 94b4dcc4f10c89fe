"""A trial of flicker."""

from dataclasses import dataclass

from decoder.recording import Trial


@dataclass(frozen=True)
class Flicker(Trial):
    """Every symbol flickers at a frequency and phase of its own."""

    kind = "ssvep"
    event = "flicker"
    columns = ("frequencies", "phases")

    frequencies: tuple[float, ...] = ()  # Hz, in the order of symbols
    phases: tuple[float, ...] = ()  # multiples of π; empty for free-running stimuli


STIMULUS = Flicker
