"""Give lost samples their place again, so that what follows them keeps its time."""

from collections.abc import Iterable

import numpy as np

from sessions.bids.columns import Row
from sessions.bids.events import LOST_SPANS

LONGEST_GAP = 3600.0  # seconds
_MOST_ADDED = 2**28  # values, or 1 GB: a broken clock must not fill the memory and the disk


def bounded(lost: np.ndarray, rate: float, channels: int) -> tuple[np.ndarray, list[str]]:
    """The samples lost before each kept one, with endless breaks cut down; and a note on those."""
    longest = max(round(min(LONGEST_GAP * rate, _MOST_ADDED)), 1)
    while np.minimum(lost, longest).sum() * channels > _MOST_ADDED and longest > 1:
        longest //= 2
    if not (count := np.count_nonzero(lost > longest)):
        return lost, []
    note = (
        f"The recording breaks off for up to {lost.max() / rate:.0f} s. Its {count} longest "
        f"{'breaks are' if count > 1 else 'break is'} stored as {longest / rate:.0f} s, with the markers "
        "moved to match."
    )
    return np.minimum(lost, longest), [note]


def sample_numbers(lost: np.ndarray) -> np.ndarray:
    """The index of each kept sample, with lost ones counted."""
    return np.cumsum(lost + 1) - 1


def spread(data: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """From (channels, kept samples) to float32 (channels, all samples), with NaN for the lost."""
    if numbers[-1] + 1 == len(numbers):
        return data.astype(np.float32, copy=False)
    whole = np.full((len(data), numbers[-1] + 1), np.nan, np.float32)
    whole[:, numbers] = data
    return whole


def blank_lost_spans(data: np.ndarray, rows: Iterable[Row], rate: float) -> None:
    """Put NaN where these events say that samples were lost."""
    for row in rows:
        if row["trial_type"] in LOST_SPANS:
            end = row["sample"] + round((row["duration"] or 0) * rate)
            data[:, max(row["sample"], 0) : max(end, 0)] = np.nan


def moved(samples: np.ndarray, numbers: np.ndarray, now: np.ndarray) -> np.ndarray:
    """Where these samples lie once the kept ones have gone from ``numbers`` to ``now``."""
    before = np.clip(np.searchsorted(numbers, samples, "right") - 1, 0, len(numbers) - 1)
    ceiling = np.append(now[1:] - 1, np.iinfo(np.int64).max)  # within a gap that was cut down
    return np.minimum(now[before] + samples - numbers[before], ceiling[before])
