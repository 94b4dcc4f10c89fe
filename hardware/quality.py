"""Is the signal fit to record, and if not, what should the experimenter do?"""

from collections.abc import Sequence
from itertools import chain

import numpy as np
from scipy import signal

from hardware import wiring_faults
from hardware.quality_report import ChannelQuality, Finding, Quality
from hardware.wiring_faults import BAND

FLAT_MICROVOLTS = 0.3
NOISY_MICROVOLTS = 60.0
IMPLAUSIBLE_MICROVOLTS = 300.0
HUM_MICROVOLTS = 50.0
RAILED_SHARE = 0.1  # of the samples
NEAR_FULL_SCALE = 0.95
LARGE_OFFSET_MICROVOLTS = 1000.0
RATE_TOLERANCE = 0.02
LOSS_TOLERANCE = 0.01  # for samples that are lost, or held on all channels
HELD_SHARE = 0.1  # of one channel's samples

REMEDIES = {
    "missing": "It gives no numbers. Switch the input on, or mark it '-' in 'channels'.",
    "railed": "It is at the end of its range. Reseat the electrode, add gel, and check its lead.",
    "flat": "It has no signal. Plug its lead in, switch the input on, and wipe off gel that bridges.",
    "hum": "It picks up the mains. Improve its contact and the ground's, and move power cables away.",
    "noisy": "Part the hair, add gel, fix the lead so that it cannot swing, and ask for a relaxed jaw.",
    "held": "It often repeats its last value. Check its lead, its gain, and that it is an EEG input.",
    "bridged": "These carry one signal: {}. Wipe off the gel between them, and check their leads. If "
    "inputs repeat in order, check that the amplifier has all that 'board' or its LSL program expects.",
}


def assess(
    data: np.ndarray,
    rate: float,
    channels: Sequence[str],
    mains: float | None = None,
    *,
    measured_rate: float | None = None,
    full_scale: float | None = None,
) -> Quality:
    """Judge two seconds or more of EEG: (channels, samples) in µV, with NaN for each sample that was lost."""
    arrived = np.isfinite(data).any(axis=0)
    loss = 1 - float(arrived.mean()) if arrived.size else 1.0
    traces = data[:, arrived].astype(float)
    usable = np.isfinite(traces).mean(axis=1) > 0.95 if arrived.sum() > 1 else np.zeros(len(data), bool)
    rms, hum = np.zeros((2, len(data)))
    if usable.any():
        rms[usable], hum[usable] = _levels(_fill(data[usable]), rate, mains)
    railed = [ok and _is_railed(trace, full_scale) for ok, trace in zip(usable, traces, strict=True)]
    moving = [ok and len(np.unique(trace)) > 1 for ok, trace in zip(usable, traces, strict=True)]
    live = np.array(moving) & ~np.array(railed)
    scale = _scale_finding(rms[live])
    interleaved, held = _interleaved_finding(data[live], rate), _held_finding(data[live])
    problems: list[str | None] = []
    for row in range(len(channels)):
        if not live[row]:
            problems.append("railed" if railed[row] else "flat" if usable[row] else "missing")
        elif scale:  # a wrong unit is no fault of the electrodes
            problems.append(None)
        else:
            holds = not held and wiring_faults.held_share(data[[row]]) > HELD_SHARE
            problems.append(_level_problem(rms[row], hum[row]) or ("held" if holds else None))
    reference = _reference_finding(problems)
    groups = _bridges(
        data, rate, [] if scale else [row for row, problem in enumerate(problems) if not problem]
    )
    for row in chain(*groups):
        problems[row] = "bridged"
    shared = "; ".join(" = ".join(channels[row] for row in group) for group in groups)
    judged = [
        ChannelQuality(
            name, problem, REMEDIES[problem].format(shared) if problem else "", float(level), float(line)
        )
        for name, problem, level, line in zip(channels, problems, rms, hum, strict=True)
    ]
    findings = (scale, reference, interleaved, held, _rate_finding(rate, measured_rate), _loss_finding(loss))
    return Quality(tuple(judged), tuple(finding for finding in findings if finding), loss)


def _fill(data: np.ndarray) -> np.ndarray:
    """Straight lines across what is missing, so that a gap does not ring."""
    steps = np.arange(data.shape[1])
    return np.array([np.interp(steps, steps[np.isfinite(row)], row[np.isfinite(row)]) for row in data])


