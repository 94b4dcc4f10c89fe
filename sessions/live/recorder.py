"""The recorder process: amplifiers and markers in; journals, EEG streams and aligned markers out."""

import errno
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import assert_never

from hardware import lsl
from hardware.acquisition import Acquisition, Notice
from hardware.boards import log_driver_warnings
from hardware.quality import assess
from hardware.quality_report import Quality
from hardware.sources.replay import ReplaySource
from sessions import logs
from sessions.errors import SessionError
from sessions.journal.files import JournalWriter
from sessions.live.acquisition_stream import RECENT_SECONDS, AcquisitionStream
from sessions.live.alignment import MarkerAligner
from sessions.live.sources import open_sources
from sessions.live.streams import EVENTS, MARKERS, EegOutlet, MessageInlet, MessageOutlet
from sessions.live.workers import SAVING, Pipe, serve
from sessions.messages.codec import Json
from sessions.messages.markers import AlignedMarker, NoteMarker
from sessions.messages.pipes import Alert, ConsentNeeded, Pulse
from sessions.messages.recorder import (
    RECORDER_COMMANDS,
    AssessSignals,
    OpenRecorder,
    Reconnect,
    RecorderCommand,
    RunOrigin,
    StartRecording,
    StopRecording,
)
from sessions.study.settings import Study

POLL_SECONDS = 0.002  # on average, half of it is added to every decision
SLOW_POLL_SECONDS = 0.004  # where each poll costs more: a group, or BrainFlow's synthetic board
SIMULATION_POLL_SECONDS = 0.02  # simulated participants are 80 ms late anyway, and each poll is costly
TAIL_SECONDS = 1.0  # after the last marker, so that its response is whole
LAST_MARKER_SECONDS = 5.0
PULSE_SECONDS = 1.0
CHECK_SECONDS = 30.0
SLOW_DISK_SECONDS = 2.0
ABSENCE_LAG = 0.3  # behind the clock, so that a subject who returns loses few samples


