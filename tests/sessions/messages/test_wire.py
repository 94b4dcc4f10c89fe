"""The JSON between processes is what it has always been."""

import json
from typing import get_args, get_type_hints

import pytest

from sessions.live.remote import NEWS_FILE, ORDERS_FILE, Mailbox
from sessions.live.streams import EVENTS
from sessions.messages.codec import dumps, encode
from sessions.messages.decisions import DecoderMessage
from sessions.messages.markers import StreamMarker
from sessions.messages.news import NEWS, Note
from sessions.messages.orders import Order
from sessions.messages.pipes import REPORTS, Alert
from sessions.messages.recorder import RECORDER_COMMANDS, StartRecording
from tests.sessions.messages.wire import ADDED_KEYS, ADDED_KINDS, released


@pytest.mark.parametrize(("stream", "union"), [("markers", StreamMarker), ("decisions", DecoderMessage)])
def test_the_types_declare_the_keys_that_are_published(stream, union):
    types = {kind: each for each in get_args(union) for kind in get_args(get_type_hints(each)["kind"])}
    for message in released(stream):
        declared = types[message["kind"]]
        assert (
            declared.__required_keys__ - ADDED_KEYS
            <= message.keys() - {"seq"}
            <= declared.__annotations__.keys()
        )
    assert types.keys() - {message["kind"] for message in released(stream)} <= {"hello", "note", *ADDED_KINDS}


def test_an_event_is_its_marker_with_samples_and_indices():
    (message,) = released("events")
    event = EVENTS.from_json(message)
    assert (event.samples, event.indices) == (message["samples"], message["indices"])
    marker = {key: value for key, value in message.items() if key not in ("samples", "indices")}
    assert json.dumps(EVENTS.to_json(event._replace(marker=marker))) == json.dumps(message)


@pytest.mark.parametrize("news", released("news"), ids=lambda news: news["kind"])
def test_news_is_read_and_written_with_its_keys_and_values(news):
    again = json.loads(dumps(encode(NEWS.decode(news))))
    assert json.dumps(again, sort_keys=True) == json.dumps(news, sort_keys=True)


def test_the_mailbox_passes_over_what_it_does_not_know(tmp_path):
    lines = [
        {"kind": "weather"},
        {"kind": "cued", "done": "some"},
        7,
        {"kind": "note", "message": "A", "x": 1},
    ]
    (tmp_path / NEWS_FILE).write_text("".join(f"{json.dumps(line)}\n" for line in lines))
    (tmp_path / ORDERS_FILE).write_text('{"kind": "dance"}\n{"kind": "pau\n[]\n{"kind": "stop"}\n')
    mailbox = Mailbox(tmp_path)
    assert (mailbox.collect_news(), mailbox.collect_orders()) == ([Note("A")], [Order.STOP])


def test_a_path_that_is_not_utf_8_crosses_a_pipe(tmp_path):
    path = tmp_path / "caf\udce9"
    for codec, message in ((RECORDER_COMMANDS, StartRecording([path], [{}])), (REPORTS, Alert(str(path), 0))):
        assert codec.decode(json.loads(dumps(encode(message)))) == message
