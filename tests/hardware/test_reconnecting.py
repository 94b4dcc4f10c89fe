"""After a break, nobody else's EEG is recorded in silence, and an attempt that fails says why."""

import time
from dataclasses import replace

import numpy as np
import pytest

from hardware import acquisition as acquisition_module
from hardware.acquisition import Acquisition, Notice
from hardware.boards import find_board
from hardware.errors import HardwareError
from hardware.settings import SourceSettings
from hardware.sources.board import BoardSource
from hardware.sources.board_setup import check_group
from hardware.sources.opening import open_source
from tests.hardware.rig import START, Amplifier, StandIn, connected, finish_attempt, record, settings_for
from tests.hardware.stand_ins.programs import HEADERS, MUSE, MUSE_MOTION, Program

pytestmark = pytest.mark.slow


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(acquisition_module, "RECONNECT_SECONDS", 2.0)


def notices_until(acquisition, kind, text=""):
    """The limit only keeps a failure from hanging."""
    notices, limit = [], time.monotonic() + 120
    while not any(notice.kind == kind and text in notice.message for notice in notices):
        assert time.monotonic() < limit, notices
        notices += [event for event in acquisition.poll() if isinstance(event, Notice)]
        time.sleep(0.01)
    return {notice.kind: notice.message for notice in notices}


def hear(acquisition):
    while not acquisition.ready:
        acquisition.poll()
        time.sleep(0.01)


def test_eeg_that_shares_its_name_and_id_with_motion_is_found_and_found_again(eager):
    with (
        Program(MUSE, MUSE_MOTION) as muse,
        Acquisition(open_source(SourceSettings(stream=muse.name))) as stream,
    ):
        hear(stream)
        muse.stop()
        notices_until(stream, "reconnect_failed", "is gone. Start its program again")
        muse.start()
        assert "question" not in notices_until(stream, "resumed")
    assert stream.info.rate == 256 and stream.lost > 256


def test_a_stream_under_a_new_id_waits_for_consent(eager):
    header = HEADERS["OpenViBE"]
    with Program(header) as server, Acquisition(open_source(SourceSettings(stream=server.name))) as stream:
        hear(stream)
        server.stop()
        server.start()
        notices_until(stream, "question", "under a new ID")
        assert stream.stalled
        stream.accept()
        assert server.name not in notices_until(stream, "resumed")["accepted"]  # this goes into the record


def test_a_stream_that_never_had_an_id_is_known_by_its_name_and_computer(eager):
    header = replace(HEADERS["OpenViBE"], source_id="")
    with Program(header) as server, Acquisition(open_source(SourceSettings(stream=server.name))) as stream:
        hear(stream)
        server.stop()
        server.start()
        notices_until(stream, "stalled")
        assert notices_until(stream, "resumed").keys() <= {"reconnect_failed", "resumed"}


def test_a_neighbours_stream_is_never_offered_and_a_changed_one_is_named(eager):
    header = HEADERS["actiCHamp"]
    with Program(header) as ours, Program(replace(header, source_id="other"), name=ours.name) as theirs:
        settings = SourceSettings(stream=ours.name, stream_id=f"serial {ours.name}")
        with Acquisition(open_source(settings)) as stream:
            hear(stream)
            ours.stop()
            theirs.stop()
            theirs.start()
            assert "question" not in notices_until(stream, "reconnect_failed", "stream_id 'other")
            with Program(replace(header, rate=500), name=ours.name):
                notices_until(stream, "reconnect_failed", "came back with other channels, units or rate")


def test_two_people_cannot_get_one_stream():
    with Program(HEADERS["actiCHamp"]) as program:
        by_name, by_id = (
            SourceSettings(stream=program.name),
            SourceSettings(stream_id=f"serial {program.name}"),
        )
        with Acquisition(open_source(by_name)), pytest.raises(HardwareError, match="Two people would get"):
            open_source(by_id).start()


def test_two_people_who_reconnect_at_once_cannot_get_one_stream(monkeypatch):
    with Program(HEADERS["actiCHamp"]) as program:
        sources = [open_source(SourceSettings(stream=program.name)) for _ in range(2)]
        for source in sources:  # each has found it free
            monkeypatch.setattr(source, "_successor", lambda source=source: source._stream)
        sources[0].reconnect(None)
        with pytest.raises(HardwareError, match="Two people would get"):
            sources[1].reconnect(None)
        sources[0].stop()


