"""P300: the symbols flash, in groups or one at a time."""

import math
from collections.abc import Callable, Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from paradigms.adaptive import AdaptiveOrder, group_size
from paradigms.durations import to_frames
from paradigms.errors import ParadigmError
from paradigms.kinds import ParadigmKind, PlannedFlashes
from paradigms.layout import Count, Seconds
from paradigms.markers import FlashMarker
from paradigms.orders import GROUP_ORDERS, Group, rounds
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.flashes import LOOK_SETTINGS, FlashingSymbols, FlashLook

# Seconds between two flashes of a symbol in the adaptive order, unless the study says otherwise
_MIN_SPACING_IN_GROUPS, _MIN_SPACING_ALONE = 0.25, 1.0
_MAX_GROUP = 1.5  # times the row of a square grid with as many cells


class FlashSettings(FlashLook):
    order: Literal["rowcol", "checkerboard", "random", "sequential"] = "rowcol"
    adaptive: bool = False
    min_spacing: Seconds | None = None
    max_group: Count | None = None
    flash: Seconds = Field(0.1, gt=0)
    gap: Seconds = 0.075
    repetitions: Count = 15

    @property
    def in_groups(self) -> bool:
        return self.order in GROUP_ORDERS

    @model_validator(mode="after")
    def _check_flashes(self) -> Self:
        if self.placement == "center" and (self.kind != "p300" or self.in_groups):
            raise ValueError("placement: center shows one symbol at a time. Use p300 with order: random")
        if self.adaptive and self.kind != "p300":
            raise ValueError("adaptive chooses flashes, which only p300 has. Remove it")
        if self.flash_picture and self.kind != "p300":
            raise ValueError("flash_picture needs kind: p300. For pictures as symbols, use 'pictures'")
        return self


class FlashParadigm(ParadigmKind[FlashSettings]):
    settings_type = FlashSettings
    matrix_type = FlashingSymbols
    response_settings = LOOK_SETTINGS
    one_trial = False
    allows_stray_keys = True

    @property
    def durations(self) -> dict[str, float]:
        return {"flash": self.settings.flash, "gap": self.settings.gap}

    @property
    def steered(self) -> bool:
        return self.settings.adaptive

    def schedule(self, request: ScheduleRequest) -> Iterator[ScheduledStimulus]:
        settings, rate = self.settings, request.rate
        on, off = to_frames(settings.flash, rate), to_frames(settings.gap, rate)
        repetitions = request.repetitions or settings.repetitions
        if settings.adaptive and (settings.in_groups or request.belief() is not None):
            order = self._adaptive_order(request, repetitions, (on + off) / rate)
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
        if settings.adaptive:
            lit = self._group_size(len(settings.cells)) / len(settings.cells)
        return PlannedFlashes(settings.flash + settings.gap, settings.flash, lit)

    def _fixed_order(self, request: ScheduleRequest, repetitions: int) -> Iterator[tuple[int, Group]]:
        order = rounds(self.settings.order, self.settings.cells[: len(request.symbols)], request.random)
        for repetition in range(1, repetitions + 1):
            for group in next(order):
                yield repetition, group

    def _adaptive_order(
        self, request: ScheduleRequest, repetitions: int, spacing: float
    ) -> Iterator[tuple[int, Group]]:
        """A round is as long as the fixed order's, or enough to light every cell once.

        One at a time, a flash's repetition counts its own symbol's showings.
        """
        settings, cells = self.settings, self.settings.cells[: len(request.symbols)]
        size, seed = self._group_size(len(cells)), request.random.getrandbits(32)
        order = AdaptiveOrder(cells, spacing, self._min_spacing, size, seed)
        length = max(len(next(rounds(settings.order, cells, request.random))), math.ceil(len(cells) / size))
        for flash in range(repetitions * length):
            if (belief := request.belief()) is None:
                group = order.random_group()
            else:
                order.believe([belief.probabilities.get(s, 0.0) for s in request.symbols], belief.flashes)
                group = order.next_group()
            yield flash // length + 1 if settings.in_groups else int(order.showings[group[0]]), group

    @property
    def _min_spacing(self) -> float:
        if self.settings.min_spacing is not None:
            return self.settings.min_spacing
        return _MIN_SPACING_IN_GROUPS if self.settings.in_groups else _MIN_SPACING_ALONE

    def _group_size(self, cells: int) -> int:
        """From the settings, not the frames, so that it is the same on every screen."""
        settings = self.settings
        if not settings.in_groups:
            return 1
        most = settings.max_group or round(_MAX_GROUP * math.sqrt(cells))
        return group_size(cells, self._min_spacing, settings.flash + settings.gap, most)


def _steady(group: Group, cells: int) -> Callable[[int], np.ndarray]:
    levels = np.zeros(cells)
    levels[list(group)] = 1
    return lambda frame: levels


KIND = FlashParadigm
