"""Seconds as whole frames. `durations` are seconds, by the name of their setting."""

import math
from collections.abc import Mapping

from paradigms.errors import ParadigmError

# 75 ms is 4.5 frames at 60 Hz. Near-ties round up, or a measured 59.99 Hz would give another paradigm.
_SLACK = 0.05


def to_frames(seconds: float, rate: float) -> int:
    return math.floor(seconds * rate + 0.5 + _SLACK)


def shown_durations(durations: Mapping[str, float], rate: float) -> dict[str, float]:
    return {key: to_frames(seconds, rate) / rate for key, seconds in durations.items()}


def rounding_notes(durations: Mapping[str, float], rate: float) -> list[str]:
    """A sentence for each duration that whole frames change by over 1%."""
    return [
        f"At {rate:.4g} Hz, the {key} of {durations[key] * 1000:g} ms is shown as {shown * 1000:.1f} ms "
        f"({to_frames(shown, rate)} frame{'s' * (to_frames(shown, rate) != 1)})."
        for key, shown in shown_durations(durations, rate).items()
        if abs(shown - durations[key]) > 0.01 * durations[key]
    ]


def under_a_frame(seconds: float, rate: float) -> bool:
    return 0 < seconds * rate < 1 - _SLACK


def check_durations(durations: Mapping[str, float], rate: float) -> None:
    """Refuse a duration under one frame."""
    for key, seconds in durations.items():
        if under_a_frame(seconds, rate):
            raise ParadigmError(
                f"The {key} of {seconds * 1000:g} ms is under one frame at {rate:.4g} Hz. "
                f"Set '{key}' to {math.ceil(1000 / rate) / 1000:g} s or more, or use a faster screen."
            )
