"""The look of trials in which every cell is modulated at once."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from paradigms.layout import Color, Layout
from paradigms.screen.gallery import Gallery
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix, ink
from paradigms.screen.sprites import Box, Layer, Picture, Sprite, centered, filled, star

LOOK_SETTINGS = ("size", "colors", "contrast")  # those that shape the response


class SquareLook(Layout):
    """The settings of how modulated squares look."""

    # The share of the range from the background to full colour. At the least, pixels change by five steps.
    contrast: float = Field(1.0, ge=0.02, le=1)


class LabelledSquares(SpellerMatrix):
    """Squares light up, and their labels stay as they are. The cue is a star."""

    fill = 0.76
    resting_opacity = 128  # the mean of the modulation, so that its start is no step in brightness
    keeps_cue = True

    def __init__(
        self, layout: SquareLook, labels: Sequence[str], area: Box, lettering: Lettering, gallery: Gallery
    ) -> None:
        super().__init__(layout, labels, area, lettering, gallery)
        self._contrast = layout.contrast
        self._labels_inside = self._size > 0.5 * self._room
        self._above = (Layer([self._caption(cell) for cell in range(len(labels))]).at(),)

    def picture(self, levels: np.ndarray | None, turn: int = 0) -> Picture:
        if levels is not None:
            levels = self._contrast * levels + (1 - self._contrast) / 2
        return super().picture(levels, turn)

    def cue(self, cell: int) -> Layer:
        box = self.boxes[cell]
        if self._labels_inside:  # close-set keys: between two of them, a star could mean either
            side = 0.42 * self._size
            return Layer([star(Box(box.x - side, box.y - side, side, side), CUE)])
        side = min(0.8 * self._size, 0.2 * self._room)
        return Layer([star(Box(box.x, box.y - self._size / 2 - 0.7 * side, side, side), CUE)])

    def _shape(self, cell: int, color: Color) -> Sprite:
        box = self.boxes[cell]
        return filled(Box(box.x, box.y, self._size, self._size), color)

    def _caption(self, cell: int) -> Sprite:
        """A square's label: cut out of it where it is large, and otherwise underneath."""
        box, side, label = self.boxes[cell], self._size, self.labels[cell]
        if self._labels_inside:
            if self._layout.alphabet:
                mask = self._lettering.paragraph(label, 0.3 * side, 0.9 * side, 0.9 * side)
            else:
                # A picture leaves most of the square to flicker.
                mask = self.picture_of(cell, 0.55 * side) or self._fitted(cell, 0.55 * side, 0.9 * side)
            return centered(mask, box.x, box.y, self._layout.background)
        top = 0.7 * side
        mask = self.picture_of(cell, min(0.9 * box.width, 0.5 * box.height - top)) or (
            self._lettering.paragraph(label, self._room / 7, 0.92 * box.width, 0.55 * box.height - top)
        )
        return centered(mask, box.x, box.y + top + mask.height / 2, ink(self._layout.background))
