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
}


@dataclass(frozen=True)
class Stimulation:
    """None where the run does not say."""

    spacing: float | None = None  # seconds from flash to flash
    flash: float | None = None  # seconds
    lit: float | None = None  # the share of the symbols that a flash lights
    phased: bool | None = None  # whether flicker starts at stated phases
    display: Mapping[str, Any] = field(default_factory=dict)  # as Recording.display

    def differences(self, calibration: "Stimulation") -> list[str]:
        found = []
        for name, (ratio, describe) in _MEASURES.items():
            now, then = getattr(self, name), getattr(calibration, name)
            if now and then and max(now / then, then / now) > ratio:
                found.append(f"{describe(now)}, not {describe(then)}")
        if calibration.phased and self.phased is False:
            found.append("no stated phases, so that a decoder of waveforms may be wrong and sure of itself")
        for name, now in self.display.items():
            # A model that knows the look of its flashes, but of no picture, is from before there were any.
            older = name == "flash_picture" and "placement" in calibration.display
            then = calibration.display.get(name, "none" if older else now)
            if name == "delay" and abs(now - then) > _DELAY_TOLERANCE:
                found.append(f"markers corrected by {1000 * now:.0f} ms, not {1000 * then:.0f}")
            elif name != "delay" and now != then:
                found.append(f"{name} {now}, not {then}")
        return found