def _levels(data: np.ndarray, rate: float, mains: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The median over one-second windows, so that a blink or a swallow fails no electrode."""
    window = min(round(rate), data.shape[1])
    frequencies, density = signal.welch(data, rate, nperseg=window, detrend="linear", average="median")

    def level(low: float, high: float) -> np.ndarray:
        return np.sqrt(density[:, (frequencies >= low) & (frequencies <= high)].sum(axis=1) * rate / window)

    def hum(line: float) -> np.ndarray:
        """What stands above the neighbouring frequencies, so that broad noise is not taken for hum."""
        return np.sqrt(np.maximum(level(line - 1.5, line + 1.5) ** 2 - level(line - 5.5, line - 2.5) ** 2, 0))

    hums = [hum(line) for line in ([mains] if mains else [50, 60])]
    return level(*BAND), np.max(hums, axis=0)


def _is_railed(trace: np.ndarray, full_scale: float | None) -> bool:
    trace = trace[np.isfinite(trace)]
    size = np.abs(trace)
    if full_scale and np.mean(size > NEAR_FULL_SCALE * full_scale) > RAILED_SHARE:
        return True
    stuck_at_extreme = np.mean((trace == trace.max()) | (trace == trace.min())) > RAILED_SHARE
    # A quiet input that is coarsely digitised also sits at its extremes, but near zero.
    return bool(stuck_at_extreme and size.max() >= LARGE_OFFSET_MICROVOLTS / 2)


def _level_problem(rms: float, hum: float) -> str | None:
    if rms < FLAT_MICROVOLTS:
        return "flat"
    if hum > max(HUM_MICROVOLTS, rms / 2):
        return "hum"
    return "noisy" if rms > NOISY_MICROVOLTS else None


def _scale_finding(levels: np.ndarray) -> Finding | None:
    """A unit is wrong for all channels or for none."""
    if not levels.size or (levels.max() >= FLAT_MICROVOLTS and levels.min() <= IMPLAUSIBLE_MICROVOLTS):
        return None
    typical = float(np.median(levels))
    if typical < FLAT_MICROVOLTS:
        unit = "V" if typical < FLAT_MICROVOLTS / 1000 else "mV"
        advice = f"The values look like {unit}: set 'unit: {unit}'."
    else:
        advice = (
            "Either no electrode has contact (check the reference and the ground), "
            "or the values are nanovolts or raw counts: then set 'unit'."
        )
    return Finding("scale", f"The signal measures {typical:.2g} µV, where EEG has 2 to 50. {advice}")


def _reference_finding(problems: Sequence[str | None]) -> Finding | None:
    if len(problems) > 1 and all(problem not in (None, "missing") for problem in problems):
        return Finding("reference", "Every channel is bad. Check the reference and the ground first.")
    return None


def _bridges(data: np.ndarray, rate: float, rows: list[int]) -> list[list[int]]:
    groups = wiring_faults.shared_signals(_fill(data[rows]), rate) if len(rows) > 1 else []
    return [[rows[place] for place in group] for group in groups]


def _interleaved_finding(data: np.ndarray, rate: float) -> Finding | None:
    if not len(data):
        return None
    if np.mean(wiring_faults.interleaving(_fill(data), rate) > wiring_faults.INTERLEAVED_RATIO) < 0.5:
        return None
    return Finding(
        "interleaved",
        "The samples of several electrodes are interleaved on each channel. Check that 'board' names this "
        "model with its expansion board, such as cyton-daisy, or the channel count in the LSL program.",
    )


def _held_finding(data: np.ndarray) -> Finding | None:
    if not len(data) or (share := wiring_faults.held_share(data)) <= LOSS_TOLERANCE:
        return None
    return Finding(
        "held",
        f"In {share:.0%} of the samples, every electrode is held at its last value. A driver hides lost "
        "samples that way: charge the amplifier, and bring its receiver close. If not, check the rate.",
    )


def _rate_finding(rate: float, measured: float | None) -> Finding | None:
    if measured is None or abs(measured / rate - 1) <= RATE_TOLERANCE:
        return None
    return Finding(
        "rate",
        f"Samples come at {measured:.1f} Hz, not {rate:g} Hz. Check that 'board' names this model, "
        "or set 'rate'. For an LSL stream, correct the rate in the program that sends it.",
    )


def _loss_finding(loss: float) -> Finding | None:
    if loss <= LOSS_TOLERANCE:
        return None
    return Finding(
        "loss",
        f"{loss:.1%} of the samples were lost. Charge the amplifier, and bring its receiver close on a USB "
        "extension, away from Wi-Fi and USB 3 devices.",
    )
