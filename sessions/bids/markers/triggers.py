"""Trigger lines: which channels are one, and the codes that they sent."""

from dataclasses import dataclass

import numpy as np

from sessions.bids.markers.marker import Marker

_SETTLING = 0.002  # seconds, or one sample, within which the bits of a port rise
_HELD_SHARE = 0.2  # of its codes that outlast this, for a line to be one that holds its codes
_SHORTEST_TRIAL = 0.5  # seconds; a shorter pulse says nothing of how long its stimulus lasted
_FEWEST_PULSES = 4
_MOST_CODES = 300
_MOST_PULSES = 50  # a second


@dataclass(frozen=True)
class Triggers:
    markers: list[Marker]
    notes: list[str]


def stretches(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first sample and the length of each stretch in which a channel holds one value."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
    return starts, np.diff(starts, append=len(values))


def pulses(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same for values other than 0."""
    starts, lengths = stretches(values)
    return starts[values[starts] != 0], lengths[values[starts] != 0]


def is_stepwise(values: np.ndarray, rate: float) -> bool:
    """Whether it holds its values between few changes, unlike a voltage or a counter."""
    values = values[np.isfinite(values)]
    changes = np.count_nonzero(values[1:] != values[:-1])
    return bool(changes <= min(2 * _MOST_PULSES / rate, 0.5) * len(values) + 2 * _FEWEST_PULSES)


def holds_codes(values: np.ndarray, rate: float) -> bool:
    """Whether it looks like a trigger line: a few codes, each held or followed by a return to rest.

    An electrode that rails also keeps one value, but leaves it through many others.
    """
    if not is_stepwise(values, rate):
        return False
    values = values[np.isfinite(values)]
    starts, lengths = stretches(values)
    levels, counts = np.unique(values[starts], return_counts=True)
    if len(starts) < 2 * _FEWEST_PULSES or len(levels) > min(_MOST_CODES, len(starts) / 2 + 1):
        return False
    return bool(counts.max() >= 0.24 * len(starts) or np.median(lengths) >= rate / _MOST_PULSES + 2)


def read_line(values: np.ndarray, rate: float, name: str) -> Triggers:
    """A marker for each code that the line settled on, at the edge with which the change began."""
    lost = ~np.isfinite(values)
    if lost.all():
        return Triggers([], [])
    ports = _ports(_whole_codes(np.where(lost, values[lost.argmin()], values).astype(float)))
    found = [_read_port(codes, lost, rate, name) for codes in ports]
    markers = sorted((marker for port in found for marker in port.markers), key=lambda marker: marker.sample)
    return Triggers(markers, found[0].notes)


def running_together(active: np.ndarray, lengths: np.ndarray, rate: float, name: str) -> list[str]:
    """A note, if most of these stretches of a line or a column last until the next begins."""
    followed = active[:-1] & active[1:] & (lengths[:-1] > rate / _MOST_PULSES)
    if followed.sum() < max(active.sum() / 2, 2 * _FEWEST_PULSES):
        return []
    return [
        f"{name} holds each marker until the next, so one that repeats the last is lost. Check the count."
    ]


def _ports(codes: np.ndarray) -> list[np.ndarray]:
    """A BioSemi has buttons on the upper byte of its line, which change while the lower byte does not."""
    if codes.min() < 0 or codes.max() > 0xFFFF or np.any(codes % 1):
        return [codes]
    lower = codes % 256
    upper, moves = np.diff(codes - lower) != 0, np.diff(lower) != 0
    return [lower, codes - lower] if moves.any() and upper.any() and np.mean(moves[upper]) < 0.5 else [codes]


def _read_port(codes: np.ndarray, lost: np.ndarray, rate: float, name: str) -> Triggers:
    idle = _idle_level(codes[~lost])
    codes = np.where(lost, idle, codes)
    starts, lengths = stretches(codes)
    levels = codes[starts]
    active = levels != idle
    brief = active & (lengths <= max(round(_SETTLING * rate), 1))
    holding = active.any() and 1 - brief.sum() / active.sum() >= _HELD_SHARE
    settles = holding and not _sends_pairs(levels, active, brief, idle)
    markers, glitches, began = [], 0, None
    for index in np.flatnonzero(active).tolist():
        start, code = int(starts[index]), float(levels[index])
        before, after = index > 0 and active[index - 1], index + 1 < len(starts) and active[index + 1]
        if settles and brief[index] and (before or after):
            if after and (not brief[index + 1] or _fewer_bits(code, levels[index + 1], idle)):
                began = start if began is None else began
                glitches += 1
                continue
            if before and began is None:  # on the way back to rest
                glitches += 1
                continue
        onset, began = start if began is None else began, None
        if holding and onset and lost[onset - 1]:  # it rose in a gap, at a time unknown
            continue
        held = (start + lengths[index] - onset) / rate
        markers.append(Marker.sent(onset, f"{code:.12g}", name, held * (held >= _SHORTEST_TRIAL), wired=True))
    note = f"{name} showed a passing code {glitches} times as its bits changed. The settled codes are used."
    return Triggers(markers, [note] * bool(glitches) + running_together(active, lengths, rate, name))


def _sends_pairs(levels: np.ndarray, active: np.ndarray, brief: np.ndarray, idle: float) -> bool:
    """Whether nearly every held code follows a brief one that is no part of it, such as its class."""
    leads = np.flatnonzero(brief[:-1] & active[1:] & ~brief[1:])
    first, then = (levels[at].astype(np.int64) ^ int(idle) for at in (leads, leads + 1))
    always = len(leads) >= max(0.9 * np.count_nonzero(active & ~brief), 1)
    return bool(always and len(np.unique(first)) <= 4 and np.mean(first & ~then != 0) > 0.2)


def _whole_codes(values: np.ndarray) -> np.ndarray:
    """EDF's scaling and float32 leave a code slightly off."""
    levels, where = np.unique(values, return_inverse=True)
    whole = np.round(levels)
    if np.abs(levels - whole).max() < 0.25 and len(np.unique(whole)) == len(levels):
        return whole[where] + 0.0
    return np.array([float(f"{level:.6g}") for level in levels])[where]


def _idle_level(codes: np.ndarray) -> float:
    """0, unless the line keeps coming back to another value, as an active-low or unplugged input does."""
    starts, lengths = stretches(codes)
    levels, where, counts = np.unique(codes[starts], return_inverse=True, return_counts=True)
    usual = int(np.bincount(where, lengths).argmax())
    recurs = codes[0] == 0 or np.mean(codes[starts] == codes[0]) >= 0.2
    if codes[0] == codes[-1] and recurs and lengths[0] > np.median(lengths):
        return float(codes[0])
    if np.mean(codes[starts] == 0) < 0.25 and counts[usual] >= 0.2 * len(starts):
        return float(levels[usual]) if np.mean(codes == levels[usual]) >= 0.5 else 0.0
    return 0.0


def _fewer_bits(one: float, other: float, idle: float) -> bool:
    return (int(one) ^ int(idle)).bit_count() <= (int(other) ^ int(idle)).bit_count()
