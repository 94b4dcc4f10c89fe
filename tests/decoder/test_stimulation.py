from dataclasses import replace

import pytest

from benchmarks.synthetic import record
from decoder.epoching import stimulation_of
from decoder.errors import DecoderError
from decoder.model import Model
from decoder.playback import gather_evidence
from decoder.training import train

CALIBRATION = record("ABCD" * 3, kind="ssvep", seed=1)


def with_phases(run, shift):
    trials = (replace(trial, phases=tuple(phase + shift for phase in trial.phases)) for trial in run.stimuli)
    return replace(run, stimuli=tuple(trials))


@pytest.mark.parametrize("decoder", ["default", "trca", "tdca"])
def test_a_model_of_waveforms_refuses_other_phases(decoder):
    model, run = train([[CALIBRATION]], decoder), record("AB", kind="ssvep", seed=2)
    assert len(gather_evidence(model, [with_phases(run, 2)]).decisions) == 2
    with pytest.raises(DecoderError, match="at a phase of"):
        gather_evidence(model, [with_phases(run, 0.5)])
    with pytest.raises(DecoderError, match="at a phase of"):
        train([[CALIBRATION, with_phases(run, 0.5)]], decoder)


def test_one_that_ignores_phase_does_not():
    run = with_phases(record("AB", kind="ssvep", seed=2), 0.5)
    assert [d.symbol for d in gather_evidence(train([[CALIBRATION]], "fbcca"), [run]).decisions] == ["A", "B"]


def test_a_saved_model_knows_how_its_stimuli_differ(tmp_path):
    run = replace(record("ABC"), display={"colors": [[255, 255, 255]], "delay": 0.0})
    train([[run]]).save(tmp_path / "m")
    (known,) = Model.load(tmp_path / "m").calibration
    assert stimulation_of(run).differences(known.stimulation) == []
    slower = tuple(replace(flash, onset=2 * flash.onset) for flash in run.stimuli)
    other = replace(run, stimuli=slower, display={"colors": [[255, 0, 0]], "delay": 0.02})
    spacing, colors, delay = stimulation_of(other).differences(known.stimulation)
    assert "a flash every" in spacing and "[[255, 0, 0]]" in colors and "20 ms, not 0" in delay


def test_flicker_that_no_longer_states_its_phases_differs():
    free = replace(CALIBRATION, stimuli=tuple(replace(trial, phases=()) for trial in CALIBRATION.stimuli))
    assert "no stated phases" in stimulation_of(free).differences(stimulation_of(CALIBRATION))[0]
    assert stimulation_of(CALIBRATION).differences(stimulation_of(free)) == []
