"""Aligns each marker with every subject's samples, once, for the journal and the decoder alike."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from sessions.live.acquisition_stream import AcquisitionStream
from sessions.live.streams import MessageOutlet
from sessions.messages.markers import AlignedMarker, StreamMarker


@dataclass
class _PendingMarker:
    time: float
    marker: StreamMarker
    samples: dict[int, int] = field(default_factory=dict)  # by subject, once aligned


class MarkerAligner:
    """Markers wait, in order, until the samples around them have come."""

    def __init__(self, streams: Sequence[AcquisitionStream], outlet: MessageOutlet[AlignedMarker]) -> None:
        self._streams = streams
        self._outlet = outlet
        self._pending: deque[_PendingMarker] = deque()

    @property
    def done(self) -> bool:
        return not self._pending

    def add(self, time: float, marker: StreamMarker) -> None:
        self._pending.append(_PendingMarker(time, marker))

    def align(self) -> None:
        for subject_index, stream in enumerate(self._streams):
            self._align_with(subject_index, stream)
        while self._pending and len(self._pending[0].samples) == len(self._streams):
            aligned = self._pending.popleft()
            if aligned.marker["kind"] != "frames":
                samples = [aligned.samples[subject_index] for subject_index in range(len(self._streams))]
                indices = [at + stream.origin for at, stream in zip(samples, self._streams, strict=True)]
                self._outlet.send(AlignedMarker(aligned.marker, samples, indices), aligned.time)

    def _align_with(self, subject_index: int, stream: AcquisitionStream) -> None:
        for pending in self._pending:
            if subject_index in pending.samples:
                continue
            if not stream.has_passed(pending.time):
                return
            position = stream.position(pending.time)
            pending.samples[subject_index] = round(position)
            stream.log({"time": pending.time, "position": position, "marker": pending.marker})
