import errno
import json
import secrets
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest

from hardware import lsl
from hardware.settings import SourceSettings
from hardware.sources.board import BoardSource
from sessions import disk
from sessions.errors import SessionError
from sessions.journal import files
from sessions.journal.files import read_journal
from sessions.live import recorder, workers
from sessions.live.operator import Operator
from sessions.live.streams import EVENTS, MARKERS, MessageInlet, MessageOutlet, parse_message
from sessions.live.supervisor import ProcessSupervisor
from sessions.live.workers import Dismissed
from sessions.messages.pipes import Pulse
from sessions.messages.recorder import AssessSignals, OpenRecorder, StartRecording, StopRecording
from sessions.study.settings import Study
from tests.sessions.live.lab import wait_for


@pytest.mark.slow
def test_every_marker_sent_is_stored_and_nothing_foreign_is(tmp_path):
    link_id = secrets.token_hex(6)
    ours, namesake = MessageOutlet(link_id, MARKERS), MessageOutlet(secrets.token_hex(6), MARKERS)
    study = Study.model_validate({"source": {"simulated": True}})
    with ProcessSupervisor(Operator(), ("01",)) as supervisor:
        supervisor.start(opening := OpenRecorder(study, link_id, ("01",), [0.0]))
        (source,) = supervisor.reply(opening)
        echo = MessageInlet(link_id, EVENTS)
        wait_for(lambda: ours.send({"kind": "hello"}) or echo.pull())
        supervisor.ask(AssessSignals())
        supervisor.ask(StartRecording([tmp_path / "run"], [{"channels": source.channels}]))
        for number in range(10_000):
            ours.send({"kind": "note", "number": number})
            if number % 100 == 0:
                namesake.send({"kind": "flash"})
                for stray in ("", "S 12", "[]", '{"kind": "note", "number": -1}'):
                    ours._outlet.push_sample([stray], lsl.now())
        supervisor.ask(StopRecording(ours.sent))
    markers = [record["marker"] for record in read_journal(tmp_path / "run").records if "marker" in record]
    assert [marker["number"] for marker in markers if "number" in marker] == list(range(10_000))
    assert {marker["kind"] for marker in markers} == {"note"}


def record_here(monkeypatch, folder, source, meanwhile, hear=lambda report: None):
    """One run through the recorder's main function, in this process. Returns its alerts."""
    link_id, said = secrets.token_hex(6), []
    markers = MessageOutlet(link_id, MARKERS)
    opening = OpenRecorder(Study.model_validate({"source": {"board": "synthetic"}}), link_id, ("01",), [0.0])

    def commands():
        yield AssessSignals()
        yield StartRecording([folder], [{"channels": source.info.channels}])
        meanwhile()
        yield StopRecording(markers.sent)
        raise Dismissed

    script = commands()

    def send(report):
        said.append(getattr(report, "message", ""))
        hear(report)

    pipe = SimpleNamespace(
        expect=lambda _: opening, receive=lambda _: next(script), send=send, answer=lambda *_: None
    )
    monkeypatch.setattr(recorder, "open_sources", lambda *_: [source])
    monkeypatch.setattr(recorder, "RECENT_SECONDS", 1)
    with suppress(Dismissed):
        recorder.work(pipe)
    return " ".join(said)


def test_a_clock_step_is_in_the_record_and_a_stop_that_throws_costs_nothing(monkeypatch, tmp_path):
    class Board(BoardSource):
        def stop(self):
            super().stop()
            raise RuntimeError("injected")

    steps = []
    source = Board(SourceSettings(board="synthetic"), wall=lambda: time.time() + sum(steps))
    alerts = record_here(monkeypatch, tmp_path / "run", source, lambda: steps.append(10))
    journal = read_journal(tmp_path / "run")
    assert "did not stop cleanly (injected)" in alerts
    assert any("system clock stepped" in json.dumps(record) for record in journal.records)
    assert journal.data.shape[1] >= source.info.rate and not journal.records[-1]["facts"]["interrupted"]


def test_a_disk_that_is_found_full_only_on_syncing_stops_the_run_and_says_so(monkeypatch, tmp_path):
    def no_room(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(disk, "sync", no_room)
    with pytest.raises(SessionError, match="The disk is full"):
        record_here(
            monkeypatch, tmp_path / "run", BoardSource(SourceSettings(board="synthetic")), lambda: None
        )


def test_a_recorder_that_waits_for_the_disk_keeps_its_pulse_and_the_whole_run(monkeypatch, tmp_path):
    write_all, free, heard = files._write_all, threading.Event(), []

    def stall_the_disk():
        monkeypatch.setattr(files, "_write_all", lambda *what: (free.wait(30), free.set(), write_all(*what)))

    def hear(report):
        if not free.is_set() and (
            heard or "Waiting for the dataset's disk" in getattr(report, "message", "")
        ):
            heard.append((type(report), workers.SAVING.locked()))
            if isinstance(report, Pulse):
                free.set()

    source = BoardSource(SourceSettings(board="synthetic"))
    record_here(monkeypatch, tmp_path / "run", source, stall_the_disk, hear)
    assert heard[-1:] == [(Pulse, True)]
    journal = read_journal(tmp_path / "run")
    assert journal.data.shape[1] >= source.info.rate and not journal.records[-1]["facts"]["interrupted"]


def test_a_lost_marker_is_counted():
    link_id = secrets.token_hex(6)
    outlet = MessageOutlet(link_id, MARKERS)
    inlet = MessageInlet(link_id, MARKERS)
    wait_for(lambda: outlet.send({"kind": "hello"}) or inlet.pull())
    outlet.sent += 3
    outlet.send({"kind": "flash"})
    wait_for(lambda: any(message["kind"] == "flash" for _, message in inlet.pull()))
    assert inlet.lost == 3


def test_only_our_messages_parse():
    assert parse_message(json.dumps({"kind": "flash", "seq": 1})) == {"kind": "flash", "seq": 1}
    assert [parse_message(text) for text in ("", "7", "[" * 100_000, '{"kind": 1, "seq": 1}')] == [None] * 4
