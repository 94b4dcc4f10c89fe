"""The attended cell's flicker drives the visual cortex at its frequency and two harmonics."""

import math
from functools import partial
from typing import Literal

import numpy as np

from hardware.simulation.evoked import Component
from hardware.simulation.kinds import ResponseModel, SeenStimulus

SSVEP_MICROVOLTS = (2.6, 1.3, 0.6)  # by harmonic
SSVEP_LATENCY = 0.14
SSVEP_JITTER = 0.002
SSVEP_RAMP_SECONDS = 0.08


class SeenFlicker(SeenStimulus):
    kind: Literal["flicker"]
    frequencies: list[float]
    phases: list[float]  # multiples of π; empty where the flicker runs freely


class FlickerResponse(ResponseModel[SeenFlicker]):
    event = "flicker"

    def respond(self, marker: SeenFlicker, time: float, attended: str | None) -> list[Component]:
        if attended is None or attended not in marker["symbols"]:
            return []
        cell = marker["symbols"].index(attended)
        phase = math.pi * (marker["phases"][cell] if marker.get("phases") else self._random.uniform(0, 2))
        start = time + self._random.normal(SSVEP_LATENCY, SSVEP_JITTER)
        weights = self._random.lognormal(0, 0.15) * self._traits.occipital
        shape = partial(_steady_state, frequency=marker["frequencies"][cell], phase=phase)
        return [Component(start, marker["duration"], weights, shape, sustained=True)]


def _steady_state(times: np.ndarray, length: float, frequency: float, phase: float) -> np.ndarray:
    angle = 2 * np.pi * frequency * times + phase
    wave = sum(size * np.sin(harmonic * angle) for harmonic, size in enumerate(SSVEP_MICROVOLTS, 1))
    return wave * np.minimum(np.minimum(times, length - times) / SSVEP_RAMP_SECONDS, 1)


KIND = FlickerResponse
