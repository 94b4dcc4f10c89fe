"""Whatever stops answering, the experimenter is told, and the visit can be ended."""

import io
import secrets
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from hardware import lsl
from hardware.acquisition import Acquisition
from hardware.sources.opening import open_source
from paradigms.presenter import Presenter
from sessions.errors import SessionError
from sessions.live import blocks, recorder, supervisor, workers
from sessions.live.acquisition_stream import AcquisitionStream
from sessions.live.inbox import PresenterInbox
from sessions.live.streams import EEG_BUFFER_SECONDS, MARKERS, EegInlet, EegOutlet, MessageOutlet
from sessions.live.watchdog import Watchdog
from sessions.messages.orders import Order
from sessions.messages.presenter import OpenPresenter, Stall
from sessions.messages.recorder import OpenRecorder, StopRecording
from sessions.study.plan import Block
from sessions.study.settings import Study
from tests.sessions.live.lab import wait_for

STUDY = Study.model_validate({"source": {"simulated": True}})


def test_what_a_library_prints_does_not_cut_a_worker_off():
    heard = []
    workers._read_lines(io.BytesIO(b'Hello from a library\n7\n\xff\n{"kind": "open"}\n{"ki'), heard.append)
    assert heard == [{"kind": "open"}]


@pytest.mark.slow
def test_a_frozen_recorder_pauses_the_stimuli_and_can_be_given_up(monkeypatch):
    link_id, told, sent = secrets.token_hex(6), [], []
    markers = MessageOutlet(link_id, MARKERS)
    operator = SimpleNamespace(
        tell=lambda news: told.append(news.message),
        orders=lambda: [Order.STOP] if any("recorder" in message for message in told) else [],
    )
    with supervisor.ProcessSupervisor(operator, ("01",)) as processes:
        processes.start(opening := OpenRecorder(STUDY, link_id, ("01",), [0.0]))
        processes.reply(opening)
        processes.ask(StopRecording(markers.sent))
        psutil.Process(processes._workers["recorder"]._process.pid).suspend()
        monkeypatch.setattr(supervisor, "RECORDER_GRACE_SECONDS", 0.2)
        monkeypatch.setattr(processes, "send", sent.append)
        with pytest.raises(SessionError, match="What was recorded is kept"):
            processes.reply(StopRecording(markers.sent), stoppable=False)
    assert Stall(stalled=True, question=None) in sent


def test_a_presenter_whose_first_flip_never_returns_is_named_and_given_up(monkeypatch):
    monkeypatch.setattr(supervisor, "OPENING_SECONDS", 0.1)
    monkeypatch.setattr(supervisor, "PRESENTER_GIVE_UP_SECONDS", 0.1)
    told = []
    operator = SimpleNamespace(tell=lambda news: told.append(news.message), orders=list)
    with supervisor.ProcessSupervisor(operator, ("01",)) as processes:
        processes._workers["presenter"] = presenter = workers.Worker(
            "presenter", processes._inbox
        )  # never set up
        with pytest.raises(SessionError, match="has not shown its first frame, so it was ended"):
            processes.reply(OpenPresenter(STUDY, "", headless=True, unattended=True))
    assert ["press Escape here" in message for message in told] == [True] and not presenter.alive


def test_a_watchdog_counts_no_time_for_which_it_was_suspended_itself():
    times = iter(np.cumsum([0, 1000, *[0.25] * 40]))
    watchdog = Watchdog(clock=lambda: next(times))
    watchdog.pulse()
    assert [watchdog.look() for _ in range(41)] == [False] * 19 + [True] + [False] * 21
    watchdog.pulse()
    assert not watchdog.frozen


def test_a_decoder_that_never_answers_is_named(monkeypatch):
    for name in ("LEAD_IN_SECONDS", "SLOW_ANSWER_SECONDS", "LAST_ANSWER_SECONDS"):
        monkeypatch.setattr(blocks, name, 0.05)
    told = []
    pipe = SimpleNamespace(send=lambda news: told.append(news.message))
    markers = SimpleNamespace(send=lambda *_: None)

    def escape_when_told():
        presenter.aborted = bool(told)

    hooks = {"clock": lsl.now, "emit": markers.send, "tick": escape_when_told}
    with Presenter(STUDY.paradigm, STUDY.screen, headless=True, simulated=True, seed=0, **hooks) as presenter:
        run = blocks.BlockRun(
            presenter, STUDY, Block("copy", ("A",), True), PresenterInbox(), markers, pipe, simulated=True
        )
        assert not run.present()["completed"]
    (message,) = told
    assert "decoder" in message and "Escape" in message


def test_the_check_gives_up_on_a_source_that_never_gets_ready(monkeypatch):
    monkeypatch.setattr(recorder, "CHECK_SECONDS", 0.1)
    link_id = secrets.token_hex(6)
    markers = MessageOutlet(link_id, MARKERS)
    with Acquisition(open_source(STUDY.source[0], marker_source_id=link_id)) as deaf:
        outlet = EegOutlet(link_id, 0, deaf.info.channels, deaf.info.types, deaf.info.rate)
        pipe = SimpleNamespace(send=lambda *_, **__: None)
        with pytest.raises(SessionError, match="firewall"):
            recorder.Recorder(pipe, STUDY, link_id, [AcquisitionStream("01", deaf, outlet)])._check()
    assert not markers.sent


def test_an_inlet_that_overflowed_during_a_long_wait_keeps_the_newest_samples():
    link_id, count = secrets.token_hex(6), 3 * EEG_BUFFER_SECONDS * 10
    outlet = EegOutlet(link_id, 0, ["Cz"], ["eeg"], 10.0)
    inlet = EegInlet(link_id, 0)
    for first in range(0, count, 10):
        outlet.send(first, np.zeros((1, 10)), lsl.now())
    wait_for(lambda: any(first + data.shape[1] == count for first, data in inlet.pull()))
