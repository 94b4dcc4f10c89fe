"""P300: one row for each flash, whose trial type says whether it lit the target."""

from collections import Counter
from collections.abc import Mapping, Sequence, Set
from itertools import groupby
from typing import Any, ClassVar

import numpy as np

from decoder.p300.stimulus import Flash
from decoder.recording import IDLE
from sessions.bids.columns import Row
from sessions.bids.kinds import EventKind

TARGET, NONTARGET, UNLABELLED = "target", "nontarget", Flash.event

_PAUSE = 2.5  # times the usual spacing of flashes: a longer wait starts a new selection
_SHORTEST_PAUSE = 0.9  # seconds; shorter waits also come between the repetitions of one selection
_FEWEST_GROUPS = 5
_CLOSEST = 0.025  # seconds; a flash and a blank take two frames
_HASTY = 0.6  # of the usual spacing, in a run that keeps to one
_CHECK_MARKERS = "Check that each flash has one marker, and that no key press or offset counts as one."


class FlashEvents(EventKind[Flash]):
    stimulus_type = Flash
    trial_types: ClassVar = {
        TARGET: "A flash that lit the cued symbol",
        NONTARGET: "A flash that did not light the cued symbol",
        UNLABELLED: "A flash while the participant's intent was unknown",
    }
    classes = (TARGET, NONTARGET)
    one_trial = False
    task_description = "P300 speller: symbols flash, and the participant attends to one."

    def trial_type(self, marker: Mapping[str, Any]) -> str:
        if marker.get("target") is None:
            return UNLABELLED
        return TARGET if marker["target"] in (marker.get("symbols") or ()) else NONTARGET

    def number_selections(self, rows: Sequence[Row]) -> list[int]:
        """A pause or another target starts one."""
        if len(rows) < 2:
            return [1] * len(rows)
        targets = np.array([row.get("target") or "" for row in rows])
        starts = _pauses([row["onset"] for row in rows]) | (targets[1:] != targets[:-1])
        if not rows[0].get("symbols") and starts.sum() + 1 < _FEWEST_GROUPS:
            # Nothing can be spelt from such a run, but held-out folds still need stretches to hold out.
            starts |= np.diff(np.arange(len(rows)) * _FEWEST_GROUPS // len(rows)) > 0
        return [1, *(1 + np.cumsum(starts)).tolist()]

    def implied_target(self, selection: Sequence[Row]) -> str | None:
        """The one symbol that every target flash lit."""
        lit = [set(row.get("symbols") or ()) for row in selection if row["trial_type"] == TARGET]
        common = set.intersection(*lit) if lit else set()
        return common.pop() if len(common) == 1 else None

    def complete(self, row: Row, repetition: int) -> None:
        if row.get("symbols"):
            row["repetition"] = repetition
        if (
            row["trial_type"] == UNLABELLED
            and row["target"]
            and (row.get("symbols") or row["target"] == IDLE)
        ):
            row["trial_type"] = self.trial_type(row)

    def stimulus(self, row: Row) -> Flash:
        return Flash.of(row, attended={TARGET: True, NONTARGET: False}.get(row["trial_type"]))

    def implausibilities(self, stimuli: Sequence[Flash]) -> list[str]:
        checks = (
            _too_close,
            _doubled,
            _half_described,
            _broken_rounds,
            _odd_counts,
            _contradicting,
            _swapped,
        )
        return [found for check in checks if (found := check(stimuli))]

    def apply_meaning(self, meaning: Row, trial_type: str | None, duration: float, place: str) -> Row:
        """A marker keeps its class where the table gives none."""
        if meaning["trial_type"] == UNLABELLED and trial_type in self.classes:
            return meaning | {"trial_type": trial_type}
        return meaning

    def joined_type(self, trial_types: Set[str], *, in_parts: bool) -> str | None:
        if in_parts:  # a flash is a target if any of its symbols is, and a non-target only if all are
            return next(name for name in (TARGET, UNLABELLED, NONTARGET) if name in trial_types)
        classes = [name for name in self.classes if name in trial_types]
        return classes[0] if len(classes) == 1 else None

    def add_classes(self, rows: Sequence[Row], labels: Sequence[Row], tolerance: float) -> list[Row]:
        taken = []
        waiting = sorted(labels, key=lambda label: -label["onset"])
        for row in rows:
            while waiting and waiting[-1]["onset"] < row["onset"] - tolerance:
                waiting.pop()
            if (
                waiting
                and row["trial_type"] == UNLABELLED
                and waiting[-1]["onset"] <= row["onset"] + tolerance
            ):
                taken.append(waiting.pop())
                row["trial_type"] = taken[-1]["trial_type"]
        if {row["trial_type"] for row in rows} == {UNLABELLED, TARGET}:  # some programs label targets only
            for row in rows:
                if row["trial_type"] == UNLABELLED and not row.get("symbols"):
                    row["trial_type"] = NONTARGET
        return taken


def _pauses(onsets: Sequence[float]) -> np.ndarray:
    """For each wait between two flashes, whether it is long enough to part selections."""
    waits = np.diff(onsets)
    return waits > max(_PAUSE * np.median(waits), _SHORTEST_PAUSE)


def _too_close(flashes: Sequence[Flash]) -> str | None:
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


def _doubled(flashes: Sequence[Flash]) -> str | None:
    labels = [(flash.attended, flash.symbols) for flash in flashes]
    stretches = np.array([len(list(same)) for _, same in groupby(labels)])
    if len(stretches) < 20 or np.mean(stretches % 2 == 0) < 0.95:
        return None
    return f"Every flash seems to be marked twice, as at its onset and its offset. {_CHECK_MARKERS}"


def _half_described(flashes: Sequence[Flash]) -> str | None:
    bare = sum(not flash.symbols for flash in flashes)
    if bare in (0, len(flashes)):
        return None
    return (
        f"{bare} of {len(flashes)} flashes do not say what they lit, though the others do. Check that the "
        "table of markers lists every code, and that a flash's class and code are sent together."
    )


def _broken_rounds(flashes: Sequence[Flash]) -> str | None:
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


def _odd_counts(flashes: Sequence[Flash]) -> str | None:
    """Without symbols, rounds show only in that the stretches between pauses are alike."""
    if any(flash.symbols for flash in flashes):
        return None
    starts = np.flatnonzero(_pauses([flash.onset for flash in flashes])) + 1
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


def _contradicting(flashes: Sequence[Flash]) -> str | None:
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


def _swapped(flashes: Sequence[Flash]) -> str | None:
    targets, others = (sum(flash.attended is label for flash in flashes) for label in (True, False))
    if targets < 20 or not others or targets <= 1.5 * others:
        return None
    return f"{targets} flashes are targets and {others} are not. Check that the labels are not swapped."


def _selections(flashes: Sequence[Flash]) -> list[list[Flash]]:
    return [list(selection) for _, selection in groupby(flashes, key=lambda flash: flash.selection)]


def _numbers(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:8])) + (f" and {len(numbers) - 8} more" if len(numbers) > 8 else "")


KIND = FlashEvents()