def pass_time(acquisition, clock, seconds):
    notices = []
    for _ in range(10 * seconds):
        clock.now += 0.1
        notices += [event for event in acquisition.poll() if isinstance(event, Notice)]
        finish_attempt()
    return notices


@pytest.mark.parametrize("board", ["muse-2", "ganglion", "unicorn"])
def test_a_board_with_no_address_is_searched_for_only_with_consent(board):
    amplifier, sessions = Amplifier(board, 40), []
    amplifier.lose(5, round(20 * amplifier.rate))

    def prepare_session(shim):
        sessions.append(shim)
        StandIn.prepare_session(shim)

    with connected(amplifier, prepare_session=prepare_session) as acquisition:
        notices = pass_time(acquisition, amplifier.clock, 22)
        assert [notice.kind for notice in notices] == ["stalled", "question"]
        assert f"the first {board} in reach" in notices[1].message
        assert [shim.prepared for shim in sessions] == [True]  # so that its link can return by itself
        acquisition.accept()
        notices = pass_time(acquisition, amplifier.clock, 8)
    assert len(sessions) == 2 and (notices[0].kind, notices[-1].kind) == ("accepted", "resumed")


def test_a_link_that_returns_by_itself_takes_the_question_back():
    notices = [notice for _, notice in record(Amplifier("muse-2", 20).lose(5, 256 * 9)).notices]
    asked = [bool(notice.message) for notice in notices if notice.kind == "question"]
    assert asked == [True, False] and "resumed" in [notice.kind for notice in notices]


def test_a_board_with_an_address_needs_no_consent():
    amplifier = Amplifier("muse-2", 20).lose(5, 256 * 9)
    with connected(amplifier, settings={"serial_number": "Muse-4B1F"}) as acquisition:
        assert "question" not in [notice.kind for notice in pass_time(acquisition, amplifier.clock, 20)]


def test_no_search_for_one_board_freezes_the_rest_of_a_group():
    amplifier = Amplifier("cyton", 5)
    with connected(amplifier) as streaming:
        silent = BoardSource(settings_for(find_board("unicorn"), serial_number="UN-1"), amplifier.clock)
        amplifier.clock.now += 1
        streaming.poll()
        with pytest.raises(HardwareError, match="would freeze the rest of the group"):
            silent.reconnect(None)
        amplifier.clock.now += 3
        silent.reconnect(None)
        silent.stop()


def test_nothing_but_filler_is_a_stall():
    amplifier = Amplifier("unicorn", 12)

    def get_board_data(_):
        rows = amplifier.take()
        rows[amplifier.board.layout["other_channels"][0]] = not 5 < amplifier.clock.now - START < 8
        return rows

    outcome = record(amplifier, get_board_data=get_board_data)
    assert outcome.kinds() == ["stalled", "resumed"] and "made up" in outcome.notices[0][1].message
    assert np.isnan(outcome.numbers[1300:1950]).all() and outcome.worst() < 0.5


@pytest.mark.parametrize(
    ("boards", "more", "cause"),
    [
        (["ganglion", "ganglion"], {"mac_address": "a"}, "only one ganglion in a process.*ganglion-native"),
        (["muse-2-bled", "muse-s-bled"], {"serial_number": "a"}, "only one muse-2-bled.*'board: muse-2'"),
        (["brainbit-bled", "brainbit-bled"], {}, "only one brainbit-bled"),
        (["muse-2", "muse-s"], {}, "another person's head. Set 'serial_number' or 'mac_address'"),
        (["unicorn", "unicorn"], {"mac_address": "a"}, "another person's head. Set 'serial_number' to"),
        (["ganglion", "ganglion-native"], {"serial_number": "a"}, "first ganglion in reach"),
    ],
)
def test_a_group_that_cannot_work_is_refused_with_its_cause(boards, more, cause):
    with pytest.raises(HardwareError, match=cause):
        check_group([SourceSettings(board=board, **more) for board in boards])


def test_a_group_of_boards_that_can_be_told_apart_passes():
    boards = ["cyton", "cyton", "ganglion", "muse-2-bled", "muse-2", "unicorn", "unicorn"]
    check_group([SourceSettings(board=board, serial_number=str(n)) for n, board in enumerate(boards)])
