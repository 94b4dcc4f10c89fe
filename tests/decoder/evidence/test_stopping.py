import numpy as np
import pytest

from decoder.evidence.options import SpellerOptions
from decoder.evidence.stopping import EvidenceStep, Preview, Trace, decide


def trace(*evidence):
    steps = [EvidenceStep(n, n, np.array(each, float), ("01",)) for n, each in enumerate(evidence, 1)]
    return Trace(1, ("A", "B", "C"), 0.95, steps)


def test_it_stops_at_the_first_step_that_is_sure_enough_and_the_prior_counts():
    growing = trace([[2, 0, 0]], [[3, 0, 0]], [[4, 0, 0]], [[0, 9, 0]])
    decision = decide(growing, SpellerOptions())
    assert (decision.symbol, decision.seconds) == ("A", 3)
    assert decision.probability == pytest.approx(np.exp(4) / (np.exp(4) + 2))
    assert decide(growing, SpellerOptions(), np.array([0.8, 0.1, 0.1])).seconds == 1
    assert decide(growing, SpellerOptions(threshold=1.0)).symbol == "B"


def test_a_vote_goes_to_the_majority_and_a_tie_to_the_surest():
    three, two = trace([[1, 0, 0], [1, 0, 0], [0, 9, 0]]), trace([[1, 0, 0], [0, 0, 2]])
    assert decide(three, SpellerOptions()).symbol == "B"
    assert decide(three, SpellerOptions(fusion="vote")).symbol == "A"
    assert decide(two, SpellerOptions(fusion="vote")).symbol == "C"


def test_the_best_of_unattended_symbols_is_not_chosen_when_idleness_is_allowed():
    unattended = trace([[-2, -9, -9]], [[-4, -20, -20]])
    assert decide(unattended, SpellerOptions()).symbol == "A"
    assert decide(unattended, SpellerOptions(idle=True)).symbol is None


def test_a_strong_prior_alone_types_nothing():
    prior = np.array([0.97, 0.02, 0.01])
    meant_another = trace([[0, 0, -2]], [[-3, 0, -2]], [[-3, 4, -2]])
    assert decide(meant_another, SpellerOptions(), prior).symbol == "B"
    assert decide(trace([[0, 0, -2]], [[1, 0, -2]], [[2, 0, -2]]), SpellerOptions(), prior).seconds == 2


@pytest.mark.parametrize("fusion", ["vote", "evidence"])
def test_a_fickle_majority_cannot_overturn_the_vote_that_stopped_the_flashes(fusion):
    seen, whole = (
        EvidenceStep(1.0, 1, np.array(evidence), ("a", "b", "c"))
        for evidence in ([[5, 0], [0.1, 0], [0, 0.1]], [[6, 0], [0, 0.1], [0, 0.1]])
    )
    trace = Trace(1, ("A", "B"), 0.9, [whole], previews=[Preview(1, 1.0, seen)])
    decision = decide(trace, SpellerOptions(fusion=fusion))
    assert (decision.symbol, decision.probability) == ("A", pytest.approx(1 / (1 + np.exp(-5.8))))
