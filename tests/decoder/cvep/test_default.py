"""The c-VEP default on made-up EEG, through training and the speller."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.synthetic import CODES, KEYS, record
from decoder.cvep import default
from decoder.cvep.stimulus import CodeSet
from decoder.errors import DecoderError
from decoder.evidence.selection import evidence_of
from decoder.model import Model
from decoder.playback import decode
from decoder.speller import SpellerOptions
from decoder.training import train
from tests.coded_runs import GOLD, SHIFTS, recording, trials

DYNAMIC = SpellerOptions()


def keyboard(text, seed=2, **more):
    return record(text, kind="cvep", seed=seed, **{"rate": 250.0, **more})


@functools.cache
def calibrated():
    return train([[keyboard("ABCD", seed=1)]])


def typed(model, run, options=DYNAMIC):
    return "".join(decision.symbol or "-" for decision in decode(model, [run], options).decisions)


def restated(run, **fields):
    return replace(run, stimuli=tuple(replace(trial, **fields) for trial in run.stimuli))


def test_keys_that_were_never_cued_are_spelt_early_and_shown_no_longer_than_used():
    decisions = decode(calibrated(), [keyboard("Z9_Q")], DYNAMIC).decisions
    assert [decision.symbol for decision in decisions] == list("Z9_Q")
    assert all(decision.shown == decision.seconds < 2 for decision in decisions)


@pytest.mark.parametrize("name", ["default", "rcca"])
def test_a_model_spells_another_family_of_codes_at_another_bit_rate(name):
    model = train([[recording(trials("ABCD"))]], name)
    assert typed(model, recording(trials("HGFE", SHIFTS, bit_rate=75.0))) == "HGFE"


def test_one_attended_code_calibrates_and_is_checked():
    model = train([[recording(trials("AAA"))]])
    assert (model.cross_validation.expected_accuracy, model.cross_validation.warning) == (1, None)
    assert typed(model, recording(trials("BH"))) == "BH"


def test_runs_of_different_codes_calibrate_together_and_compete_only_among_their_own():
    runs = [recording(trials("AB")), recording(trials("CD", bit_rate=59.95)), recording(trials("EF", SHIFTS))]
    model = train([runs])
    scores = model.main.decoder.held_out_["scores"]
    assert np.isfinite(scores).sum(axis=1).tolist() == [len(GOLD)] * 6
    assert (model.cross_validation.auc, model.cross_validation.expected_accuracy) == (1, 1)


def test_a_single_trial_serves_the_default_and_is_refused_by_rcca():
    run = recording(trials("A"))
    model = train([[run]])
    assert "too short to be checked" in model.cross_validation.warning
    assert typed(model, recording(trials("CG"))) == "CG"
    with pytest.raises(DecoderError, match="needs two trials"):
        train([[run]], "rcca")


def test_looking_away_types_nothing():
    assert typed(calibrated(), keyboard(["K", "none", "none", "7"]), SpellerOptions(idle=True)) == "K--7"


def test_a_calibration_without_a_response_warns_and_claims_nothing():
    model = train([[keyboard("ABCDEF", seed=1, microvolts=0)]])
    assert "too poor" in model.cross_validation.warning
    decisions = decode(model, [keyboard("GHIJ", microvolts=0)], DYNAMIC).decisions
    assert max(decision.probability for decision in decisions) < 0.5


def test_an_electrode_that_turns_noisy_costs_little():
    """Too quiet for the channel repair, so only the trial's own covariance can keep it out."""
    clean, options = keyboard("EFGHIJ"), SpellerOptions(window=1.5)
    noisy = replace(clean, data=clean.data.copy())
    noisy.data[3] += 25 * np.random.default_rng(0).standard_normal(noisy.data.shape[1])
    margins = [
        np.mean([np.ptp(trace.steps[-1].evidence) for trace in decode(calibrated(), [run], options).traces])
        for run in (clean, noisy)
    ]
    assert typed(calibrated(), noisy, options) == "EFGHIJ"
    assert margins[1] > 0.6 * margins[0]


@pytest.mark.parametrize("with_model", [True, False])
def test_lost_samples_and_channels_give_no_evidence_and_do_no_harm(with_model):
    run = keyboard("EFGH", microvolts=16)
    first, second, third, _ = (trial.sample for trial in run.stimuli)
    run.data[:, first - 10 : first + 100] = np.nan
    run.data[:, second - 10 : third - 100] = np.nan
    run.data[2, third - 50 :] = np.nan
    assert typed(calibrated() if with_model else None, run) == "E-GH"


def test_gaps_in_the_calibration_are_left_out():
    run = keyboard("ABCDE", seed=1)
    run.data[:, 300:600] = run.data[:, run.stimuli[2].sample - 5 : run.stimuli[3].sample - 50] = np.nan
    assert typed(train([[run]]), keyboard("XYZ")) == "XYZ"


