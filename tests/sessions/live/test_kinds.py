"""A kind of stimulus that the live run has never heard of passes through it."""

import json
from dataclasses import dataclass
from unittest.mock import Mock

import numpy as np
import pytest

from decoder import kinds
from decoder.errors import DecoderError
from decoder.evidence.options import SpellerOptions
from decoder.playback import decode
from decoder.recording import Recording, Signal, Trial
from decoder.ssvep.default import DefaultSSVEP
from decoder.training import train
from sessions.bids import kinds as event_kinds
from sessions.bids.kinds.trials import TrialEvents
from sessions.journal.checks import is_usable
from sessions.journal.events import event_rows
from sessions.live.decoder import DecoderProcess
from sessions.live.online import LiveRun
from sessions.live.replay import script
from sessions.messages.decoder import OpenDecoder
from sessions.messages.markers import AlignedMarker
from sessions.study.settings import Study
from tests.decoder.test_contract import record


@dataclass(frozen=True)
class Tones(Trial):
    kind, event, columns = "auditory", "tones", ("pitches",)

    pitches: tuple[float, ...] = ()

    def shown_like(self, other):
        return self.pitches == other.pitches


class ToneEvents(TrialEvents[Tones]):
    stimulus_type = Tones
    per_symbol = ("pitches",)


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


def test_a_kind_whose_default_needs_a_calibration_says_so(monkeypatch):
    monkeypatch.setattr(DefaultSSVEP, "needs_calibration", True)
    with pytest.raises(DecoderError, match="cannot be decoded without a calibration"):
        decode(None, [record("ssvep", 0, 1, selections=1)], SpellerOptions())
    with pytest.raises(DecoderError, match=r"needs every target\. Calibrate on all of them\.$"):
        train([[record("ssvep", 0, 1, selections=3)]])
    study = Study.model_validate({"source": {"simulated": True}, "paradigm": "ssvep", "calibration": False})
    with pytest.raises(DecoderError, match="cannot be decoded without a calibration"):
        DecoderProcess(Mock(), OpenDecoder(study, "link", ("01",), "ssvep", study.paradigm.symbols))
