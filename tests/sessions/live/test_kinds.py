"""A kind of stimulus that the live run has never heard of passes through it."""

import json
from dataclasses import dataclass
from unittest.mock import Mock

import numpy as np

from decoder import kinds
from decoder.recording import Recording, Signal, Trial
from sessions.bids import kinds as event_kinds
from sessions.bids.kinds.trials import TrialEvents
from sessions.journal.checks import is_usable
from sessions.journal.events import event_rows
from sessions.live.online import LiveRun
from sessions.live.replay import script
from sessions.messages.markers import AlignedMarker


@dataclass(frozen=True)
class Tones(Trial):
    kind, event, columns = "auditory", "tones", ("pitches",)

    pitches: tuple[float, ...] = ()

    def shown_like(self, other):
        return self.pitches == other.pitches


class ToneEvents(TrialEvents[Tones]):
    stimulus_type = Tones

    def is_sound(self, marker):
        return len(marker["pitches"]) == len(marker["symbols"])


def test_it_is_replayed_journalled_and_handed_to_the_speller(monkeypatch):
    monkeypatch.setitem(kinds.BY_EVENT, "tones", Tones)
    monkeypatch.setitem(event_kinds.BY_EVENT, "tones", ToneEvents())
    shown = {"sample": 50, "onset": 0.5, "duration": 1.0, "selection": 1, "symbols": ("A", "B")}
    trial = Tones(**shown, target="A", pitches=(440.0, 660.0))
    run = Recording("run", Signal("01", ("Cz",), 100.0), np.zeros((1, 200)), (trial,), {1: ("A", "B")})
    marker = json.loads(json.dumps(script(run)[1][1]))

    assert is_usable({"position": 50, "marker": marker})
    assert not is_usable({"position": 50, "marker": marker | {"pitches": [440.0]}})
    (row,) = event_rows([(50, marker)], 100.0)
    assert row["trial_type"] == "tones" and Tones.of(row) == trial

    speller = Mock()
    LiveRun(speller, Mock(), {0: 100.0}, Mock()).hear(AlignedMarker(marker, [50], [950]))
    speller.push_stimulus.assert_called_once_with([Tones(**shown, pitches=trial.pitches)])
