"""The whole screen: the text above, the matrix or a message, the status below, and the photodiode patch."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from paradigms.layout import Color, Layout
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix, ink
from paradigms.screen.sprites import Box, Layer, Picture, Sprite, centered, filled, outline

_WARNING: Color = (255, 110, 90)


class Scene:
    def __init__(
        self,
        layout: Layout,
        matrix_type: type[SpellerMatrix],
        size: tuple[int, int],
        *,
        simulated: bool,
        photodiode: bool,
    ) -> None:
        self._layout, self._matrix_type = layout, matrix_type
        self._lettering = Lettering(layout.font)
        self._width, self._height = size
        self._unit = min(self._height, 0.8 * self._width) / 100
        self._ink, self._faint = ink(layout.background), ink(layout.background, 0.6)
        self._margin = 4 * self._unit
        self._label = Layer(self._simulation_label() if simulated else []).at()
        self._text = self._message = Layer([]).at()
        self._words, self._said = ("", "", ""), ""  # what those two show
        # Halfway down, which a monitor refreshes at the same moment as the middle of the matrix.
        self.patch = Box(3.5 * self._unit, self._height / 2, 7 * self._unit, 7 * self._unit)
        patch = Layer([filled(self.patch, (0, 0, 0)), filled(self.patch, (255, 255, 255))])
        self._patches = [((patch, bytes([255, white])),) if photodiode else () for white in (0, 255)]
        self._labels = layout.symbols
        self.matrix = matrix_type(layout, self._labels, self._matrix_area(), self._lettering)

    def set_labels(self, labels: Sequence[str]) -> None:
        if tuple(labels) != self._labels:
            self._labels = tuple(labels)
            self.matrix = self._matrix_type(self._layout, labels, self._matrix_area(), self._lettering)

    def set_text(self, goal: str, typed: str, status: str) -> None:
        if (goal, typed, status) != self._words:
            self._words = goal, typed, status
            self._text = Layer([*self._header(goal, typed), self._status(status)]).at()

    def cells(self, levels: np.ndarray | None = None, mark: Layer | None = None) -> Picture:
        """The matrix at rest, or with a stimulus at `levels`."""
        marks = () if mark is None else (mark.at(),)
        return (
            self._text,
            self._label,
            *self.matrix.picture(levels),
            *marks,
            *self._patches[levels is not None],
        )

    def message(self, text: str) -> Picture:
        if text != self._said:
            area = self._matrix_area()
            mask = self._lettering.paragraph(
                text, 4 * self._unit, min(area.width, 110 * self._unit), 66 * self._unit
            )
            self._said, self._message = (
                text,
                Layer([centered(mask, area.x, self._height / 2, self._ink)]).at(),
            )
        return self._text, self._label, self._message, *self._patches[False]

    def reminder(self, cell: int) -> Layer:
        """What stays of the cue during the stimulation: the cue itself, or the symbol beside the goal."""
        if self.matrix.keeps_cue:
            return self.matrix.cue(cell)
        side = 10 * self._unit
        box = Box(self._width - self._margin - side / 2, 8.5 * self._unit, side, side)
        mask = self._lettering.line(self.matrix.labels[cell], 0.6 * side, width=0.85 * side, bold=True)
        return Layer([outline(box, max(1, 0.3 * self._unit), CUE), centered(mask, box.x, box.y, CUE)])

    def _matrix_area(self) -> Box:
        top, bottom = 19 * self._unit, self._height - 8 * self._unit
        middle = self._height / 2 if self._layout.placement == "center" else (top + bottom) / 2
        return Box(self._width / 2, middle, self._width - 18 * self._unit, bottom - top)

    def _header(self, goal: str, typed: str) -> list[Sprite]:
        if not goal and not typed:
            return []
        rule = Box(self._width / 2, 16.5 * self._unit, self._width - 2 * self._margin, max(1, self._unit / 8))
        return [
            filled(rule, ink(self._layout.background, 0.25)),
            *(self._header_line("GOAL", goal, len(typed), 5.5 * self._unit, self._faint) if goal else []),
            *self._header_line("TEXT", typed, len(typed), 11.5 * self._unit, self._ink),
        ]

    def _header_line(self, name: str, text: str, position: int, y: float, color: Color) -> list[Sprite]:
        left = self._margin + 11 * self._unit
        width = self._width - left - self._margin - 12 * self._unit
        return [
            _from_left(self._lettering.line(name, 2.4 * self._unit), self._margin, y, self._faint),
            _from_left(self._lettering.excerpt(text, position, 4.6 * self._unit, width), left, y, color),
        ]

    def _status(self, status: str) -> Sprite:
        width = self._width - 2 * self._margin - 24 * self._unit
        mask = self._lettering.line(status, 2.8 * self._unit, width=width)
        return _from_left(mask, self._margin, self._height - 4 * self._unit, self._faint)

    def _simulation_label(self) -> list[Sprite]:
        mask = self._lettering.line("SIMULATION", 2.8 * self._unit, bold=True)
        x = self._width - self._margin - mask.width / 2
        return [centered(mask, x, self._height - 4 * self._unit, _WARNING)]


def _from_left(mask: Image.Image, left: float, y: float, color: Color) -> Sprite:
    return centered(mask, left + mask.width / 2, y, color)
