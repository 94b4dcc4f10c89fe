"""XDF, as LabRecorder writes it: one EEG stream, with evospell's markers or those of other programs."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyxdf

from evospell.importers import timing
from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from evospell.importers.xdf_streams import Stream, choose_eeg, streams_of
from hardware.electrodes import channel_types
from hardware.sources.stream_header import labels, stream_inputs
from hardware.units import declared_microvolts
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.triggers import read_line
from sessions.errors import SessionError
from sessions.journal.events import event_rows
from sessions.live.streams import parse_marker
from sessions.messages.markers import StreamMarker, is_stimulus

_OUR_EEG = "evospell-eeg"
_OUR_MARKERS = "evospell-markers"
_MARGIN = 2.0  # seconds of EEG kept on each side of a block


def read_xdf(path: Path, options: ImportOptions) -> list[Imported]:
    logging.getLogger("pyxdf").setLevel(logging.ERROR)
    # pyxdf's own smoothing would spread a loss of under 500 samples over the whole recording.
    streams = streams_of(pyxdf.load_xdf(path, dejitter_timestamps=False)[0])
    eeg = choose_eeg(streams, options.stream, path)
    for word in options.marker_streams:
        if (
            len(
                alike := [stream.label for stream in streams if stream.answers_to(word) and stream is not eeg]
            )
            > 1
        ):
            raise SessionError(
                f"Several streams are called {word}. Give --marker-stream one of: {', '.join(alike)}."
            )
    run, numbers = _signal(eeg, options)
    ours: list[tuple[int, StreamMarker]] = []
    unused = []
    for stream in (stream for stream in streams if stream is not eeg):
        chosen = [word for word in options.marker_streams if stream.answers_to(word)]
        usable = stream.holds_markers or (chosen and len(stream.stamps))
        if not usable or not _belongs_with(stream, eeg) or (options.marker_streams and not chosen):
            unused.append(stream.describe())
            continue
        sent = _markers(stream, chosen[0] if chosen else stream.label)
        times = stream.stamps[[marker.sample for marker in sent]]
        samples = timing.samples_at(times, eeg.stamps, numbers, run.rate).tolist()
        placed = [replace(marker, sample=at) for at, marker in zip(samples, sent, strict=True) if at >= 0]
        if outside := len(samples) - len(placed):
            cause = "" if placed else " That stream may be on another clock."
            run.notes.append(f"Markers of {stream.label} outside the EEG are left out: {outside}.{cause}")
        if stream.field("name") == _OUR_MARKERS:
            messages = ((marker.sample, parse_marker(marker.labels[marker.source])) for marker in placed)
            ours += [(sample, message) for sample, message in messages if message]
        else:
            run.markers += placed
    run.leave_out("Streams", unused, "--stream chooses the EEG, and --marker-stream the markers.")
    return list(_blocks(run, sorted(ours, key=lambda pair: pair[0]))) if ours else [run]


def _belongs_with(markers: Stream, eeg: Stream) -> bool:
    """Of our own streams only the markers count, and only those of the same visit as our EEG."""
    if not markers.field("name").startswith("evospell-"):
        return True
    visit = markers.field("source_id").removesuffix("markers")
    same_visit = eeg.field("name") != _OUR_EEG or eeg.field("source_id").startswith(visit)
    return markers.field("name") == _OUR_MARKERS and same_visit


def _markers(stream: Stream, source: str) -> list[Marker]:
    """By their place in their own stream."""
    if stream.is_line:
        return [marker for line in stream.values for marker in read_line(line, stream.rate, source).markers]
    return [Marker.sent(index, text, source) for index, text in enumerate(stream.texts())]


def _signal(eeg: Stream, options: ImportOptions) -> tuple[Imported, np.ndarray]:
    """The EEG with its gaps, and where each of the stream's samples lies in it."""
    values, rate, notes = eeg.values, options.rate or eeg.rate, []
    if eeg.field("name") == _OUR_EEG:  # its last channel counts the samples
        values, lost = values[:-1], np.maximum(np.diff(values[-1], prepend=values[-1, 0]) - 1, 0).astype(int)
    else:
        if options.rate:
            notes += timing.rate_mismatch(eeg.stamps, rate)
        elif abs((measured := timing.measured_rate(eeg.stamps, rate)) / rate - 1) > timing.RATE_TOLERANCE:
            notes.append(
                f"The stream claims {rate:g} Hz but ran at {measured:.2f} Hz, which is what is stored."
            )
            rate = round(measured, 2)
        lost = timing.lost_samples(len(eeg.stamps), rate, eeg.stamps)
    identity = "Unicorn" if _is_unicorn(values) else f"{eeg.field('name')} {eeg.field('source_id')}"
    header = eeg.channel_fields(), len(values), identity
    inputs = stream_inputs(*header, integers=eeg.field("channel_format").startswith("int"))
    if options.stream and "eeg" not in channel_types(inputs):  # the user's word that this stream is the EEG
        inputs = [replace(entry, type="", unit="") for entry in inputs]
    run = Imported(
        format="XDF",
        data=values,
        rate=rate,
        scale=np.array([(declared_microvolts(entry.unit) or np.nan) * entry.gain for entry in inputs]),
        channels=[entry.name for entry in inputs] if any(labels(*header)) else None,
        types=[entry.type for entry in inputs],
        units=[entry.unit for entry in inputs],
        notes=notes,
    )
    return run, run.open_gaps(lost)


def _is_unicorn(values: np.ndarray) -> bool:
    """Its stream may have any name, but its 17 channels end in a counter and a flag."""
    return len(values) == 17 and bool(timing.counter_period(values[15]) and np.isin(values[16], (0, 1)).all())


def _blocks(run: Imported, ours: list[tuple[int, StreamMarker]]) -> Iterator[Imported]:
    """One run for each block of a visit, since selections are numbered within a block."""
    cuts = [index for index, (_, message) in enumerate(ours) if message["kind"] == "run_start"]
    blocks = [ours[start:stop] for start, stop in zip([0, *cuts], [*cuts, len(ours)], strict=True)]
    blocks = [block for block in blocks if any(is_stimulus(message) for _, message in block)]
    margin = round(_MARGIN * run.rate)
    starts = [0, *(max(block[0][0] - margin, 0) for block in blocks[1:])]
    stops = [*(block[-1][0] + margin for block in blocks[:-1]), run.data.shape[1]]
    for block, start, stop in zip(blocks or [[]], starts, stops, strict=True):
        yield replace(
            run,
            data=run.data[:, start:stop].copy(),
            events=event_rows([(sample - start, message) for sample, message in block], run.rate),
            markers=[replace(m, sample=m.sample - start) for m in run.markers if start <= m.sample < stop],
            notes=list(run.notes),
            simulated=any(message.get("simulated") for _, message in block),
        )
