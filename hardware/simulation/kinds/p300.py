"""A flash evokes a small visual response, and an attended one also an N200 and a P300."""

import math
from typing import Literal

import numpy as np

from hardware.simulation.evoked import Component
from hardware.simulation.kinds import ResponseModel, SeenStimulus

P300_MICROVOLTS = 11.0  # after a long wait for the target
P300_LATENCIES = (0.30, 0.38)  # seconds, from the fastest subject to the slowest
P300_RECOVERY_SECONDS = 1.0  # it grows with the time since the last target (Gonsalvez and Polich 2002)
N200_MICROVOLTS = -7.0
VISUAL_MICROVOLTS = 1.0  # every flash evokes this, attended or not
LATENCY_JITTER = 0.02


class SeenFlash(SeenStimulus):
    kind: Literal["flash"]


class FlashResponse(ResponseModel[SeenFlash]):
    event = "flash"
    _last_target = -math.inf

    def respond(self, marker: SeenFlash, time: float, attended: str | None) -> list[Component]:
        traits = self._traits
        waves = [_wave(time + 0.11, 0.02, VISUAL_MICROVOLTS * traits.occipital)]
        if attended in marker["symbols"]:
            fastest, slowest = P300_LATENCIES
            latency = fastest + (slowest - fastest) * traits.slowness
            recovered = 1 - 0.6 * math.exp(-(time - self._last_target) / P300_RECOVERY_SECONDS)
            size = recovered * self._random.lognormal(0, 0.2)
            late = self._random.normal(0, LATENCY_JITTER)
            waves.append(_wave(time + 0.2 + late / 2, 0.03, size * N200_MICROVOLTS * traits.occipital))
            waves.append(_wave(time + latency + late, 0.06, size * P300_MICROVOLTS * traits.parietal))
            self._last_target = time
        return waves


def _wave(peak: float, width: float, weights: np.ndarray) -> Component:
    """A Gaussian at ``peak``, with a standard deviation of ``width`` seconds, cut off at three of them."""
    return Component(peak - 3 * width, 6 * width, weights, _bell)


def _bell(times: np.ndarray, length: float) -> np.ndarray:
    return np.exp(-18 * (times / length - 0.5) ** 2)


KIND = FlashResponse
