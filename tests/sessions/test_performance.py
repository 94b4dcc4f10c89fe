import pytest

from sessions.performance import DecidedSelection, Performance, describe


@pytest.mark.parametrize(
    ("target", "estimated", "line"),
    [
        ("A", False, "Accuracy 100%, ITR 20.0 bits/min"),
        (None, True, "Estimated accuracy 90%, estimated ITR 13.7 bits/min"),
    ],
)
def test_a_rate_without_a_target_is_marked_as_an_estimate(target, estimated, line):
    result = Performance().after(DecidedSelection(target, "A", 0.9), symbols=4, seconds=6.0).result("A")
    assert result["itr_estimated"] is estimated
    assert describe(result) == line


@pytest.mark.parametrize(("target", "selections", "accuracy"), [("B", 2, 0.5), ("none", 1, 1), (None, 1, 1)])
def test_an_abstention_costs_its_time_and_is_an_error_only_after_a_cue(target, selections, accuracy):
    first = Performance().after(DecidedSelection("A", "A", 0.9), symbols=4, seconds=6.0)
    result = first.after(DecidedSelection(target, None, 0.9), symbols=4, seconds=12.0).result("A")
    assert (result["selections"], result["accuracy"], result["seconds"]) == (selections, accuracy, 12.0)
    assert result["itr"] <= first.itr / 2
