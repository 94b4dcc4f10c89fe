"""A plug-in as a decoder of flicker."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from decoder.base import VISUAL_LATENCY, EpochInfo
from decoder.ssvep.flicker import PREPROCESSING
from decoder.ssvep.stimulus import Frequencies
from decoder.trials.plugin import TrialPlugin

_SOME_CLASSES = Frequencies((8.0, 10.0, 12.0, 15.0), (0.0,) * 4)  # for a build before any run is known


class FlickerPlugin(TrialPlugin):
    kind = "ssvep"
    usual = replace(PREPROCESSING, start=VISUAL_LATENCY)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        classes, (low, high) = Frequencies.of(info.classes), self.preprocessing.band
        self.phases_ = classes.phases
        if outside := [i for i, hertz in enumerate(classes.frequencies) if hertz > high]:
            self._warnings.append(
                f"The plug-in {self.plugin.name} has the band {low:g} to {high:g} Hz, which ends below the "
                f"flicker at {classes.describe(outside)}."
            )
        return super().fit(X, y, info)

    @property
    def phases(self) -> tuple[float, ...]:
        """It may have learnt waveforms, which hold for these phases alone."""
        return tuple(self.phases_)

    def _own_facts(self, info: EpochInfo) -> dict[str, Any]:
        classes = Frequencies.of(info.classes or _SOME_CLASSES)
        return {"frequencies": list(classes.frequencies), "phases": list(classes.phases) or None}


ADAPTER = FlickerPlugin
