"""The cells of a paradigm on the screen: where they stand, and how they look at rest, lit and marked."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import cycle
from typing import ClassVar

import numpy as np
from PIL import Image

from paradigms.errors import ParadigmError
from paradigms.layout import BACKSPACE, Color, Layout
from paradigms.screen.gallery import Gallery
from paradigms.screen.lettering import Lettering
from paradigms.screen.sprites import Box, Layer, Picture, Sprite, outline

CUE: Color = (255, 190, 40)
CHOSEN: Color = (70, 210, 130)
_UNUSED = "·"  # a cell with nothing to offer still lights up, as its marker says


class SpellerMatrix(ABC):
    """The cells with one set of labels. Each kind of stimulus names the subclass that gives its look."""

    fill: ClassVar[float]  # the share of a cell's room that its shape takes, unless `size` is set
    resting_opacity: ClassVar[int]  # of the shapes between stimuli, from 0 to 255
    keeps_cue: ClassVar[bool]  # whether the cue stays at its cell during the stimulation

    def __init__(
        self, layout: Layout, labels: Sequence[str], area: Box, lettering: Lettering, gallery: Gallery
    ) -> None:
        self._layout, self._given = layout, tuple(labels)
        self._lettering, self._gallery = lettering, gallery
        self.boxes = self._cell_boxes(area)[: len(labels)]
        self._room = min(self.boxes[0][2:])
        self._size = layout.size or self._room * self.fill
        if self._size > self._room:
            raise ParadigmError(
                f"A 'size' of {layout.size} pixels does not fit on this screen, which has room for "
                f"{int(self._room)}. Lower it, set it to null, or use a larger window."
            )
        self.labels = [self._shown(label) for label in labels]
        colors = zip(range(len(labels)), cycle(layout.colors))
        self._lit = Layer([self._shape(cell, color) for cell, color in colors])
        # What a subclass draws behind and in front of the shapes that light up
        self._below: Picture = ()
        self._above: Picture = ()

    def picture(self, levels: np.ndarray | None, turn: int = 0) -> Picture:
        """The cells at a brightness from 0 to 1 each, or at rest. `turn` goes up with every stimulus."""
        lit = self._lit.at(self.resting_opacity) if levels is None else (self._lit, to_opacities(levels))
        return *self._below, lit, *self._above

    def picture_of(self, cell: int, side: float) -> Image.Image | None:
        """The picture that a cell shows in place of its label, if it has one."""
        return self._gallery.symbol(self._given[cell], side)

    @abstractmethod
    def cue(self, cell: int) -> Layer:
        """The mark on the cell to attend."""

    def feedback(self, cell: int) -> Layer:
        """The mark on the cell that was chosen."""
        return self._marked(cell, CHOSEN)

    @abstractmethod
    def _shape(self, cell: int, color: Color) -> Sprite:
        """What lights up."""

    def _pitch(self, width: float, height: float) -> tuple[float, float]:
        """The distances between cells, given the most that the screen allows."""
        return width, height

    def _marked(self, cell: int, color: Color) -> Layer:
        return Layer([self._frame(cell, color)])

    def _cell_boxes(self, area: Box) -> list[Box]:
        """The room of each cell within `area`, completions included."""
        cells = self._layout.cells
        if self._layout.placement == "center":
            return [area._replace(height=area.height / 2.5)] * len(cells)
        rows, columns = (max(places) + 1 for places in zip(*cells, strict=True))
        width, height = self._pitch(area.width / columns, area.height / rows)
        return [
            Box(
                area.x + (column - (columns - 1) / 2) * width,
                area.y + (row - (rows - 1) / 2) * height,
                width,
                height,
            )
            for row, column in cells
        ]

    def _frame(self, cell: int, color: Color) -> Sprite:
        box, shape = self.boxes[cell], self._lit.sprites[cell]
        height = min(box.height, 1.4 * self._size)
        width = max(height, min(box.width, shape.mask.width + 0.3 * self._size))
        return outline(box._replace(width=width, height=height), max(2, self._size / 20), color)

    def _shown(self, label: str) -> str:
        if label == BACKSPACE or self._layout.alphabet:
            return label.replace(BACKSPACE, "⌫") or _UNUSED
        return label or _UNUSED

    def _fitted(self, cell: int, size: float, width: float, *, halo: bool = False) -> Image.Image:
        label = self.labels[cell]
        size = size if len(label) == 1 else 0.6 * size
        return self._lettering.line(label, size, width=width, bold=True, halo=halo)


def to_opacities(levels: np.ndarray) -> bytes:
    return (levels * 255 + 0.5).astype(np.uint8).tobytes()


def ink(background: Color, strength: float = 0.92) -> Color:
    """A colour for text that stands out from the background."""
    far = 255 if sum(background) < 384 else 0
    red, green, blue = (round(channel + strength * (far - channel)) for channel in background)
    return red, green, blue
