"""Each edge of the attended cell's code evokes the same visual response, and the responses add up."""

import math
from functools import cached_property
from typing import Literal

import numpy as np

from hardware.simulation.evoked import Component
from hardware.simulation.kinds import ResponseModel, SeenStimulus

CVEP_LATENCY = 0.05  # seconds from an edge to the start of its response
# The waves N75, P100 and N135: their peak and half their width in seconds, and µV for a rising edge.
# Their size makes a selection take about as long as in the recordings of Thielen et al. 2021.
CVEP_WAVES = ((0.075, 0.022, -3.6), (0.1, 0.02, 5.4), (0.135, 0.035, -2.4))
CVEP_STRETCHES = (0.85, 1.2)  # of those times after the latency, from the fastest subject to the slowest
FALLING_SHARES = (0.2, 0.5)  # of a rising edge's response, between which a subject's lies
CVEP_JITTER = 0.001
_RESTING_LEVEL = 0.5  # of a cell before the trial
_STEPS_A_SECOND = 1000  # at least, on which the response is computed


class SeenCode(SeenStimulus):
    kind: Literal["code"]
    codes: list[str]
    bit_rate: float


class CodeResponse(ResponseModel[SeenCode]):
    event = "code"

    def respond(self, marker: SeenCode, time: float, attended: str | None) -> list[Component]:
        if attended is None or attended not in marker["symbols"]:
            return []
        code, bit_rate = marker["codes"][marker["symbols"].index(attended)], marker["bit_rate"]
        sizes, falling = self._habits
        levels = np.resize(np.array(list(code), float), math.ceil(marker["duration"] * bit_rate) + 1)
        edges = np.diff(levels, prepend=_RESTING_LEVEL)
        steps = math.ceil(_STEPS_A_SECOND / bit_rate)  # in a bit
        drive = np.zeros(len(edges) * steps)
        drive[::steps] = np.maximum(edges, -falling * edges)
        wave = np.convolve(drive, self._edge_response(steps * bit_rate, sizes))
        grid = np.arange(len(wave)) / (steps * bit_rate)
        start = time + self._random.normal(CVEP_LATENCY, CVEP_JITTER)
        weights = self._random.lognormal(0, 0.15) * self._traits.occipital
        return [Component(start, marker["duration"], weights, lambda at, _: np.interp(at, grid, wave), True)]

    @cached_property
    def _habits(self) -> tuple[np.ndarray, float]:
        """This subject's size of each wave, and share of falling edges.

        They are drawn at first use, which leaves the other kinds' random numbers as they are.
        """
        return self._random.lognormal(0, 0.2, len(CVEP_WAVES)), self._random.uniform(*FALLING_SHARES)

    def _edge_response(self, rate: float, sizes: np.ndarray) -> np.ndarray:
        """µV at ``rate`` Hz from the latency on, for a rising edge. Each wave is a raised cosine."""
        stretch = np.interp(self._traits.slowness, (0, 1), CVEP_STRETCHES)
        peaks, widths, microvolts = np.array(CVEP_WAVES).T
        times = CVEP_LATENCY + np.arange(0, max(peaks + widths) - CVEP_LATENCY, 1 / (rate * stretch))
        phases = np.clip((times[:, None] - peaks) / widths, -1, 1)
        return (0.5 + 0.5 * np.cos(np.pi * phases)) @ (sizes * microvolts)


KIND = CodeResponse
