"""Aligns each marker with every subject's samples, once, for the journal and the decoder alike."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from sessions.live.acquisition_stream import AcquisitionStream
from sessions.live.streams import MessageOutlet
from sessions.messages.markers import AlignedMarker, StreamMarker


@dataclass
class _Waiting:
    time: float
    marker: StreamMarker
    samples: dict[int, int] = field(default_factory=dict)  # by subject, once placed


class MarkerAligner:
    """Markers wait, in order, until the samples around them have come."""

    def __init__(self, streams: Sequence[AcquisitionStream], outlet: MessageOutlet[AlignedMarker]) -> None:
        self._streams = streams
        self._outlet = outlet
        self._waiting: deque[_Waiting] = deque()

    @property
    def done(self) -> bool:
        return not self._waiting

    def add(self, time: float, marker: StreamMarker) -> None:
        self._waiting.append(_Waiting(time, marker))

    def place(self) -> None:
        for subject_index, stream in enumerate(self._streams):
            self._place_on(subject_index, stream)
        while self._waiting and len(self._waiting[0].samples) == len(self._streams):
            placed = self._waiting.popleft()
            if placed.marker["kind"] != "frames":
                samples = [placed.samples[subject_index] for subject_index in range(len(self._streams))]
                indices = [at + stream.origin for at, stream in zip(samples, self._streams, strict=True)]
                self._outlet.send(AlignedMarker(placed.marker, samples, indices), placed.time)

    def _place_on(self, subject_index: int, stream: AcquisitionStream) -> None:
        for waiting in self._waiting:
            if subject_index in waiting.samples:
                continue
            if not stream.has_passed(waiting.time):
                return
            position = stream.position(waiting.time)
            waiting.samples[subject_index] = round(position)
            stream.log({"time": waiting.time, "position": position, "marker": waiting.marker})
