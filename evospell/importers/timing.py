"""Finds the samples that a file lost, and places markers on those that it kept.

A file can be judged in hindsight: a delay passes, while a loss leaves all later samples late.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter1d

from hardware.electrodes import is_counter
from hardware.timing.counter import PacketCounter

RATE_TOLERANCE = 0.02  # short losses bias a measured rate, so the nominal one holds within this share
_WINDOW = 2.0  # seconds within which some sample is taken to have come on time
_COUNTER_SLACK = 0.25  # seconds by which timestamps may differ from a packet counter that is believed
_WRAP_SLACK = 0.05  # seconds within which a loss is taken for whole turns of that counter
_OWN_SLOPE = 10.0  # seconds that a stretch needs for its own rate to be measured
_ENDLESS = 2**40  # samples: the period of a counter that never wraps, and the most that a loss can be
_EXACT = 2**24  # the last whole number that float32 can count to


def is_steady(stamps: np.ndarray, rate: float) -> bool:
    """Whether each sample has a time of its own, and none catches up. Then every long wait is a loss."""
    waits = np.diff(stamps) * rate
    short, long = np.count_nonzero(waits < 0.45), np.count_nonzero(waits >= 1.5)
    return bool(len(waits) > 2 * rate and short + long <= 0.15 * len(waits) and short <= 0.1 * long)


def measured_rate(stamps: np.ndarray, nominal: float) -> float:
    """The rate at which samples came, gaps aside. The nominal one if the file is too short to tell."""
    if is_steady(stamps, nominal):
        waits = np.diff(stamps)
        return 1 / float(waits[waits < 1.5 / nominal].mean())
    lag = max(round(_WINDOW * nominal), 2)
    if len(stamps) < 5 * lag:
        return nominal
    spans = stamps[lag:] - stamps[:-lag]
    usual = spans[(spans > 0) & (spans <= 1.3 * np.median(spans))]
    return float(lag / usual.mean()) if usual.size and usual.mean() > 0 else nominal


def rate_mismatch(stamps: np.ndarray, rate: float) -> list[str]:
    """A note, if the file's own times do not bear its rate out."""
    if abs((measured := measured_rate(stamps, rate)) / rate - 1) <= RATE_TOLERANCE:
        return []
    return [f"The run is stored at {rate:g} Hz, but its times show {measured:.1f} Hz. --rate sets another."]


def counter_period(values: np.ndarray) -> int | None:
    """After how many samples a channel that counts them starts again. None if it is no such channel."""
    steps = np.diff(counts := np.round(values))
    if len(steps) < 16 or np.mean(steps == 1) < 0.9 or not np.abs(values - counts).max() < 0.25:
        return None
    if not (steps < 0).any():
        return _ENDLESS if counts[-1] < _EXACT else None
    period = int(np.ptp(counts)) + 1
    whole_turns = np.mean(steps[steps < 0] == 1 - period) >= 0.5 and len(np.unique(counts)) >= 0.95 * period
    return period if whole_turns else None


def find_counter(data: np.ndarray, names: Sequence[str]) -> tuple[np.ndarray | None, int | None]:
    """The values and the period of a channel that is named and behaves as a sample counter."""
    for name, values in zip(names, data, strict=True):
        if (is_counter(name) or "time" in name.casefold()) and (period := counter_period(values)):
            return np.round(values), period
    return None, None


def restarts(stamps: np.ndarray, slack: float) -> np.ndarray:
    """The samples at which a clock falls back for good, as where two files were joined."""
    return np.flatnonzero(np.diff(_tamed(stamps)) < -slack) + 1


def lost_samples(
    count: int,
    rate: float,
    stamps: np.ndarray | None,
    counter: np.ndarray | None = None,
    period: int | None = None,
) -> np.ndarray:
    """For each kept sample, how many were lost just before it."""
    packets = (
        PacketCounter.learn(counter[: round(10 * rate)], period) if counter is not None and period else None
    )
    lost = packets.read(counter)[0] if counter is not None and packets else np.zeros(count, np.int64)
    if stamps is not None:
        _consult_clock(lost, _tamed(stamps), rate, packets)
    return np.minimum(lost, _ENDLESS)


def samples_at(times: np.ndarray, stamps: np.ndarray, numbers: np.ndarray, rate: float) -> np.ndarray:
    """The sample nearest to each time, by a line through each unbroken stretch; -1 outside the recording."""
    knots = []
    for stretch in np.split(np.arange(len(numbers)), np.flatnonzero(np.diff(numbers) > 1) + 1):
        steps, since = stretch - stretch[0], stamps[stretch] - stamps[stretch[0]]
        slope = np.polyfit(steps, since, 1)[0] if len(steps) > max(_OWN_SLOPE * rate, 2) else 1 / rate
        start = stamps[stretch[0]] + np.mean(since - slope * steps)
        knots += [(start + slope * step, numbers[stretch[0]] + step) for step in (-0.49, steps[-1] + 0.49)]
    fitted, samples = np.array(knots).T
    return np.interp(times, np.maximum.accumulate(fitted), samples, left=-1, right=-1).round().astype(int)


def _tamed(stamps: np.ndarray) -> np.ndarray:
    """A single time that lies outside those on both sides of it gets their mean."""
    before, own, after = stamps[:-2], stamps[1:-1], stamps[2:]
    wild = (before <= after) & ((own < before) | (own > after))
    return np.concatenate([stamps[:1], np.where(wild, (before + after) / 2, own), stamps[1:][-1:]])


def _consult_clock(lost: np.ndarray, stamps: np.ndarray, rate: float, packets: PacketCounter | None) -> None:
    """Correct ``lost`` in place. A counter is exact but wraps and restarts; a clock is rough but does not."""
    window = max(round(_WINDOW * rate), 2)
    elapsed = (stamps - stamps[0]) * rate
    lateness = elapsed - np.arange(len(stamps))  # in samples
    floor = minimum_filter1d(lateness, window, mode="nearest")
    wobble = np.median(np.abs(floor[window:] - floor[:-window])) if len(floor) > 4 * window else 0.0
    jumps, steady = np.diff(lateness, prepend=lateness[0]), is_steady(stamps, rate)
    if steady and np.count_nonzero(jumps > 0.75) > len(jumps) / (4 * window):
        wobble = 0.0  # it only seemed to, since so many windows hold a loss
    tolerance = max(0.75, 10 * wobble, _COUNTER_SLACK * rate if packets else 0)
    if not steady and np.count_nonzero(jumps > tolerance) > len(jumps) / window:
        # Each packet's first sample is late. At either end, none may follow that shows it to have passed.
        ends = np.r_[: min(window, len(jumps)), max(len(jumps) - window, 0) : len(jumps)]
        jumps[ends] *= jumps[ends] > 2 * np.quantile(jumps[jumps > tolerance], 0.9)
    since = 0
    for index in np.flatnonzero((lost > 0) | (jumps > tolerance)):
        before = lateness[max(since, index - window) : index].min()
        late = lateness[index : index + window].min() - before
        if abs(unexplained := late - lost[index]) > tolerance:
            cycle = packets.cycle if packets else 1
            wraps = round(unexplained / cycle) * cycle
            wrapped = wraps > 0 and abs(unexplained - wraps) <= _WRAP_SLACK * rate
            lost[index] = (
                lost[index] + wraps if wrapped else max(round(min(late, _ENDLESS)), min(lost[index], 1))
            )
        since = index if lost[index] else since
