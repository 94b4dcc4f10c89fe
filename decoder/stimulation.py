"""What a run showed, as far as a model depends on it, and how two runs differ in that."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

_DELAY_TOLERANCE = 0.004  # seconds: 0.1 π at 12 Hz
# The ratio beyond which each measure is named, and how it is told
_MEASURES = {
    "spacing": (1.15, lambda value: f"a flash every {1000 * value:.0f} ms"),
    "flash": (1.35, lambda value: f"flashes of {1000 * value:.0f} ms"),
    "lit": (1.5, lambda value: f"1 in {1 / value:.0f} symbols lit"),
    "bit_rate": (1.3, lambda value: f"{value:.0f} bits a second"),
}
# What our own runs showed before there was a setting for it
_FORMER_LOOK = {"flash_picture": "none", "contrast": 1.0}


@dataclass(frozen=True)
class Stimulation:
    """None where the run does not say."""

    spacing: float | None = None  # seconds from flash to flash
    flash: float | None = None  # seconds
    lit: float | None = None  # the share of the symbols that a flash lights
    phased: bool | None = None  # whether flicker starts at stated phases
    display: Mapping[str, Any] = field(default_factory=dict)  # as Recording.display
    bit_rate: float | None = None  # of codes, in bits a second

    def differences(self, calibration: "Stimulation") -> list[str]:
        found = []
        for name, (ratio, describe) in _MEASURES.items():
            now, then = getattr(self, name), getattr(calibration, name)
            if now and then and max(now / then, then / now) > ratio:
                found.append(f"{describe(now)}, not {describe(then)}")
        if calibration.phased and self.phased is False:
            found.append("no stated phases, so that a decoder of waveforms may be wrong and sure of itself")
        for name, now in self._look.items():
            then = calibration._look.get(name, now)
            if name == "delay" and abs(now - then) > _DELAY_TOLERANCE:
                found.append(f"markers corrected by {1000 * now:.0f} ms, not {1000 * then:.0f}")
            elif name != "delay" and now != then:
                found.append(f"{name} {now}, not {then}")
        return found

    @property
    def _look(self) -> Mapping[str, Any]:
        """A run that knows its look, but not one of the later settings, is from before that setting."""
        return {**_FORMER_LOOK, **self.display} if "size" in self.display else self.display
