"""Made-up recordings for timing and for tests. They are no evidence about brains."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from decoder.base import VISUAL_LATENCY
from decoder.cvep.edges import bits_of
from decoder.cvep.stimulus import CodeTrial
from decoder.p300.stimulus import Flash
from decoder.recording import IDLE, Recording, Signal, Stimulus
from decoder.ssvep.stimulus import Flicker
from paradigms.codes import generate

GRID = np.array(list("ABCDEFGHI")).reshape(3, 3)
BLOCKS = ("A", "B", "C", "D")
FREQUENCIES = (8.6, 10.0, 12.0, 15.0)
KEYS = tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.,<")
CODES = generate("modulated-gold", 6, len(KEYS))
MONTAGE = ("Fz", "Cz", "Pz", "Oz", "P7", "P8", "O1", "O2")
SPACING = 0.175
PAUSE = 1.5


def flashes(targets: Sequence[str], rate: float, repetitions: int, seed: int) -> list[Stimulus]:
    random = np.random.default_rng([seed, 1])
    lines = [tuple(line) for line in [*GRID.tolist(), *GRID.T.tolist()]]
    stimuli: list[Stimulus] = []
    for selection, target in enumerate(targets, 1):
        for repetition in range(1, repetitions + 1):
            for line in (lines[index] for index in random.permutation(len(lines))):
                sample = round((selection * PAUSE + len(stimuli) * SPACING) * rate)
                stimuli.append(
                    Flash(sample, sample / rate, 0.1, selection, repetition, line, target, target in line)
                )
    return stimuli


def flickers(targets: Sequence[str], rate: float, seconds: float) -> list[Stimulus]:
    samples = [round((1 + number * (seconds + PAUSE)) * rate) for number in range(len(targets))]
    return [
        Flicker(sample, sample / rate, seconds, number, 1, BLOCKS, target, FREQUENCIES, (0.0,) * 4)
        for number, (sample, target) in enumerate(zip(samples, targets, strict=True), 1)
    ]


def code_trials(targets: Sequence[str], rate: float, seconds: float) -> list[Stimulus]:
    samples = [round((1 + number * (seconds + PAUSE)) * rate) for number in range(len(targets))]
    return [
        CodeTrial(sample, sample / rate, seconds, number, 1, KEYS, target, CODES, 60.0)
        for number, (sample, target) in enumerate(zip(samples, targets, strict=True), 1)
    ]


def _response(stimulus: Stimulus, rate: float) -> np.ndarray:
    if isinstance(stimulus, CodeTrial) and stimulus.target not in (None, IDLE):
        shown = (np.arange(round(stimulus.duration * rate)) * stimulus.bit_rate / rate).astype(int)
        light = bits_of(stimulus.codes[stimulus.symbols.index(stimulus.target)], shown[-1] + 1)[shown]
        after = np.arange(round(0.25 * rate)) / rate - 0.1
        wave = 0.4 * np.cos(2 * np.pi * 20 * after) * np.exp(-((after / 0.025) ** 2))
        return np.convolve(np.diff(light, prepend=0) > 0, wave)
    if isinstance(stimulus, Flicker) and stimulus.target not in (None, IDLE):
        times = np.arange(round((stimulus.duration + VISUAL_LATENCY) * rate)) / rate
        frequency = stimulus.frequencies[stimulus.symbols.index(stimulus.target)]
        return 0.3 * np.sin(2 * np.pi * frequency * times) * (times > VISUAL_LATENCY)
    times = np.arange(round(0.7 * rate)) / rate
    wave = np.exp(-(((times - 0.33) / 0.08) ** 2)) - 0.7 * np.exp(-(((times - 0.2) / 0.04) ** 2))
    return wave * (isinstance(stimulus, Flash) and bool(stimulus.attended))


def record(
    targets: Sequence[str],
    *,
    kind: str = "p300",
    person: str = "01",
    seed: int = 0,
    channels: int = 4,
    rate: float = 125.0,
    repetitions: int = 6,
    code_seconds: float = 2.1,
    microvolts: float = 8.0,
) -> Recording:
    """One run in which the person attends each target in turn, or nothing where it is ``none``."""
    stimuli = {
        "p300": lambda: flashes(targets, rate, repetitions, seed),
        "ssvep": lambda: flickers(targets, rate, 2.0),
        "cvep": lambda: code_trials(targets, rate, code_seconds),
    }[kind]()
    length = stimuli[-1].sample + round(max(3, stimuli[-1].duration + 1) * rate)
    white = np.random.default_rng([seed, 2]).standard_normal((channels, length))
    decay = np.exp(-20 / rate)
    noise = signal.lfilter(
        [8 * np.sqrt(1 - decay**2)], [1, -decay], white + 0.7 * white[::-1].cumsum(0) / channels
    )
    for stimulus in stimuli:
        response = np.outer(np.linspace(1, 0.3, channels), microvolts * _response(stimulus, rate))
        noise[:, stimulus.sample : stimulus.sample + response.shape[1]] += response
    names = (*MONTAGE, *(f"E{number}" for number in range(channels)))[:channels]
    name = f"sub-{person}_task-{kind}_run-{seed}"
    return Recording(
        name, Signal(person, names, rate, 50.0), noise.astype(np.float32), tuple(stimuli), simulated=True
    )
