"""The look of flashes: the symbols themselves light up."""

from collections.abc import Sequence

from paradigms.layout import Color, Layout
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix
from paradigms.screen.sprites import Box, Layer, Sprite, centered

LOOK_SETTINGS = ("placement", "size", "colors")  # those that shape the response


class FlashLook(Layout):
    """The settings of how a flash looks."""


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
