"""Consent to reconnect counts for the question that was read, and is not awaited from nobody."""

from types import SimpleNamespace

import pytest

from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources.board_setup import check_group
from sessions.errors import SessionError
from sessions.live import supervisor
from sessions.live.operator import Operator
from sessions.live.questions import BLANK_SECONDS, ReconnectQuestions
from sessions.messages.codec import encode
from sessions.messages.pipes import ConsentNeeded, Pulse
from sessions.messages.presenter import ShowText
from tests.hardware.stand_ins.programs import HEADERS, Program
from tests.sessions.live.lab import rows


def test_a_double_click_answers_one_question():
    clock = SimpleNamespace(now=0.0)
    questions = ReconnectQuestions(lambda: clock.now)
    questions.put(1, "Is it 02's?")
    questions.put(0, "Is it 01's?")
    assert questions.accept() is None  # none has been shown
    assert questions.update() and questions.accept() == 1
    assert questions.accept() is None
    assert questions.update() and questions.shown is None and questions.accept() is None
    clock.now += BLANK_SECONDS
    assert questions.update() and questions.shown == "Is it 01's?"
    questions.put(0, "Is this other one 01's?")
    assert questions.accept() is None


def test_a_visit_that_nobody_can_answer_ends_with_the_remedy(monkeypatch):
    monkeypatch.setattr(supervisor, "UNANSWERED_SECONDS", 0.05)
    with supervisor.ProcessSupervisor(Operator(), ("01",), headless=True) as processes:
        for report in (Pulse(stalled=True), ConsentNeeded(0, "Is it?")):
            processes._inbox.put(("recorder", encode(report)))
        with pytest.raises(SessionError, match=r"nobody can give it.*'reconnect: auto'"):
            processes.reply(ShowText("", None), stoppable=False)


def test_a_study_can_consent_beforehand_for_one_person(lab):
    with Program(HEADERS["OpenViBE"]) as server:
        source = {"stream": server.name, "reconnect": "auto"}
        lab.write(source=source, calibration={"text": "A", "repetitions": 8}, spelling=False)
        lab.start("--record-only")
        lab.heard("block")
        lab.await_flashes(selection=1)
        server.stop()
        server.start()
        lab.order("pause")  # so that the block outlasts the break
        while "sends data again" not in lab.heard("alert")["message"]:
            assert "question" not in [news["kind"] for news in lab.news]
        lab.order("stop")
        lab.heard("closing")
    assert any("on the operator's word" in row["note"] for row in rows(lab.runs()[0], "note"))
    with pytest.raises(HardwareError, match="In a group, 'reconnect: auto'"):
        check_group([SourceSettings(**source), SourceSettings(stream="other")])
