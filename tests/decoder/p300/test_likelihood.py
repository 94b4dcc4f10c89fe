import numpy as np
import pytest
from scipy.special import softmax

from decoder.p300.likelihood import FlashEvidence, ScoreModel
from decoder.p300.overlap import Overlap, target_strengths

TIMES = np.arange(40) / 50
WAVE = np.sin(2 * np.pi * 3 * TIMES) * np.exp(-(((TIMES - 0.3) / 0.15) ** 2))
OVERLAP = Overlap.of(WAVE[None], 50.0)


def evidence(model, flashes):
    """Of two symbols, after flashes given as onset, score, and the one that was lit."""
    found = FlashEvidence(model, Overlap.unknown(), 2)
    for onset, score, lit in flashes:
        found.add(found.terms(found.expect(onset, np.arange(2) == lit), np.array([score]))[0])
    return found.evidence()


def test_a_missing_response_just_after_another_hardly_counts_against_a_symbol():
    def loss(gap):
        model, first = ScoreModel(4.0, 0.9), (0.0, 2.0, 0)
        return (evidence(model, [first]) - evidence(model, [first, (gap, -2.0, 0)]))[0]

    assert 4 * loss(0.08) < loss(1.0)
    assert loss(1.0) > 1


def test_a_first_flash_that_startles_anyway_says_less_and_later_ones_no_less():
    flashes = [(0.0, 3.0, 0), (2.0, 3.0, 1)]
    calm, startled = (evidence(ScoreModel(4.0, 1.0, startle=size), flashes) for size in (0.0, 0.5))
    assert startled[0] < calm[0] - 1.5
    assert startled[1] == calm[1]


def test_one_subject_who_looks_away_cannot_rule_the_target_out_as_firmly_as_another_proves_it():
    attending, away = (
        evidence(ScoreModel(4.0, 1.0), [(float(n), score, 0) for n in range(10)])[0] for score in (2.0, -2.0)
    )
    assert -0.4 * attending < away < -3


def simulated_selection(random, target, separation, startle):
    """Lit masks, onsets and scores of a matched filter on white noise, with responses 80 ms apart."""
    lit = np.concatenate([np.eye(6, dtype=bool)[random.permutation(6)] for _ in range(5)])
    onsets, response = 0.08 * np.arange(len(lit)), WAVE * np.sqrt(separation) / np.linalg.norm(WAVE)
    sizes = target_strengths(lit[:, target], np.zeros(len(lit)), onsets, 0.3) / 0.8
    sizes[0] = sizes[0] or startle
    eeg = random.standard_normal(4 * len(lit) + 40)
    for index, size in enumerate(sizes):
        eeg[4 * index : 4 * index + 40] += size * response
    scores = np.array([eeg[4 * index : 4 * index + 40] @ response for index in range(len(lit))])
    return lit, onsets, scores - separation / 2


def fitted(selections):
    lit, onsets, scores = map(np.concatenate, zip(*selections, strict=True))
    groups = np.repeat(np.arange(len(selections)), len(selections[0][0]))
    return ScoreModel.fit(scores, lit[:, 0].astype(int), groups, onsets, OVERLAP)


@pytest.mark.parametrize("startle", [0.0, 0.5])
def test_the_score_model_finds_what_made_the_scores(startle):
    random = np.random.default_rng(0)
    model = fitted([simulated_selection(random, 0, 3.0, startle) for _ in range(300)])
    assert model.separation == pytest.approx(3.0, rel=0.12)
    assert model.startle == pytest.approx(startle, abs=0.12)


def test_the_posterior_of_overlapping_responses_is_as_often_right_as_it_says():
    random = np.random.default_rng(1)
    model = fitted([simulated_selection(random, 0, 1.0, 0.4) for _ in range(200)])
    posteriors = []
    for _ in range(400):
        found = FlashEvidence(model, OVERLAP, 6)
        for lit, onset, score in zip(*simulated_selection(random, 0, 1.0, 0.4), strict=True):
            found.add(found.terms(found.expect(onset, lit), np.array([score]))[0])
        posteriors.append(softmax(found.evidence()))
    right = np.mean(np.argmax(posteriors, axis=1) == 0)
    assert 0.6 < right < 0.95
    assert np.max(posteriors, axis=1).mean() == pytest.approx(right, abs=0.05)
