"""Turns the rows of ``events.tsv`` into stimuli, and works out what other programs' tables leave out."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from decoder.p300.stimulus import Flash
from decoder.recording import IDLE, Stimulus
from decoder.ssvep.stimulus import Flicker
from sessions.bids.events import FLICKER, STIMULI, Row

_PAUSE = 2.5  # times the usual spacing of flashes: a longer wait starts a new selection
_SHORTEST_PAUSE = 0.9  # seconds; shorter waits also come between the repetitions of one selection
_FEWEST_GROUPS = 5
_ROUNDING = 0.005  # seconds: a spreadsheet may keep two decimals of an onset


def with_samples(rows: Sequence[Row], rate: float) -> list[Row]:
    """Onsets rule. The sample column refines them, unless it counts from elsewhere or at another rate."""
    tolerance = max(_ROUNDING * rate, 1) + 0.01
    agrees = all(
        row["sample"] is None or abs(row["sample"] - row["onset"] * rate) <= tolerance for row in rows
    )
    return [
        row if agrees and row["sample"] is not None else {**row, "sample": round(row["onset"] * rate)}
        for row in rows
    ]


def stimuli_of(rows: Sequence[Row]) -> tuple[Stimulus, ...]:
    """The flashes or flicker trials of every selection that was not cancelled."""
    cancelled = _cancelled(rows)
    shown = [row for row in rows if row["trial_type"] in STIMULI]
    spellings = {symbol: symbol for row in rows for symbol in row["symbols"] or ()}
    spellings = {_loosely(symbol): symbol for symbol in spellings} | {IDLE: IDLE} | spellings
    from_zero = any(row["repetition"] == 0 for row in shown)
    stimuli = []
    for selection, members in group_selections(shown).items():
        if selection in cancelled:
            continue
        implied = implied_target(members)
        for row, repetition in zip(members, count_repetitions(members), strict=True):
            target = row["target"] or implied
            if target is not None:
                target = spellings.get(target) or spellings.get(_loosely(target), target)
            if row["repetition"] is not None:
                repetition = row["repetition"] + from_zero
            stimuli.append(_stimulus(row, selection, repetition, target))
    return tuple(sorted(stimuli, key=lambda stimulus: stimulus.sample))


def candidates_of(rows: Sequence[Row]) -> dict[int, tuple[str, ...]]:
    """The symbols of each cue, unless it lacks some that were then shown, as others' cues may."""
    offers = {
        row["selection"]: row["symbols"] for row in rows if row["trial_type"] == "cue" and row["symbols"]
    }
    left_out = _cancelled(rows) | {None}
    for row in rows:
        if row["trial_type"] in STIMULI and set(row["symbols"] or ()).difference(
            offers.get(row["selection"], ())
        ):
            left_out.add(row["selection"])
    return {selection: symbols for selection, symbols in offers.items() if selection not in left_out}


def complete_stimuli(shown: Sequence[Row]) -> None:
    """Fill in the selections, repetitions and targets that follow from the stimuli themselves."""
    for selection, members in group_selections(shown).items():
        target = implied_target(members)
        for row, repetition in zip(members, count_repetitions(members), strict=True):
            row.update(selection=selection, target=row.get("target") or target)
            if row["trial_type"] != FLICKER and row.get("symbols"):
                row["repetition"] = repetition
            known = row["target"] and (row.get("symbols") or row["target"] == IDLE)
            if row["trial_type"] == "flash" and known:
                row["trial_type"] = "target" if row["target"] in (row.get("symbols") or ()) else "nontarget"


def pauses(onsets: Sequence[float]) -> np.ndarray:
    """For each wait between two flashes, whether it is long enough to part selections."""
    waits = np.diff(onsets)
    return waits > max(_PAUSE * np.median(waits), _SHORTEST_PAUSE)


def group_selections(shown: Sequence[Row]) -> dict[int, list[Row]]:
    """Stimulus rows by selection. Where the table does not number them all, the pauses do."""
    numbers = [row["selection"] for row in shown if row.get("selection") is not None]
    if len(numbers) < len(shown):
        numbers = _number_selections(shown)
    groups = defaultdict(list)
    for number, row in zip(numbers, shown, strict=True):
        groups[number].append(row)
    return dict(groups)


def count_repetitions(members: Sequence[Row]) -> list[int]:
    """How often each flash's own group of symbols has been lit so far in its selection."""
    seen: Counter[frozenset[str]] = Counter()
    counts = []
    for row in members:
        lit = frozenset(row.get("symbols") or ())
        seen[lit] += 1
        counts.append(seen[lit] if lit else 1)
    return counts


def implied_target(members: Sequence[Row]) -> str | None:
    """The one symbol that every target flash of a selection lit."""
    lit = [set(row.get("symbols") or ()) for row in members if row["trial_type"] == "target"]
    common = set.intersection(*lit) if lit else set()
    return common.pop() if len(common) == 1 else None


def _loosely(symbol: str) -> str:
    """Spreadsheets change the case of a target, or write the symbol 9 as 9.0."""
    return re.sub(r"(?<=\d)[.,]0+$", "", symbol.casefold())


def _cancelled(rows: Sequence[Row]) -> set[int | None]:
    return {row["selection"] for row in rows if row["trial_type"] == "cancelled"}


def _number_selections(shown: Sequence[Row]) -> list[int]:
    if len(shown) < 2 or shown[0]["trial_type"] == FLICKER:
        return list(range(1, len(shown) + 1))
    targets = np.array([row.get("target") or "" for row in shown])
    starts = pauses([row["onset"] for row in shown]) | (targets[1:] != targets[:-1])
    if not shown[0].get("symbols") and starts.sum() + 1 < _FEWEST_GROUPS:
        # Nothing can be spelt from such a run, but held-out folds still need stretches to hold out.
        starts |= np.diff(np.arange(len(shown)) * _FEWEST_GROUPS // len(shown)) > 0
    return [1, *(1 + np.cumsum(starts)).tolist()]


def _stimulus(row: Row, selection: int, repetition: int, target: str | None) -> Stimulus:
    duration = row["duration"] or 0.0
    flickers = row["trial_type"] == FLICKER
    if flickers and row["planned_duration"] is not None:
        duration = min(duration, row["planned_duration"])
    return (Flicker if flickers else Flash).of(
        row,
        sample=row["sample"],
        onset=row["onset"],
        duration=duration,
        selection=selection,
        repetition=repetition,
        symbols=row["symbols"] or (),
        target=target,
        attended={"target": True, "nontarget": False}.get(row["trial_type"]),
    )