@pytest.mark.parametrize("speed", [1.0, 1.008])
def test_an_amplifier_that_is_off_its_rate_is_allowed_for(speed):
    run = restated(keyboard("ABC", seed=1, code_seconds=6.3), bit_rate=60 / speed)
    model = train([[run]])
    assert model.main.decoder.speed_ == pytest.approx(speed, abs=3e-4)
    assert (
        typed(
            model, restated(keyboard("XY", code_seconds=6.3), bit_rate=60 / speed), SpellerOptions(window=6)
        )
        == "XY"
    )


def test_without_calibration_it_spells_and_grows_quicker():
    decoded = decode(None, [keyboard("HELLO_WORLD", code_seconds=4.2)], DYNAMIC)
    assert "".join(decision.symbol for decision in decoded.decisions) == "HELLO_WORLD"
    seconds = [decision.seconds for decision in decoded.decisions]
    assert np.mean(seconds[-4:]) < 0.6 * seconds[0]


def test_without_calibration_noise_types_nothing_and_teaches_nothing():
    decoded = decode(None, [keyboard("ABCDEF", microvolts=0)], SpellerOptions(idle=True))
    assert [decision.symbol for decision in decoded.decisions] == [None] * 6
    assert decoded.pipelines[0].decoder.subject_ is None


def test_without_calibration_the_full_model_takes_over_and_a_rest_erases_nothing(monkeypatch):
    monkeypatch.setattr(default, "_KEPT_TRIALS", 4)
    run, options = (
        keyboard(["A", "B", *["none"] * 4, *"CDEF"], microvolts=24),
        SpellerOptions(window=1, idle=True),
    )
    decoded = decode(None, [run], options)
    assert "".join(decision.symbol or "-" for decision in decoded.decisions) == "AB----CDEF"
    learnt = decoded.pipelines[0].decoder
    assert learnt.unlabelled_ == [] and learnt.subject_["statistics"]["samples"] > 5 * 200


def test_without_calibration_shifted_codes_are_never_sure_and_are_noted():
    cycle = SHIFTS[0]
    shifted = recording(trials("ABCDEF", tuple(cycle[2 * n :] + cycle[: 2 * n] for n in range(8))))
    assert max(decision.probability for decision in decode(None, [shifted], DYNAMIC).decisions) < 0.7
    doubts = evidence_of("cvep").doubts_without_model
    assert "shifts of one another" in doubts(shifted.stimuli)[0]
    assert doubts(trials()) == []


def test_adapting_builds_on_a_short_calibration_and_is_saved(tmp_path):
    model, options = train([[keyboard("A", seed=1, code_seconds=1.5)]]), SpellerOptions(window=2, adapt=True)
    learnt = replace(model, pipelines=tuple(decode(model, [keyboard(KEYS[10:18])], options).pipelines))
    learnt.save(tmp_path / "learnt.model")
    run, fixed = keyboard("UVWXYZ", seed=3), SpellerOptions(window=0.8)
    before, after = (
        [
            np.log(d.posterior[t.target])
            for d, t in zip(decode(m, [run], fixed).decisions, run.stimuli, strict=True)
        ]
        for m in (model, Model.load(tmp_path / "learnt.model"))
    )
    assert -np.mean(after) < -np.mean(before) / 3


def test_evidence_follows_the_codes_and_not_their_order():
    decoder, epoch = calibrated().main.decoder, np.random.default_rng(0).standard_normal((4, 300))
    forwards, backwards = (decoder.evidence(epoch, CodeSet(codes, 60.0)) for codes in (CODES, CODES[::-1]))
    np.testing.assert_allclose(forwards, backwards[::-1], atol=1e-3)
    assert np.ptp(forwards) > 0.1


def test_a_groups_check_counts_members_with_other_cues_and_bit_rates():
    first = keyboard("ABCDEFGH", seed=1, microvolts=3)
    second = restated(keyboard("IJKLMNOP", person="02", microvolts=12), bit_rate=60.001)
    alone, together = (train(group).cross_validation for group in ([[first]], [[first], [second]]))
    assert alone.expected_accuracy < 0.7 and (together.expected_accuracy, together.warning) == (1, None)


def test_a_calibration_of_one_lone_key_spells_and_claims_no_check():
    model = train([[restated(keyboard("AAAA", seed=1), symbols=("A",), codes=CODES[:1])]])
    assert model.cross_validation.expected_accuracy is None
    assert "among several symbols" in model.cross_validation.warning
    assert typed(model, keyboard("XY")) == "XY"


def test_a_pool_costs_no_channels():
    model = train([[keyboard("AB", seed=1)]], pool=[[keyboard("CD", person="02", channels=1)]])
    assert (len(model.main.channels), model.pool) == (4, ())


def test_the_response_that_all_codes_share_types_nothing():
    """As for someone who looks beside the keys, and sees a little of each."""
    run = keyboard(["none"] * 3, microvolts=0, code_seconds=6.3)
    noise = run.data.copy()
    for key in KEYS:
        run.data[:] += keyboard([key] * 3, code_seconds=6.3, microvolts=0.4).data - noise
    assert typed(calibrated(), run, SpellerOptions(idle=True)) == "---"
