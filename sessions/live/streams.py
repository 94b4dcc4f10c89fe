"""The LSL streams that join the processes. Each source ID holds a random link ID, so two runs never mix."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np

from hardware import lsl
from hardware.electrodes import VOLTAGE_TYPES
from sessions.errors import SessionError
from sessions.messages.codec import Json
from sessions.messages.decisions import DecoderMessage
from sessions.messages.markers import AlignedMarker, StreamMarker

FORMAT_VERSION = 1
CONNECT_SECONDS = 60.0
EEG_BUFFER_SECONDS = 30

M = TypeVar("M")


@dataclass(frozen=True)
class MessageStream(Generic[M]):
    """A stream of messages ``M``, each of which is one JSON object."""

    name: str
    to_json: Callable[[M], Mapping[str, object]]
    from_json: Callable[[Json], M]


def _flatten(event: AlignedMarker) -> Mapping[str, object]:
    places = {"samples": event.samples, "indices": event.indices} if event.samples else {}
    return {**event.marker, **places}


def _unflatten(values: Json) -> AlignedMarker:
    return AlignedMarker(cast(StreamMarker, values), values.get("samples", ()), values.get("indices", ()))


MARKERS = MessageStream[StreamMarker]("markers", dict, lambda values: cast(StreamMarker, values))
EVENTS = MessageStream[AlignedMarker]("events", _flatten, _unflatten)
DECISIONS = MessageStream[DecoderMessage]("decisions", dict, lambda values: cast(DecoderMessage, values))


def source_id(link_id: str, stream: str) -> str:
    return f"evospell-{link_id}-{stream}"


def parse_message(text: str) -> Json | None:
    """One of our messages, or None for anything else: empty, foreign or damaged."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if isinstance(message, dict) and isinstance(message.get("kind"), str) and "seq" in message:
        return message if isinstance(message["seq"], int) else None
    return None


def parse_marker(text: str) -> StreamMarker | None:
    return MARKERS.from_json(values) if (values := parse_message(text)) else None


def _connect(link_id: str, stream: str, timeout: float, **options: Any) -> Any:
    pylsl = lsl.library()
    # liblsl puts "session_id=… and" in front. The "or" lets a console find a run under the lab's SessionID.
    query = f"false() or source_id='{source_id(link_id, stream)}'"
    deadline = time.monotonic() + timeout
    while time.monotonic() < deadline:
        if found := pylsl.resolve_bypred(query, timeout=1.0):
            inlet = pylsl.StreamInlet(found[0], **options)
            inlet.open_stream(timeout)
            return inlet
    raise SessionError(
        f"The {stream} stream was not found over LSL. Allow Python through the firewall on this computer "
        "(UDP port 16571, TCP and UDP ports 16572 to 16604), and try again."
    )


class MessageOutlet(Generic[M]):
    """JSON messages, numbered so that a loss cannot go unseen."""

    def __init__(self, link_id: str, stream: MessageStream[M]) -> None:
        pylsl = lsl.library()
        name, identity = f"evospell-{stream.name}", source_id(link_id, stream.name)
        info = pylsl.StreamInfo(name, "Markers", 1, pylsl.IRREGULAR_RATE, "string", identity)
        info.desc().append_child_value("format_version", str(FORMAT_VERSION))
        self._outlet = pylsl.StreamOutlet(info)
        self._to_json = stream.to_json
        self.sent = 0

    def send(self, message: M, timestamp: float | None = None) -> None:
        self.sent += 1
        text = json.dumps({**self._to_json(message), "seq": self.sent})
        self._outlet.push_sample([text], lsl.now() if timestamp is None else timestamp)


class MessageInlet(Generic[M]):
    def __init__(self, link_id: str, stream: MessageStream[M], timeout: float = CONNECT_SECONDS) -> None:
        self._inlet = _connect(link_id, stream.name, timeout)
        self._from_json = stream.from_json
        self.last_seq = 0
        self.lost = 0

    def pull(self) -> list[tuple[float, M]]:
        """Every message that has come, with its LSL time. Never waits."""
        messages = []
        while (pulled := self._inlet.pull_sample(timeout=0.0))[1] is not None:
            if message := parse_message(pulled[0][0]):
                if self.last_seq:
                    self.lost += max(0, message["seq"] - self.last_seq - 1)
                self.last_seq = message["seq"]
                messages.append((pulled[1], self._from_json(message)))
        return messages


class EegOutlet:
    """One subject's samples in µV. A last channel counts them, in doubles so that it stays exact."""

    def __init__(
        self, link_id: str, subject_index: int, channels: Sequence[str], types: Sequence[str], rate: float
    ) -> None:
        pylsl = lsl.library()
        identity = source_id(link_id, f"eeg-{subject_index + 1}")
        info = pylsl.StreamInfo("evospell-eeg", "EEG", len(channels) + 1, rate, "double64", identity)
        info.set_channel_labels([*channels, "sample"])
        info.set_channel_types([*(kind.upper() if kind in VOLTAGE_TYPES else kind for kind in types), "misc"])
        info.set_channel_units(
            [*("microvolts" if kind in VOLTAGE_TYPES else "none" for kind in types), "none"]
        )
        info.desc().append_child_value("format_version", str(FORMAT_VERSION))
        self._outlet = pylsl.StreamOutlet(info, max_buffered=EEG_BUFFER_SECONDS)

    def send(self, first: int, data: np.ndarray, last_time: float) -> None:
        """Publish (channels, samples), whose last sample was taken at ``last_time``."""
        rows = np.empty((data.shape[1], data.shape[0] + 1))
        rows[:, :-1] = data.T
        rows[:, -1] = np.arange(first, first + len(rows))
        self._outlet.push_chunk(rows, last_time)


class EegInlet:
    def __init__(self, link_id: str, subject_index: int, timeout: float = CONNECT_SECONDS) -> None:
        self._inlet = _connect(link_id, f"eeg-{subject_index + 1}", timeout, max_buflen=EEG_BUFFER_SECONDS)
        self._buffer = np.empty((1024, self._inlet.channel_count))

    def pull(self, wait: float = 0.0) -> list[tuple[int, np.ndarray]]:
        """Each unbroken stretch that has come: its first index, and float32 (channels, samples).

        If there is none, it waits up to ``wait`` seconds for the first sample.
        """
        stretches = []
        held = self._fill(self._buffer[:1], wait) if wait else 0
        while count := held + self._fill(self._buffer[held:], 0.0):
            rows, held = self._buffer[:count], 0
            for part in np.split(rows, np.flatnonzero(np.diff(rows[:, -1]) != 1) + 1):
                stretches.append((int(part[0, -1]), part[:, :-1].T.astype(np.float32)))
        return stretches

    def _fill(self, rows: np.ndarray, wait: float) -> int:
        return len(self._inlet.pull_chunk(wait, len(rows), rows)[1])