class Recorder:
    def __init__(
        self, pipe: Pipe[RecorderCommand], study: Study, link_id: str, streams: list[AcquisitionStream]
    ) -> None:
        self._pipe, self._study, self._streams = pipe, study, streams
        self._events = MessageOutlet(link_id, EVENTS)
        self._markers = MessageInlet(link_id, MARKERS)
        self._aligner = MarkerAligner(streams, self._events)
        self._recording = self._all_stalled = self._disk_slow = False
        self._lost_markers = 0
        costly = len(streams) > 1 or streams[0].acquisition.info.simulated
        self._poll = SLOW_POLL_SECONDS if costly else POLL_SECONDS
        if all(source.simulated for source in study.source):
            self._poll = SIMULATION_POLL_SECONDS
        self._pulse_due = 0.0

    def serve(self) -> None:
        try:
            while True:
                if command := self._pipe.receive(0):
                    self._obey(command)
                self._step()
        except OSError as error:
            cause = "The disk is full" if error.errno == errno.ENOSPC else f"Writing failed ({error})"
            raise SessionError(
                f"{cause}, so the run was stopped. Free space on the dataset's disk."
            ) from error
        finally:
            self._close_journals(lambda: self._pulse(self._all_stalled))

    def _obey(self, command: RecorderCommand) -> None:
        match command:
            case AssessSignals():
                self._pipe.answer(command, self._check())
            case StartRecording():
                self._pipe.answer(command, self._start_run(command.journals, command.headers))
            case StopRecording():
                self._stop_run(command.last_marker, command.interrupted)
                self._pipe.answer(command, None)
            case Reconnect():
                self._streams[command.subject_index].acquisition.accept()
            case OpenRecorder():
                raise TypeError("The recorder is open already.")
            case _:
                assert_never(command)

    def _step(self) -> None:
        for subject_index, stream in enumerate(self._streams):
            for notice in stream.pump():
                self._report(subject_index, notice)
        stalled = [stream for stream in self._streams if stream.acquisition.stalled]
        self._pulse(len(stalled) == len(self._streams))
        if self._recording and not self._all_stalled:
            for stream in stalled:
                stream.publish_absence(lsl.now() - ABSENCE_LAG)
        self._take_markers()
        self._aligner.align()
        self._watch_disk()
        time.sleep(self._poll)

    def _pulse(self, all_stalled: bool) -> None:
        """A sign of life, which also says whether the stimuli must wait."""
        if all_stalled != self._all_stalled or time.monotonic() >= self._pulse_due:
            self._all_stalled, self._pulse_due = all_stalled, time.monotonic() + PULSE_SECONDS
            self._pipe.send(Pulse(stalled=all_stalled))

    def _watch_disk(self) -> None:
        backlog = max((stream.journal.backlog for stream in self._streams if stream.journal), default=0.0)
        if backlog >= SLOW_DISK_SECONDS and not self._disk_slow:
            self._disk_slow = True
            message = (
                f"The dataset's disk is over {SLOW_DISK_SECONDS:g} s behind. The run goes on in memory, "
                "where a crash would cost it. Record to a local disk that no backup is using."
            )
            self._pipe.send(Alert(message))

    def _take_markers(self) -> None:
        for stamp, marker in self._markers.pull():
            if marker["kind"] == "hello":
                self._events.send(AlignedMarker(marker))
            elif self._recording:
                self._aligner.add(stamp, marker)
        if lost := self._markers.lost - self._lost_markers:
            self._lost_markers += lost
            message = f"{lost} markers never reached the recorder."
            self._aligner.add(lsl.now(), {"kind": "note", "message": message})
            self._pipe.send(Alert(message))

    def _report(self, subject_index: int, notice: Notice) -> None:
        if notice.kind == "question":
            if self._study.source[subject_index].reconnect == "auto":
                self._streams[subject_index].acquisition.accept()
            else:
                self._pipe.send(ConsentNeeded(subject_index, notice.message or None))
            return
        self._pipe.send(Alert(notice.message, subject_index))
        if self._recording and notice.kind != "reconnect_failed":  # which names ports, hosts and serials
            self._note(self._streams[subject_index], notice)

    def _note(self, stream: AcquisitionStream, notice: Notice) -> None:
        stamp = float(stream.acquisition.time_of(notice.sample))
        for other in self._streams:
            message = notice.message if other is stream else f"Subject {stream.subject}: {notice.message}"
            marker = NoteMarker(kind="note", message=message, duration=notice.count / stream.rate)
            other.log({"position": max(0.0, other.position(stamp - other.delay)), "marker": marker})

    def _check(self) -> list[Quality | None]:
        """Judge the last few seconds of each source, once there are that many."""
        deadline = time.monotonic() + CHECK_SECONDS
        while late := [t for t in self._streams if not (t.acquisition.stalled or self._is_settled(t))]:
            if time.monotonic() > deadline:
                raise SessionError(_never_ready(late[0]))
            self._step()
        return [self._quality(subject_index) for subject_index in range(len(self._streams))]

    @staticmethod
    def _is_settled(stream: AcquisitionStream) -> bool:
        return (
            _listens(stream) and stream.acquisition.ready and stream.received >= RECENT_SECONDS * stream.rate
        )

    def _quality(self, subject_index: int) -> Quality | None:
        stream = self._streams[subject_index]
        info = stream.acquisition.info
        if stream.acquisition.stalled:  # its last good seconds say nothing of the present
            return None
        rows = [row for row, kind in enumerate(info.types) if kind == "eeg"]
        source = stream.acquisition.source
        recent = source.excerpt(RECENT_SECONDS) if isinstance(source, ReplaySource) else stream.recent()
        return assess(
            recent[rows],
            info.rate,
            [info.channels[row] for row in rows],
            self._study.mains(subject_index),
            measured_rate=stream.acquisition.measured_rate,
            full_scale=info.full_scale,
        )

    def _start_run(self, journals: list[Path], headers: list[Json]) -> RunOrigin:
        logs.withhold_text()
        self._disk_slow = False
        self._take_markers()  # those from between the runs
        for stream, folder, header in zip(self._streams, journals, headers, strict=True):
            source = stream.acquisition.source
            stream.begin(source.play(0.5) if isinstance(source, ReplaySource) else None)
            age = timedelta(seconds=lsl.now() - stream.acquisition.time_of(stream.origin))
            stream.journal = JournalWriter(
                folder, header | {"acquired": (datetime.now(UTC) - age).isoformat()}
            )
        self._recording = True
        for stream in self._streams:
            if stream.acquisition.stalled:  # since before this run, whose record must say so too
                name = stream.acquisition.info.name
                self._note(stream, Notice("stalled", f"{name} sends no data.", stream.origin))
        first = self._streams[0]
        origins = [stream.origin for stream in self._streams]
        return RunOrigin(origins, float(first.acquisition.time_of(first.origin)))

    def _stop_run(self, last_marker: int, interrupted: bool) -> None:
        deadline = time.monotonic() + LAST_MARKER_SECONDS
        while self._markers.last_seq < last_marker and time.monotonic() < deadline:
            self._step()
        end = lsl.now() + TAIL_SECONDS
        while lsl.now() < end or not (self._aligner.done and all(t.has_passed(end) for t in self._streams)):
            self._step()
        for stream in self._streams:
            if stream.journal:
                stream.journal.fill_to(
                    round(stream.position(end))
                )  # so that an absent subject has every event
            stream.log(
                {"facts": {"interrupted": interrupted, "measured_rate": stream.acquisition.measured_rate}}
            )
        for journal in self._close_journals(self._step):
            journal.check()

    def _close_journals(self, meanwhile: Callable[[], None]) -> list[JournalWriter]:
        """However long the disk takes. The pulse goes on, or this would be killed as frozen, with the run."""
        self._recording = False
        journals = [stream.journal for stream in self._streams if stream.journal]
        for stream in self._streams:
            stream.journal = None
        backlog = max((journal.backlog for journal in journals), default=0.0)
        alert_due = time.monotonic() + SLOW_DISK_SECONDS
        with SAVING, ThreadPoolExecutor() as pool:
            closing = [pool.submit(journal.close) for journal in journals]
            while wait(closing, self._poll).not_done:
                meanwhile()
                if time.monotonic() >= alert_due:
                    alert_due = math.inf
                    message = (
                        f"Waiting for the dataset's disk. The run's last {backlog + 1:.0f} s may not be on "
                        "it yet: ending evospell by force, as with Ctrl-C now, would lose them."
                    )
                    self._pipe.send(Alert(message))
        for closed in closing:
            closed.result()
        return journals


