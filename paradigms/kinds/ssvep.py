"""SSVEP: every cell flickers at a frequency and phase of its own."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.durations import to_frames
from paradigms.errors import ParadigmError
from paradigms.kinds import ParadigmKind
from paradigms.layout import Seconds, repeated
from paradigms.markers import FlickerMarker
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.squares import LOOK_SETTINGS, LabelledSquares, SquareLook


class FlickerSettings(SquareLook):
    frequencies: tuple[Annotated[float, Field(gt=0)], ...] = ()  # Hz, cell by cell
    phases: tuple[float, ...] = ()  # multiples of π, cell by cell; all 0 when left out
    waveform: Literal["sine", "square"] = "sine"
    flicker: Seconds = Field(4.0, gt=0)

    @model_validator(mode="after")
    def _check_flicker(self) -> Self:
        if self.kind != "ssvep":
            if self.frequencies or self.phases:
                raise ValueError("frequencies and phases need kind: ssvep")
            return self
        cells = len(self.cells)
        for key, values in (("frequencies", self.frequencies), ("phases", self.phases or self.frequencies)):
            if len(values) != cells:
                raise ValueError(
                    f"{key} needs {cells} values, one for each symbol and completion, but has {len(values)}"
                )
        phases = [round(phase % 2, 6) for phase in self.phases] or [0.0] * cells
        if alike := repeated(list(zip(self.frequencies, phases, strict=True))):
            raise ValueError(f"two cells flicker alike at {alike[0][0]:g} Hz. Change one frequency")
        return self


class FlickerParadigm(ParadigmKind[FlickerSettings]):
    settings_type = FlickerSettings
    matrix_type = LabelledSquares
    response_settings = ("waveform", *LOOK_SETTINGS)
    one_trial = True
    allows_stray_keys = True

    @property
    def durations(self) -> dict[str, float]:
        return {"flicker": self.settings.flicker}

    def schedule(self, request: ScheduleRequest) -> Iterator[ScheduledStimulus]:
        settings, count = self.settings, len(request.symbols)
        frequencies = list(settings.frequencies[:count])
        phases = list(settings.phases[:count]) or [0.0] * count
        on = max(1, to_frames(request.seconds or settings.flicker, request.rate))
        marker = FlickerMarker(
            kind="flicker",
            selection=request.selection,
            target=request.target,
            symbols=list(request.symbols),
            frequencies=frequencies,
            phases=phases,
            duration=on / request.rate,
        )
        per_frame, start = np.array(frequencies) / request.rate, np.array(phases) / 2  # in cycles
        wave = _sine if settings.waveform == "sine" else _square
        yield ScheduledStimulus(marker, on, 0, lambda frame: wave(per_frame * frame + start))

    def check_rate(self, rate: float) -> None:
        super().check_rate(rate)
        fastest = max(self.settings.frequencies)
        if fastest >= 0.499 * rate:  # a measured 60.01 Hz must not let 30 Hz through
            raise ParadigmError(
                f"A screen at {rate:.4g} Hz cannot flicker at {fastest:g} Hz. "
                f"Keep 'frequencies' below {rate / 2:.3g} Hz, or use a faster screen."
            )


def _sine(cycles: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.sin(2 * np.pi * cycles)


def _square(cycles: np.ndarray) -> np.ndarray:
    # An edge that falls exactly on a frame must not be left to rounding error.
    return ((cycles + 1e-9) % 1 < 0.5).astype(float)


KIND = FlickerParadigm
