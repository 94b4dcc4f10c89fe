"""How the wait for a decision shares the pause with the choice and the cue."""

import pytest

from sessions.study.pauses import rest_of_pause


@pytest.mark.parametrize(
    ("pause", "cue_lead", "waited", "rest", "cue"),
    [
        (2.5, 1.75, 0.0, 2.5, 1.75),
        (2.5, 1.75, 0.7, 1.8, 1.5),  # the paper's pause is kept
        (2.5, 1.75, 5.0, 1.0, 0.7),  # a slow decoder
        (1.5, 0.5, 0.7, 0.8, 0.5),
        (1.2, 1.0, 0.0, 1.2, 1.0),
        (1.2, 1.0, 0.7, 1.0, 0.8),
        (0.5, 1.75, 0.7, 0.5, 0.5),
    ],
)
def test_the_wait_counts_but_leaves_time_to_read(pause, cue_lead, waited, rest, cue):
    assert rest_of_pause(pause, cue_lead, waited) == pytest.approx((rest, cue))
