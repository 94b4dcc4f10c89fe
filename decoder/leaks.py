"""Find channels that carry the labels, by what they hold: a trigger line, a button or a light sensor.

A decoder that is given one scores perfectly on noise. Each test looks for something that no brain does.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoder.epoching import epoching_of
from decoder.recording import Recording, Stimulus
from decoder.signal.leak_tests import AFTER, BEFORE, FEWEST_TRIALS, ChannelEpochs

_MOST_OF_A_CLASS = 300  # stimuli, which bounds the time that a long run takes


@dataclass(frozen=True)
class Leaks:
    channels: tuple[tuple[str, str], ...] = ()  # those that give the labels away, and how
    everywhere: str | None = None  # how all the others do, one by one or together

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.channels]

    def __or__(self, other: "Leaks") -> "Leaks":
        return Leaks(tuple(dict(other.channels + self.channels).items()), self.everywhere or other.everywhere)

    @property
    def warning(self) -> str | None:
        """Where leaving channels out does not help."""
        return self.everywhere and (
            f"The result is not to be trusted: the EEG as a whole carries the labels ({self.everywhere}). "
            "Check that the events are not late against it, and that no trigger line leaks into it or is "
            "part of its reference."
        )

    def notes(self) -> list[str]:
        notes = [f"{name} carries the labels, and is left out: {how}." for name, how in self.channels]
        return notes + ([self.warning] if self.warning else [])


def find_leaks(recording: Recording) -> Leaks:
    labels = [stimulus.label or "" for stimulus in recording.stimuli]
    trials = _trials(recording, labels)
    if len(trials) < FEWEST_TRIALS:
        return Leaks()
    stimuli = [recording.stimuli[index] for index in trials]
    y = np.unique(np.take(labels, trials), return_inverse=True)[1]
    rate, names = recording.signal.rate, recording.signal.channels
    found = [_leak(channel, rate, stimuli, y) for channel in recording.data]
    if all(found):
        return Leaks(everywhere=found[0])
    channels = tuple((name, how) for name, how in zip(names, found, strict=True) if how)
    # Crosstalk that is too weak to show in one channel adds up in their mean.
    rest = [row for row, how in zip(recording.data, found, strict=True) if not how and np.isfinite(row).any()]
    adds_up = len(rest) > 1 and epoching_of(recording.kind).crosstalk
    together = adds_up and _leak(sum(rest[1:], rest[0]), rate, stimuli, y)
    return Leaks(channels, together or None)


def without_channels(recording: Recording, names: Collection[str]) -> Recording:
    rows = [row for row, name in enumerate(recording.signal.channels) if name not in names]
    if len(rows) in (0, len(recording.data)):
        return recording
    channels = tuple(recording.signal.channels[row] for row in rows)
    return replace(recording, signal=replace(recording.signal, channels=channels), data=recording.data[rows])


def _trials(recording: Recording, labels: Sequence[str]) -> list[int]:
    """The labelled stimuli within the EEG; of a large class, some from all over the run."""
    rate, samples = recording.signal.rate, recording.data.shape[1]
    classes: dict[str, list[int]] = {}
    for index, (stimulus, label) in enumerate(zip(recording.stimuli, labels, strict=True)):
        if label and (BEFORE + 0.1) * rate < stimulus.sample < samples - (AFTER + 0.1) * rate:
            classes.setdefault(label, []).append(index)
    return sorted(i for same in classes.values() for i in same[:: -(-len(same) // _MOST_OF_A_CLASS)])


def _leak(samples: np.ndarray, rate: float, stimuli: Sequence[Stimulus], y: np.ndarray) -> str | None:
    channel = ChannelEpochs(samples, rate, stimuli, y)
    if len(channel.y) < FEWEST_TRIALS:
        return None
    if channel.digital():
        return "it holds codes, as a trigger line does"
    return epoching_of(stimuli[0].kind).leak(channel)
