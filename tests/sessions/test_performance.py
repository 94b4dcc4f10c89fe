import pytest

from sessions.performance import Performance, describe


@pytest.mark.parametrize(
    ("target", "estimated", "line"),
    [
        ("A", False, "Accuracy 100%, ITR 20.0 bits/min"),
        (None, True, "Estimated accuracy 90%, estimated ITR 13.7 bits/min"),
    ],
)
def test_a_rate_without_a_target_is_marked_as_an_estimate(target, estimated, line):
    board = Performance(100.0)
    board.add(target, {"symbol": "A", "probability": 0.9, "posterior": dict.fromkeys("ABCD", 0.25)}, 106.0)
    assert board.result()["itr_estimated"] is estimated
    assert describe(board.result()) == line
