"""A simulated person in front of flicker, as a raw amplifier would record them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from decoder.playback import decode
from decoder.recording import IDLE, Recording, Signal
from decoder.speller import SpellerOptions
from decoder.ssvep.stimulus import Flicker

REST = -1


@dataclass(frozen=True)
class Lab:
    frequencies: tuple[float, ...] = (8.6, 10.0, 12.0, 15.0)
    phases: tuple[float, ...] = (1.35, 0.35, 0.9, 0.35)  # as the events give them
    locked: bool = True  # whether the response really keeps its phase
    amplitude: float = 4.0  # µV
    beat: float = 0.0  # µV, where the second harmonic beats with a 60 Hz screen's frames
    gaze: float = 0.0  # seconds for which the gaze stays on another target
    seconds: float = 2.0
    rate: float = 250.0
    channels: tuple[str, ...] = ("O1", "Oz", "O2")

    def rounds(self, count):
        return list(range(len(self.frequencies))) * count

    def record(self, targets, seed):
        random = np.random.default_rng(seed)
        symbols = tuple(map(str, range(len(self.frequencies))))
        data = self._background(round((len(targets) * (self.seconds + 0.5) + 1) * self.rate), random)
        times = np.arange(round((self.seconds + 0.15) * self.rate)) / self.rate
        stimuli = []
        for number, target in enumerate(targets):
            first = round((0.5 + number * (self.seconds + 0.5)) * self.rate)
            if target != REST:
                other = (target + random.integers(1, len(symbols))) % len(symbols)
                wave = np.where(times < self.gaze, *(self._wave(k, times, random) for k in (other, target)))
                data[:, first : first + len(times)] += np.outer(np.linspace(1, 0.2, len(data)), wave)
            when = first, first / self.rate, self.seconds, number + 1, 1
            label = IDLE if target == REST else symbols[target]
            stimuli.append(Flicker(*when, symbols, label, self.frequencies, self.phases))
        signal = Signal("01", self.channels, self.rate, 50.0)
        return Recording(f"run-{seed}", signal, data.astype(np.float32), tuple(stimuli))

    def _wave(self, target, times, random):
        phase = self.phases[target] if self.locked else random.uniform(0, 2)
        angle = 2 * np.pi * self.frequencies[target] * (times - 0.12) + np.pi * phase
        beat = self.beat * np.sin(2 * np.pi * 60 * times - 2 * angle)
        return (self.amplitude * (np.sin(angle) + 0.4 * np.sin(2 * angle)) + beat) * (times > 0.12)

    def _background(self, length, random):
        """Reddish noise that the channels share in part, a DC offset and mains hum."""
        count, decay = len(self.channels), np.exp(-25 / self.rate)
        red = lfilter([10 * np.sqrt(1 - decay**2)], [1, -decay], random.standard_normal((count + 1, length)))
        hum = 200 * np.sin(2 * np.pi * 50 * np.arange(length) / self.rate)
        return 0.6 * red[1:] + red[0] + np.outer(np.linspace(1, 2, count), hum + 20_000)


@dataclass(frozen=True)
class Spelt:
    right: np.ndarray  # an abstention is right at rest
    seconds: np.ndarray
    probability: np.ndarray


def spell(model, *runs, **options):
    """Several runs are those of a group."""
    decisions = decode(model, runs, SpellerOptions(**options)).decisions
    right = [(d.symbol or IDLE) == s.target for d, s in zip(decisions, runs[0].stimuli, strict=True)]
    seconds, probability = zip(*((d.seconds, d.probability) for d in decisions), strict=True)
    return Spelt(np.array(right), np.array(seconds), np.array(probability))
