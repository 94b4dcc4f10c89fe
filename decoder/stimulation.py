"""What a run showed, as far as a model depends on it, and how two runs differ in that."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import fmean, median
from typing import Any, Self

from decoder.errors import DecoderError
from decoder.recording import Recording
from decoder.signal.epochs import frequency_classes

Flicker = tuple[Sequence[float], Sequence[float]]  # Hz, and multiples of π; no phases where it ran freely

_PHASE_TOLERANCE = 0.1  # π, by which a template may be off within the first second
_DELAY_TOLERANCE = 0.004  # seconds: 0.1 π at 12 Hz
# The ratio beyond which each measure is named, and how it is told
_MEASURES = {
    "spacing": (1.15, lambda value: f"a flash every {1000 * value:.0f} ms"),
    "flash": (1.35, lambda value: f"flashes of {1000 * value:.0f} ms"),
    "lit": (1.5, lambda value: f"1 in {1 / value:.0f} symbols lit"),
}


@dataclass(frozen=True)
class Stimulation:
    """None where the run does not say."""

    spacing: float | None = None  # seconds from flash to flash
    flash: float | None = None  # seconds
    lit: float | None = None  # the share of the symbols that a flash lights
    phased: bool | None = None  # whether flicker starts at stated phases
    display: Mapping[str, Any] = field(default_factory=dict)  # as Recording.display

    @classmethod
    def of(cls, recording: Recording) -> Self:
        flashes = [stimulus for stimulus in recording.stimuli if not stimulus.frequencies]
        spacings = [b.onset - a.onset for a, b in pairwise(flashes) if a.selection == b.selection]
        first = [flash.symbols for flash in flashes if flash.selection == flashes[0].selection]
        offered = flashes and (recording.candidates.get(flashes[0].selection) or set().union(*first))
        return cls(
            spacing=median(spacings or [0]) or None,
            flash=median([flash.duration for flash in flashes] or [0]) or None,
            lit=(fmean(map(len, first)) / len(offered) or None) if offered else None,
            phased=any(trial.phases for trial in recording.stimuli) if recording.kind == "ssvep" else None,
            display=recording.display,
        )

    def differences(self, calibration: "Stimulation") -> list[str]:
        found = []
        for name, (ratio, describe) in _MEASURES.items():
            now, then = getattr(self, name), getattr(calibration, name)
            if now and then and max(now / then, then / now) > ratio:
                found.append(f"{describe(now)}, not {describe(then)}")
        if calibration.phased and self.phased is False:
            found.append("no stated phases, so that a decoder of waveforms may be wrong and sure of itself")
        for name, now in self.display.items():
            then = calibration.display.get(name, now)
            if name == "delay" and abs(now - then) > _DELAY_TOLERANCE:
                found.append(f"markers corrected by {1000 * now:.0f} ms, not {1000 * then:.0f}")
            elif name != "delay" and now != then:
                found.append(f"{name} {now}, not {then}")
        return found


def check_flicker(shown: Flicker, known: Flicker) -> list[int]:
    """The known class of each symbol shown. Without known phases, only the frequencies must fit."""
    (frequencies, phases), (known_frequencies, known_phases) = shown, known
    classes = [index for index in frequency_classes(frequencies, known_frequencies) if index is not None]
    if len(classes) < len(frequencies):
        raise DecoderError(
            f"The model knows flicker at {_listed(known_frequencies)} Hz, but this run shows "
            f"{_listed(frequencies)} Hz. Calibrate on the same layout."
        )
    for frequency, phase, index in zip(frequencies, phases if known_phases else (), classes, strict=False):
        offset = abs((phase - known_phases[index] + 1) % 2 - 1)
        if offset + 2 * abs(frequency - known_frequencies[index]) > _PHASE_TOLERANCE + 1e-9:
            raise DecoderError(
                f"The calibration has {known_frequencies[index]:g} Hz at a phase of "
                f"{known_phases[index]:g} π, but this run shows {frequency:g} Hz at {phase:g} π. This "
                "decoder learns waveforms, and would be wrong and sure of itself. Calibrate on the same "
                "frequencies and phases, or use fbcca, which ignores phase."
            )
    return classes


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
