"""What another program finds on the streams of a visit."""

import json

from hardware import lsl
from sessions.live.streams import source_id
from tests.sessions.messages.wire import ADDED_KEYS, ADDED_KINDS, released


def form(value):
    """Its keys, and the types of its values."""
    if isinstance(value, dict):
        return tuple((key, form(item)) for key, item in value.items() if key not in ("posterior", "timing"))
    return "number or null" if value is None or type(value) is float else type(value).__name__


def test_a_visit_publishes_its_messages_in_their_released_forms(lab):
    lab.write(calibration={"text": "AEI", "repetitions": 5}, spelling={"text": "B", "repetitions": 2})
    lab.start()
    link_id, pylsl = lab.heard("check")["link_id"], lsl.library()
    inlets, sent = {}, {"markers": [], "decisions": []}
    for stream in sent:
        (found,) = pylsl.resolve_byprop("source_id", source_id(link_id, stream), timeout=60)
        inlets[stream] = pylsl.StreamInlet(found)
        inlets[stream].open_stream()

    def listen():
        for stream, inlet in inlets.items():
            sent[stream] += [json.loads(text) for (text,) in inlet.pull_chunk()[0]]

    lab.heard("closing", meanwhile=listen)
    for stream, kinds in (
        ("markers", "flash progress feedback"),
        ("decisions", "score belief decision offer"),
    ):
        old = [message for message in sent[stream] if message["kind"] not in ("hello", *ADDED_KINDS)]
        forms = {form({key: each[key] for key in each if key not in ADDED_KEYS}) for each in old}
        assert forms <= {form(message) for message in released(stream)}
        assert set(kinds.split()) <= {message["kind"] for message in sent[stream]}
    assert all("offer" in marker for marker in sent["markers"] if marker["kind"] == "selection")
