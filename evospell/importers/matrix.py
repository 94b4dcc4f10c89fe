"""Flashes from the state channels of BCI2000's row and column speller."""

from collections.abc import Mapping, Sequence

import numpy as np

from sessions.bids.columns import Row
from sessions.bids.events import event_row
from sessions.bids.kinds.p300 import NONTARGET, TARGET, UNLABELLED
from sessions.bids.markers.triggers import pulses
from sessions.bids.stimuli import complete_stimuli

_FLASHING_PHASE = 2  # of the state PhaseInSequence


def rows_and_columns(
    symbols: Sequence[str], width: int
) -> tuple[list[tuple[str, ...]], list[tuple[str, ...]]]:
    rows = [tuple(symbols[start : start + width]) for start in range(0, len(symbols), width)]
    return rows, [tuple(symbols[start::width]) for start in range(width)]


def flash_rows(
    states: Mapping[str, np.ndarray], groups: Sequence[tuple[str, ...]], rate: float, text: Sequence[str] = ()
) -> list[Row]:
    """``groups[code - 1]`` are the symbols that a StimulusCode lights; empty if they are unknown.

    StimulusType labels the flashes. Where it marks none, ``text`` gives the target of each selection.
    """
    codes = states["StimulusCode"].astype(int) * (states.get("Flashing", 1) != 0)
    attended = states.get("StimulusType", np.zeros_like(codes))
    rows = [
        event_row(start, rate, duration=length / rate, trial_type=TARGET if attended[start] else UNLABELLED)
        for start, length in zip(*pulses(codes), strict=True)
    ]
    sequences = pulses((states.get("PhaseInSequence", np.zeros(1)) == _FLASHING_PHASE).astype(int))[0]
    labelled = attended.any()
    for row in rows:
        row["symbols"] = groups[codes[row["sample"]] - 1] if groups else ()
        row["selection"] = int(np.searchsorted(sequences, row["sample"], "right")) or None
    complete_stimuli(rows)
    cued = {row["selection"] for row in rows if row["trial_type"] == TARGET}
    for row in rows:
        if row["trial_type"] == UNLABELLED and (row["selection"] in cued or (labelled and not groups)):
            row["trial_type"] = NONTARGET
        elif not labelled and groups and row["selection"] <= len(text):
            row["target"] = text[row["selection"] - 1]
    complete_stimuli(rows)
    return rows
