"""Small c-VEP runs, with a response to each edge that is known."""

import numpy as np

from decoder.cvep.stimulus import CodeTrial
from decoder.recording import Recording, Signal
from paradigms.codes import generate

RATE = 250
SYMBOLS = tuple("ABCDEFGH")
GOLD, SHIFTS = (generate(family, 6, len(SYMBOLS)) for family in ("modulated-gold", "m-sequence"))
PEAK = 0.1  # seconds after an edge
FALLING_SHARE = 0.4


def trials(targets="ABCDEFGH", codes=GOLD, bit_rate=59.94, duration=2.1):
    """One starts every 3 s."""
    shown = {"symbols": SYMBOLS, "codes": codes, "bit_rate": bit_rate}
    return tuple(
        CodeTrial(3 * RATE * number, 3.0 * number, duration, number, target=target, **shown)
        for number, target in enumerate(targets, 1)
    )


def light(stimuli, delay=0.0):
    """Of the attended symbols, as 0 and 1."""
    levels = np.zeros(stimuli[-1].sample + 4 * RATE)
    for trial in (trial for trial in stimuli if trial.target in trial.symbols):
        bits = np.array(list(trial.codes[trial.symbols.index(trial.target)]), float)
        shown = ((np.arange(round(trial.duration * RATE)) + 0.5) * trial.bit_rate / RATE).astype(int)
        levels[trial.sample + round(delay * RATE) :][: len(shown)] = bits[shown % len(bits)]
    return levels


def response(stimuli, delay=0.0):
    """A wave of 20 Hz that peaks at 1 µV after a rising edge."""
    edges, after = np.diff(light(stimuli, delay), prepend=0), np.arange(RATE // 4) / RATE - PEAK
    wave = np.cos(2 * np.pi * 20 * after) * np.exp(-((after / 0.025) ** 2))
    return np.convolve(np.maximum(edges, -FALLING_SHARE * edges), wave)[: len(edges)]


def recording(stimuli, microvolts=3.0, channels=("Fz", "P3", "P4", "Oz"), delay=0.0):
    """The response grows from the first channel, which has none, to the last."""
    data = np.outer(np.linspace(0, microvolts, len(channels)), response(stimuli, delay))
    data += np.random.default_rng(0).standard_normal(data.shape)
    return Recording("sub-01_task-cvep_run-1", Signal("01", channels, RATE), data.astype(np.float32), stimuli)
