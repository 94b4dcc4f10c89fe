"""P300: the symbols flash, in groups or one at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.adaptive import AdaptiveOrder
from paradigms.durations import to_frames
from paradigms.errors import ParadigmError
from paradigms.kinds import ParadigmKind, PlannedFlashes
from paradigms.layout import Color, Count, Layout, Seconds
from paradigms.markers import FlashMarker
from paradigms.orders import Group, rounds
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix
from paradigms.screen.sprites import Box, Layer, Sprite, centered


class FlashSettings(Layout):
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
        return self


class FlashingSymbols(SpellerMatrix):
    """The symbols themselves light up. At rest they are dim in a grid, and unseen at the centre."""

    fill = 0.66
    resting_opacity = 0
    keeps_cue = False  # a frame around the target would change its flashes

    def __init__(self, layout: Layout, labels: Sequence[str], area: Box, lettering: Lettering) -> None:
        super().__init__(layout, labels, area, lettering)
        if layout.placement == "grid":
            self._below = (
                Layer([shape._replace(color=layout.dim_color) for shape in self._lit.sprites]).at(),
            )

    def cue(self, cell: int) -> Layer:
        return self._marked(cell, CUE)

    def _marked(self, cell: int, color: Color) -> Layer:
        shape = self._lit.sprites[cell]
        # At the centre, the symbol's own colour tells what to look out for.
        return Layer([self._frame(cell, color), shape._replace(color=color) if self._below else shape])

    def _pitch(self, width: float, height: float) -> tuple[float, float]:
        if self._layout.completions or any(len(symbol) > 2 for symbol in self._layout.symbols):
            return width, height  # words need all the room
        return min(width, 1.4 * height), min(height, 1.4 * width)

    def _shape(self, cell: int, color: Color) -> Sprite:
        box = self.boxes[cell]
        return centered(self._fitted(cell, self._size, 0.9 * box.width), box.x, box.y, color)


class FlashParadigm(ParadigmKind[FlashSettings]):
    settings_type = FlashSettings
    matrix_type = FlashingSymbols
    response_settings = ("placement", "size", "colors")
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
