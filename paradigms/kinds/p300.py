"""P300: the symbols flash, in groups or one at a time."""

from collections.abc import Callable, Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.adaptive import AdaptiveOrder
from paradigms.durations import to_frames
from paradigms.errors import ParadigmError
from paradigms.kinds import ParadigmKind, PlannedFlashes
from paradigms.layout import Count, Seconds
from paradigms.markers import FlashMarker
from paradigms.orders import Group, rounds
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.flashes import LOOK_SETTINGS, FlashingSymbols, FlashLook


class FlashSettings(FlashLook):
    order: Literal["rowcol", "checkerboard", "random", "sequential"] = "rowcol"
    adaptive: bool = False
    flash: Seconds = Field(0.1, gt=0)
    gap: Seconds = 0.075
    repetitions: Count = 15

    @model_validator(mode="after")
    def _check_flashes(self) -> Self:
        one_at_a_time = self.kind == "p300" and self.order not in ("rowcol", "checkerboard")
        if self.placement == "center" and not one_at_a_time:
            raise ValueError("placement: center shows one symbol at a time. Use p300 with order: random")
        if self.adaptive and not one_at_a_time:
            raise ValueError("adaptive needs symbols that flash one at a time, as in single and rsvp")
        if self.flash_picture and self.kind != "p300":
            raise ValueError("flash_picture needs kind: p300. For pictures as symbols, use 'pictures'")
        return self


class FlashParadigm(ParadigmKind[FlashSettings]):
    settings_type = FlashSettings
    matrix_type = FlashingSymbols
    response_settings = LOOK_SETTINGS
    one_trial = False

    @property
    def durations(self) -> dict[str, float]:
        return {"flash": self.settings.flash, "gap": self.settings.gap}

    def schedule(self, request: ScheduleRequest) -> Iterator[ScheduledStimulus]:
        settings, rate = self.settings, request.rate
        on, off = to_frames(settings.flash, rate), to_frames(settings.gap, rate)
        repetitions = request.repetitions or settings.repetitions
        if settings.adaptive and request.belief() is not None:
            order = _adaptive_order(request, repetitions, (on + off) / rate)
        else:
            order = self._fixed_order(request, repetitions)
        for repetition, group in order:
            marker = FlashMarker(
                kind="flash",
                selection=request.selection,
                target=request.target,
                repetition=repetition,
                symbols=[request.symbols[cell] for cell in group],
                duration=on / rate,
            )
            yield ScheduledStimulus(marker, on, off, _steady(group, len(request.symbols)))

    def check_photodiode(self) -> None:
        if not self.settings.gap:
            raise ParadigmError(
                "The photodiode patch would never go dark between flashes. Set 'gap' above 0."
            )

    def planned_flashes(self) -> PlannedFlashes:
        settings = self.settings
        rows, columns = (len(set(places)) for places in zip(*settings.cells, strict=True))
        in_groups = {"rowcol": 2 / (rows + columns), "checkerboard": None}
        lit = in_groups.get(settings.order, 1 / len(settings.cells))
        return PlannedFlashes(settings.flash + settings.gap, settings.flash, lit)

    def _fixed_order(self, request: ScheduleRequest, repetitions: int) -> Iterator[tuple[int, Group]]:
        order = rounds(self.settings.order, self.settings.cells[: len(request.symbols)], request.random)
        for repetition in range(1, repetitions + 1):
            for group in next(order):
                yield repetition, group


def _adaptive_order(
    request: ScheduleRequest, repetitions: int, spacing: float
) -> Iterator[tuple[int, Group]]:
    """As many flashes as the fixed order has. A flash's repetition counts its own symbol's showings."""
    order = AdaptiveOrder(request.symbols, spacing, request.random.getrandbits(32))
    for _ in range(repetitions * len(request.symbols)):
        symbol = order.next_symbol(request.belief())
        yield order.showings[symbol], (request.symbols.index(symbol),)


def _steady(group: Group, cells: int) -> Callable[[int], np.ndarray]:
    levels = np.zeros(cells)
    levels[list(group)] = 1
    return lambda frame: levels


KIND = FlashParadigm
