"""The whole screen: the text above, the matrix or a message, the status below, and the photodiode patch."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
from PIL import Image

from paradigms.layout import Color, Layout
from paradigms.screen.gallery import Gallery
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix, ink
from paradigms.screen.sprites import Box, Layer, Picture, Sprite, centered, filled, outline

_WARNING: Color = (255, 110, 90)
_IN_TEXT, _IN_REMINDER = 5.6, 8.4  # the side of a symbol's picture, in hundredths of the screen


class Scene:
    def __init__(
        self,
        layout: Layout,
        matrix_type: type[SpellerMatrix],
        gallery: Gallery,
        size: tuple[int, int],
        *,
        simulated: bool,
        photodiode: bool,
    ) -> None:
        self._layout, self._matrix_type, self._gallery = layout, matrix_type, gallery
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
        self._reminded: tuple[int, Layer] | None = None  # the latest reminder, after its cell
        self._build_matrix(layout.symbols)
        for symbol in layout.pictures:  # now, rather than between two frames
            for side in (_IN_TEXT, _IN_REMINDER):
                gallery.symbol(symbol, side * self._unit)

    def set_labels(self, labels: Sequence[str]) -> None:
        if tuple(labels) != self._labels:
            self._build_matrix(labels)

    def set_text(self, goal: str, typed: str, status: str) -> None:
        if (goal, typed, status) != self._words:
            self._words = goal, typed, status
            self._text = Layer([*self._header(goal, typed), self._status(status)]).at()

    def cells(self, levels: np.ndarray | None = None, mark: Layer | None = None, turn: int = 0) -> Picture:
        """The matrix at rest, or with a stimulus at `levels`."""
        marks = () if mark is None else (mark.at(),)
        return (
            self._text,
            self._label,
            *self.matrix.picture(levels, turn),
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
        if self._reminded is None or self._reminded[0] != cell:
            self._reminded = cell, self._reminder(cell)
        return self._reminded[1]

    def _build_matrix(self, labels: Sequence[str]) -> None:
        self._labels = tuple(labels)
        self._reminded = None
        self.matrix = self._matrix_type(
            self._layout, labels, self._matrix_area(), self._lettering, self._gallery
        )

    def _reminder(self, cell: int) -> Layer:
        if self.matrix.keeps_cue:
            return self.matrix.cue(cell)
        side = 10 * self._unit
        box = Box(self._width - self._margin - side / 2, 8.5 * self._unit, side, side)
        mask = self.matrix.picture_of(cell, _IN_REMINDER * self._unit) or self._lettering.line(
            self.matrix.labels[cell], 0.6 * side, width=0.85 * side, bold=True
        )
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
            *(self._header_line("GOAL", goal, typed, 5.5 * self._unit, self._faint) if goal else []),
            *self._header_line("TEXT", typed, typed, 11.5 * self._unit, self._ink),
        ]

    def _header_line(self, name: str, text: str, typed: str, y: float, color: Color) -> list[Sprite]:
        left = self._margin + 11 * self._unit
        width = self._width - left - self._margin - 12 * self._unit
        line = [_from_left(self._lettering.line(name, 2.4 * self._unit), self._margin, y, self._faint)]
        if self._layout.pictures:
            parts = self._pictured(text, typed, width)
        else:
            parts = [self._lettering.excerpt(text, len(typed), 4.6 * self._unit, width)]
        for part in parts:
            line.append(_from_left(part, left, y, color))
            left += self._advance(part)
        return line

    def _pictured(self, text: str, typed: str, width: float) -> list[Image.Image]:
        """A line with pictures for their symbols. It scrolls as lettering does, to where `typed` ends."""
        done = self._pieces(typed)
        first = len(done) - len(self._fitting(reversed(done), 0.75 * width))
        return self._fitting(["…"] * (first > 0) + self._pieces(text)[first:], width)

    def _pieces(self, text: str) -> list[str]:
        """Symbols that are words stand between spaces. Those with a picture stay whole."""
        words = re.findall(r"\S+|\s", text)
        return [piece for word in words for piece in ([word] if word in self._layout.pictures else word)]

    def _fitting(self, pieces: Iterable[str], width: float) -> list[Image.Image]:
        """The first of the pieces, as many as there is room for."""
        images = []
        for piece in pieces:
            image = self._gallery.symbol(piece, _IN_TEXT * self._unit)
            image = image or self._lettering.line(piece, 4.6 * self._unit)
            if (width := width - self._advance(image)) < 0:
                break
            images.append(image)
        return images

    def _advance(self, image: Image.Image) -> float:
        """Lettering comes with margins, which overlap. A picture has none."""
        return image.width + (0.7 if image.mode == "RGBA" else -0.7) * self._unit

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
