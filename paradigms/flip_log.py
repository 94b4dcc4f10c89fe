"""The record of flips and stimuli: markers as they happen, and totals for the sidecar."""

from dataclasses import dataclass
from typing import TypedDict

from paradigms.markers import Emit, FramesMarker, OffsetMarker, StimulusMarker

_BATCH_SECONDS = 1.0


@dataclass
class Totals:
    frames: int = 0
    dropped_frames: int = 0
    stimuli: int = 0
    flagged_stimuli: int = 0  # those that a dropped frame delayed, lengthened or froze


class FrameTiming(TypedDict):
    """The screen and the totals, as a sidecar holds them."""

    refresh_rate: float  # Hz
    mode_refresh_rate: float | None
    pacing: str
    headless: bool
    priority_raised: bool
    size: list[int]
    durations: dict[str, float]  # seconds, in whole frames
    frames: int
    dropped_frames: int
    stimuli: int
    flagged_stimuli: int


class FlipLog:
    def __init__(self, emit: Emit) -> None:
        self.totals = Totals()
        self._emit = emit
        self._times: list[float] = []
        self._late: list[int] = []  # indices into the times
        self._latest = 0.0
        self._showing: StimulusMarker | None = None
        self._onset = 0.0
        self._dropped = 0  # while that stimulus was due or showing

    def flip(self, time: float, dropped: int) -> None:
        """Log a flip that came `dropped` frames late."""
        if self._times and time - self._times[0] >= _BATCH_SECONDS:
            self.flush()
        if dropped:
            self._late.append(len(self._times))
        self._times.append(time)
        self._latest = time
        self._dropped += dropped
        self.totals.frames += 1
        self.totals.dropped_frames += dropped

    def onset(self, marker: StimulusMarker, late: int) -> None:
        """The latest flip showed a new stimulus, `late` frames after it was due."""
        self.offset()
        self._showing, self._onset, self._dropped = marker, self._latest, late
        self._emit(marker, self._latest)

    def offset(self) -> None:
        """The latest flip ended the stimulus, if one was showing."""
        if self._showing is None:
            return
        shown, self._showing = self._showing, None
        self.totals.stimuli += 1
        self.totals.flagged_stimuli += self._dropped > 0
        duration = self._latest - self._onset
        marker = OffsetMarker(
            kind="offset", selection=shown["selection"], duration=duration, dropped=self._dropped
        )
        self._emit(marker, self._latest)

    def flush(self) -> None:
        if self._times:
            batch = FramesMarker(kind="frames", times=self._times, dropped=self._late)
            self._times, self._late = [], []
            self._emit(batch, self._latest)
