"""The streams of an XDF file: which is the EEG, and which hold markers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hardware.electrodes import is_trigger
from hardware.sources.stream_header import Fields
from sessions.bids.markers.triggers import is_stepwise
from sessions.errors import SessionError

_CLOSEST_MARKERS = 0.025  # seconds
_MOST_MARKER_CHANNELS = 4  # of a stream of numbers that is not called a stream of markers


@dataclass(frozen=True, eq=False)
class Stream:
    number: int  # counted from 1
    label: str  # its name, with its number where another has that name
    content: dict[str, Any]  # as pyxdf gives it

    def field(self, name: str) -> str:
        return _text(self.content["info"], name)

    def answers_to(self, word: str) -> bool:
        return word.casefold() in (self.field("name").casefold(), self.label.casefold(), str(self.number))

    @property
    def stamps(self) -> np.ndarray:
        return self.content["time_stamps"]

    @property
    def values(self) -> np.ndarray:
        """(channels, samples)."""
        return self.content["time_series"].T

    @property
    def rate(self) -> float:
        return float(self.field("nominal_srate") or 0)

    @property
    def is_text(self) -> bool:
        return self.field("channel_format") == "string"

    @property
    def is_sampled(self) -> bool:
        """Whether it sends numbers at a rate. Scripts often state one for markers, and send far fewer."""
        if self.is_text or self.rate <= 0 or len(self.stamps) < 2:
            return False
        waits = np.diff(self.stamps)
        regular = np.mean(np.abs(waits * self.rate - 1) < 0.01) > 0.999
        return bool(regular or np.median(waits) <= _CLOSEST_MARKERS or not self._may_be_markers)

    @property
    def is_line(self) -> bool:
        """Whether a code would be held over samples, as on a trigger line."""
        return self.is_sampled and self.rate > 1 / _CLOSEST_MARKERS

    @property
    def holds_markers(self) -> bool:
        if not len(self.stamps):
            return False
        if self.is_sampled:  # a trigger line in a stream of its own
            named = is_trigger(self.field("type"), self.field("name"))
            return named and (not self.is_line or all(is_stepwise(line, self.rate) for line in self.values))
        return self.is_text or self._may_be_markers

    @property
    def _may_be_markers(self) -> bool:
        codes = len(self.values) <= _MOST_MARKER_CHANNELS and not np.any(np.nan_to_num(self.values) % 1)
        return codes or is_trigger(self.field("type"), self.field("name"))

    def texts(self) -> list[str]:
        if self.is_text:
            return [" ".join(sample) for sample in self.content["time_series"]]
        return [" ".join(f"{value:.12g}" for value in sample) for sample in self.content["time_series"]]

    def channel_fields(self) -> list[Fields]:
        description = (self.content["info"].get("desc") or [None])[0] or {}
        wrapper = (description.get("channels") or [None])[0] or description
        channels = wrapper.get("channel") or ()
        return [{key: _text(channel, key) for key in channel or ()} for channel in channels]

    def describe(self) -> str:
        count = f"{self.field('channel_count')} channels" if len(self.stamps) else "empty"
        return (
            f"{self.field('name')!r} (type {self.field('type')}, {count}, source {self.field('source_id')!r})"
        )


def streams_of(contents: Sequence[dict[str, Any]]) -> list[Stream]:
    names = [_text(content["info"], "name") for content in contents]
    return [
        Stream(number, name if name and names.count(name) == 1 else f"{name} {number}".strip(), content)
        for number, (name, content) in enumerate(zip(names, contents, strict=True), 1)
    ]


def choose_eeg(streams: Sequence[Stream], wanted: str | None, path: Path) -> Stream:
    signals = [stream for stream in streams if stream.is_sampled and not stream.holds_markers]
    if not signals:
        found = "; ".join(stream.describe() for stream in streams) or "none"
        raise SessionError(
            f"{path} has no stream of samples at a regular rate. Record the EEG stream too. It has: {found}."
        )
    if wanted:
        named = [stream for stream in signals if stream.field("name").casefold() == wanted.casefold()]
        chosen = named or [stream for stream in signals if stream.answers_to(wanted)]
    else:
        chosen = [stream for stream in signals if stream.field("type").lower() in ("eeg", "exg")]
    if len(chosen) == 1:
        return chosen[0]
    listing = "; ".join(f"{stream.number} is {stream.describe()}" for stream in signals)
    if wanted and any(stream.holds_markers and stream.answers_to(wanted) for stream in streams):
        raise SessionError(f'{wanted} is a stream of markers. Choose it with --marker-stream "{wanted}".')
    raise SessionError(
        f"{path} has {len(chosen) or 'no'} streams {f'called {wanted!r}' if wanted else 'of type EEG'}. "
        f"Add --stream with the name or number of the one to import: {listing}."
    )


def _text(element: Any, name: str) -> str:
    return str(((element or {}).get(name) or [None])[0] or "").strip()
