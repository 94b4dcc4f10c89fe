from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic import record
from decoder.auc import area_under_curve
from decoder.errors import DecoderError
from decoder.playback import decode
from decoder.speller import SpellerOptions
from decoder.training import train


def unlabelled(run):
    return replace(run, stimuli=tuple(replace(s, target=None, attended=None) for s in run.stimuli))


def test_without_calibration_it_spells_from_the_first_letter_and_speeds_up():
    run = unlabelled(record("HIDEACAGE", repetitions=10, microvolts=10.0))
    decisions = decode(None, [run], SpellerOptions()).decisions
    assert "".join(decision.symbol for decision in decisions) == "HIDEACAGE"
    assert np.mean([decision.seconds for decision in decisions[-4:]]) < decisions[0].seconds


def test_idle_selections_teach_nothing():
    run = unlabelled(record(["none", "none", "B", "none", "E"], repetitions=12, microvolts=10.0))
    decisions = decode(None, [run], SpellerOptions(idle=True)).decisions
    assert [decision.symbol for decision in decisions] == [None, None, "B", None, "E"]


def test_a_pool_gives_a_head_start():
    run, pool = record("H", repetitions=10), [[record("ABCDE", seed=5, person="02", rate=200.0)]]
    is_target = np.array([stimulus.attended for stimulus in run.stimuli])

    def first_auc(pool):
        scores = decode(None, [run], SpellerOptions(threshold=1.0), pool=pool).scores
        return area_under_curve(np.array([each.score for each in scores])[12:], is_target[12:])

    assert first_auc(pool) > max(first_auc([]) + 0.1, 0.7)


@pytest.mark.slow
def test_a_briefly_calibrated_model_improves_by_adapting_and_the_original_is_untouched():
    model = train([[record("AB", seed=1, repetitions=4, channels=8)]])
    before = model.pipelines[0].decoder.response_.copy()
    run = record("CDEFGHIABC", seed=2, channels=8)
    is_target = np.array([stimulus.attended for stimulus in run.stimuli])

    def late_auc(adapt):
        scores = decode(model, [unlabelled(run)], SpellerOptions(threshold=1.0, adapt=adapt)).scores
        return area_under_curve(np.array([each.score for each in scores])[180:], is_target[180:])

    assert late_auc(True) > late_auc(False) + 0.01
    assert np.array_equal(model.pipelines[0].decoder.response_, before)


def test_a_decoder_that_cannot_adapt_says_so():
    with pytest.raises(DecoderError, match="cannot adapt"):
        decode(train([[record("ABC")]], "lda"), [record("A")], SpellerOptions(adapt=True))


def test_a_channel_that_fails_at_first_and_recovers_does_not_deafen_it():
    run = record("HIDE", repetitions=10, microvolts=10.0)
    run.data[2, : next(s.sample for s in run.stimuli if s.selection == 2) - 60] = np.nan
    decisions = decode(None, [run], SpellerOptions()).decisions
    assert [decision.symbol for decision in decisions[1:]] == list("IDE")
    assert decisions[-1].probability > 0.9