def _listens(stream: AcquisitionStream) -> bool:
    """Only a simulated subject needs the markers."""
    return getattr(stream.acquisition.source, "listening", True)


def _never_ready(stream: AcquisitionStream) -> str:
    if not _listens(stream):
        return "The simulated participant gets no markers over LSL. Allow Python through the firewall."
    return (
        f"{stream.acquisition.info.name} sends far fewer samples than {stream.rate:g} a second. "
        "Check 'board' and 'rate'. For an LSL stream, correct the rate in the program that sends it."
    )


def work(pipe: Pipe[RecorderCommand]) -> None:
    opening = pipe.expect(OpenRecorder)
    study, link_id = opening.study, opening.link_id
    lsl.library(study.lsl)
    if any(source.board for source in study.source):
        log_driver_warnings()
    streams: list[AcquisitionStream] = []
    try:
        with ExitStack() as stack:
            for subject_index, source in enumerate(open_sources(study, link_id)):
                acquisition = stack.enter_context(Acquisition(source))
                info = acquisition.info
                logs.log.info("Amplifier: %s", info)
                outlet = EegOutlet(link_id, subject_index, info.channels, info.types, info.rate)
                subject, delay = opening.subjects[subject_index], opening.delays[subject_index]
                streams.append(AcquisitionStream(subject, acquisition, outlet, delay))
            recorder = Recorder(pipe, study, link_id, streams)
            pipe.answer(opening, [stream.acquisition.info for stream in streams])
            recorder.serve()
    finally:
        for subject_index, stream in enumerate(streams):
            for notice in stream.pump():  # an amplifier that did not stop cleanly
                pipe.send(Alert(notice.message, subject_index))


if __name__ == "__main__":
    serve(work, RECORDER_COMMANDS)
