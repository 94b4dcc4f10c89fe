"""Make a group of subjects who were recorded apart, by matching their stimuli."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from dataclasses import replace
from operator import attrgetter

from decoder.errors import DecoderError
from decoder.recording import Recording, Stimulus


def match_recordings(recordings: Sequence[Recording]) -> list[Recording]:
    """One run of each subject, whose stimuli now correspond one to one, in the first subject's order.

    Flashes match by selection, repetition and symbols, and trials by their target. Runs that hold the same
    stimuli already, as those of a live group do, stay as they are and need no labels.
    """
    first = recordings[0]
    return [first, *(replace(other, stimuli=_match(first, other)) for other in recordings[1:])]


def _match(first: Recording, other: Recording) -> tuple[Stimulus, ...]:
    if first.kind != other.kind:
        raise _refusal(first, other, f"one is {first.kind.upper()} and the other {other.kind.upper()}")
    if len(first.stimuli) == len(other.stimuli) and all(map(_same, first.stimuli, other.stimuli)):
        return other.stimuli
    for run in (first, other):
        _check_matchable(first, other, run)
    waiting: dict[Hashable, deque[Stimulus]] = defaultdict(deque)
    for stimulus in other.stimuli:
        waiting[stimulus.match_key].append(stimulus)
    matched = []
    for stimulus in first.stimuli:
        if not waiting[stimulus.match_key]:
            raise _refusal(first, other, f"the second has no {stimulus.describe()}")
        partner = waiting[stimulus.match_key].popleft()
        _check_same_task(first, other, stimulus, partner)
        matched.append(replace(partner, selection=stimulus.selection))
    return tuple(matched)


def _same(ours: Stimulus, theirs: Stimulus) -> bool:
    place = attrgetter("selection", "repetition", "symbols", "target")
    return place(ours) == place(theirs) and ours.shown_like(theirs)


def matchable(run: Recording) -> bool:
    return all(stimulus.match_key is not None for stimulus in run.stimuli)


def _check_matchable(first: Recording, other: Recording, run: Recording) -> None:
    if not matchable(run):
        raise _refusal(first, other, f"trials are matched by their target, which {run.name} does not give")
    if not all(stimulus.symbols for stimulus in run.stimuli):
        raise _refusal(first, other, f"{run.name} does not say which symbols were shown")


def _check_same_task(first: Recording, other: Recording, ours: Stimulus, theirs: Stimulus) -> None:
    if None not in (ours.target, theirs.target) and ours.target != theirs.target:
        why = f"in selection {ours.selection} one attended {ours.target} and the other {theirs.target}"
        raise _refusal(first, other, why)
    if not ours.shown_like(theirs):
        raise _refusal(first, other, f"the {ours.event} of their symbols differs")


def _refusal(first: Recording, other: Recording, why: str) -> DecoderError:
    return DecoderError(
        f"{first.name} and {other.name} cannot be matched: {why}. "
        "A group needs runs of the same layout in which everyone attended the same targets."
    )
