"""Turns the rows of ``events.tsv`` into stimuli, and works out what other programs' tables leave out."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from decoder.recording import IDLE, Stimulus
from sessions.bids.columns import Row
from sessions.bids.events import STIMULI
from sessions.bids.kinds import BY_TRIAL_TYPE, KINDS
from sessions.errors import SessionError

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
    """Those of every selection that was not cancelled."""
    cancelled = _cancelled(rows)
    shown = [row for row in rows if row["trial_type"] in STIMULI]
    spellings = {symbol: symbol for row in rows for symbol in row["symbols"] or ()}
    spellings = {_loosely(symbol): symbol for symbol in spellings} | {IDLE: IDLE} | spellings
    from_zero = any(row["repetition"] == 0 for row in shown)
    stimuli = []
    for selection, group in group_selections(shown).items():
        if selection in cancelled:
            continue
        implied = BY_TRIAL_TYPE[group[0]["trial_type"]].implied_target(group)
        for row, repetition in zip(group, count_repetitions(group), strict=True):
            target = row["target"] or implied
            if target is not None:
                target = spellings.get(target) or spellings.get(_loosely(target), target)
            if row["repetition"] is not None:
                repetition = row["repetition"] + from_zero
            filled = {"selection": selection, "repetition": repetition, "target": target}
            filled |= {"duration": row["duration"] or 0.0, "symbols": row["symbols"] or ()}
            stimuli.append(BY_TRIAL_TYPE[row["trial_type"]].stimulus(row | filled))
    return tuple(sorted(stimuli, key=lambda stimulus: stimulus.sample))


def require_one_kind(stimuli: Sequence[Stimulus], run: str) -> None:
    """No decoder reads two kinds at once, and to pick one would silently drop the other."""
    firsts = {stimulus.event: stimulus.onset for stimulus in reversed(stimuli)}
    if len(firsts) > 1:
        found = " and ".join(f"{event} (first at {firsts[event]:g} s)" for event in sorted(firsts))
        raise SessionError(
            f"{run} mixes kinds of stimulus: {found}. A run holds one kind. Split it, or give the others "
            "the trial_type marker, in events.tsv or in the table of --markers."
        )


def implausibilities(stimuli: Sequence[Stimulus]) -> list[str]:
    """The last look at a run's stimuli, all of one kind: could a speller have shown them so?"""
    return KINDS[stimuli[0].kind].implausibilities(stimuli) if len(stimuli) > 1 else []


def candidates_of(rows: Sequence[Row]) -> dict[int, tuple[str, ...]]:
    """The symbols of each cue, unless it lacks some that were then shown, as others' cues may."""
    candidates = {
        row["selection"]: row["symbols"] for row in rows if row["trial_type"] == "cue" and row["symbols"]
    }
    left_out = _cancelled(rows) | {None}
    for row in rows:
        if row["trial_type"] in STIMULI and set(row["symbols"] or ()).difference(
            candidates.get(row["selection"], ())
        ):
            left_out.add(row["selection"])
    return {selection: symbols for selection, symbols in candidates.items() if selection not in left_out}


def complete_stimuli(shown: Sequence[Row]) -> None:
    """Fill in the selections, repetitions and targets that follow from the stimuli themselves."""
    for selection, group in group_selections(shown).items():
        target = BY_TRIAL_TYPE[group[0]["trial_type"]].implied_target(group)
        for row, repetition in zip(group, count_repetitions(group), strict=True):
            row.update(selection=selection, target=row.get("target") or target)
            BY_TRIAL_TYPE[row["trial_type"]].complete(row, repetition)


def group_selections(shown: Sequence[Row]) -> dict[int, list[Row]]:
    """Stimulus rows by selection. Where the table does not number them all, their kind does."""
    numbers = [row["selection"] for row in shown if row.get("selection") is not None]
    if len(numbers) < len(shown):
        numbers = BY_TRIAL_TYPE[shown[0]["trial_type"]].number_selections(shown)
    groups = defaultdict(list)
    for number, row in zip(numbers, shown, strict=True):
        groups[number].append(row)
    return dict(groups)


def count_repetitions(selection: Sequence[Row]) -> list[int]:
    """How often each row's own group of symbols has been lit so far in its selection."""
    seen: Counter[frozenset[str]] = Counter()
    counts = []
    for row in selection:
        lit = frozenset(row.get("symbols") or ())
        seen[lit] += 1
        counts.append(seen[lit] if lit else 1)
    return counts


def _loosely(symbol: str) -> str:
    """Spreadsheets change the case of a target, or write the symbol 9 as 9.0."""
    return re.sub(r"(?<=\d)[.,]0+$", "", symbol.casefold())


def _cancelled(rows: Sequence[Row]) -> set[int | None]:
    return {row["selection"] for row in rows if row["trial_type"] == "cancelled"}
