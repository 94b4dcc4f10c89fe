"""The last look at a run's stimuli: could a speller have shown them so?"""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

import numpy as np

from decoder.recording import IDLE, Stimulus
from sessions.bids.stimuli import pauses

_CLOSEST = 0.025  # seconds; a flash and a blank take two frames
_HASTY = 0.6  # of the usual spacing, in a run that keeps to one
_OVERLAP = 0.1  # seconds by which rounding may make a trial outlast the next one's onset
_CHECK_MARKERS = "Check that each flash has one marker, and that no key press or offset counts as one."

Selection = list[Stimulus]


def implausibilities(stimuli: Sequence[Stimulus]) -> list[str]:
    checks: Sequence[Callable[[Sequence[Stimulus]], str | None]] = (
        (_overlapping,)
        if any(stimulus.frequencies for stimulus in stimuli)
        else (_too_close, _doubled, _half_described, _broken_rounds, _odd_counts, _contradicting, _swapped)
    )
    return [found for check in checks if len(stimuli) > 1 and (found := check(stimuli))]


def _too_close(flashes: Sequence[Stimulus]) -> str | None:
    waits = np.diff([flash.onset for flash in flashes])
    usual = np.median(waits[waits >= _CLOSEST]) if (waits >= _CLOSEST).any() else np.inf
    steady = np.mean(np.abs(waits - usual) < 0.2 * usual) >= 0.5
    close = np.flatnonzero(waits < max(_CLOSEST, _HASTY * usual if steady else 0))
    if not len(close):
        return None
    return (
        f"{len(close)} of {len(flashes)} flashes come implausibly soon after another, the first at "
        f"{flashes[close[0] + 1].onset:.2f} s after {1000 * waits[close[0]]:.0f} ms. {_CHECK_MARKERS}"
    )


def _doubled(flashes: Sequence[Stimulus]) -> str | None:
    labels = [(flash.attended, flash.symbols) for flash in flashes]
    stretches = np.array([len(list(same)) for _, same in groupby(labels)])
    if len(stretches) < 20 or np.mean(stretches % 2 == 0) < 0.95:
        return None
    return f"Every flash seems to be marked twice, as at its onset and its offset. {_CHECK_MARKERS}"


def _half_described(flashes: Sequence[Stimulus]) -> str | None:
    bare = sum(not flash.symbols for flash in flashes)
    if bare in (0, len(flashes)):
        return None
    return (
        f"{bare} of {len(flashes)} flashes do not say what they lit, though the others do. Check that the "
        "table of markers lists every code, and that a flash's class and code are sent together."
    )


def _broken_rounds(flashes: Sequence[Stimulus]) -> str | None:
    """A round lights each group once. Where groups are drawn anew for each round, nothing can be told."""
    broken = []
    for selection in _selections(flashes):
        groups = [frozenset(flash.symbols) for flash in selection]
        size = len(set(groups))
        rounds = (groups[start : start + size] for start in range(0, len(groups), size))
        if all(groups) and 1.5 * size <= len(groups) and any(len(set(lit)) < len(lit) for lit in rounds):
            broken.append((selection[0].selection, len(groups), size))
    if not broken:
        return None
    first, count, size = broken[0]
    return (
        f"The flashes of selection {_numbers([number for number, *_ in broken])} do not make whole rounds: "
        f"selection {first} has {count} flashes of {size} groups. Markers were lost or added, unless the "
        "order has no rounds."
    )


def _odd_counts(flashes: Sequence[Stimulus]) -> str | None:
    """Without symbols, rounds show only in that the stretches between pauses are alike."""
    if any(flash.symbols for flash in flashes):
        return None
    starts = np.flatnonzero(pauses([flash.onset for flash in flashes])) + 1
    counts = np.diff([0, *starts, len(flashes)]).tolist()
    usual, times = Counter(counts).most_common(1)[0]
    # A recording may begin or end within a selection.
    odd = [n for n, count in enumerate(counts) if count != usual and (count > usual or 0 < n < len(starts))]
    if not odd or times < 3 or 2 * times < len(counts):
        return None
    return (
        f"Most selections have {usual} flashes, but {len(odd)} do not: that at "
        f"{flashes[[0, *starts][odd[0]]].onset:.1f} s has {counts[odd[0]]}. Markers were lost or added, "
        "unless selections were meant to differ."
    )


def _contradicting(flashes: Sequence[Stimulus]) -> str | None:
    wrong = []
    for selection in _selections(flashes):
        hits, misses = (
            [set(f.symbols) for f in selection if f.attended is c and f.symbols] for c in (True, False)
        )
        target = selection[0].target
        possible = set.intersection(*hits) if hits else {target}
        if target not in (None, IDLE):
            possible &= {target}
        if not possible.difference(*misses):
            wrong.append(selection[0].selection)
    if not wrong:
        return None
    return (
        f"In selection {_numbers(wrong)}, no target fits both the labels of the flashes and the symbols that "
        "they lit. Check which codes are rows and which are columns, and that cues or pauses part selections."
    )


def _swapped(flashes: Sequence[Stimulus]) -> str | None:
    targets, others = (sum(flash.attended is label for flash in flashes) for label in (True, False))
    if targets < 20 or not others or targets <= 1.5 * others:
        return None
    return f"{targets} flashes are targets and {others} are not. Check that the labels are not swapped."


def _overlapping(trials: Sequence[Stimulus]) -> str | None:
    early = [b for a, b in pairwise(trials) if b.onset < a.onset + a.duration - _OVERLAP]
    if not early:
        return None
    return (
        f"{len(early)} of {len(trials)} trials begin before the one before has ended, the first at "
        f"{early[0].onset:.2f} s. Check their duration, and that each has one marker."
    )


def _selections(flashes: Sequence[Stimulus]) -> list[Selection]:
    return [list(members) for _, members in groupby(flashes, key=lambda flash: flash.selection)]


def _numbers(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:8])) + (f" and {len(numbers) - 8} more" if len(numbers) > 8 else "")
