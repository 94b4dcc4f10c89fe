"""A paradigm's pictures. Files are read once, before the window opens, and each size is made once."""

import math
from pathlib import Path

import numpy as np
from PIL import Image

from paradigms.errors import ParadigmError
from paradigms.layout import Color, Layout
from paradigms.picture_files import read_picture
from paradigms.screen.face import draw_face

Source = Path | str  # a file, or the name of the shipped face

_LONGEST = 1024  # pixels of a side, as kept in memory
_ALL_PIXELS = 4096**2  # many pictures share these, since they have small cells
_FAINTEST = 24  # of 255: a picture that nowhere differs more from the background cannot be seen


class Gallery:
    def __init__(self, layout: Layout) -> None:
        self._symbols = layout.pictures
        sources = dict.fromkeys(layout.picture_sources)
        longest = min(_LONGEST, math.isqrt(_ALL_PIXELS // max(1, len(sources))))
        self._originals = {source: _load(source, longest, layout.background) for source in sources}
        self._sized: dict[tuple[Source, int], Image.Image] = {}

    def symbol(self, symbol: str, side: float) -> Image.Image | None:
        """The picture that stands for a symbol, if it has one."""
        return self.fitted(self._symbols[symbol], side) if symbol in self._symbols else None

    def fitted(self, source: Source, side: float) -> Image.Image:
        """As large as fits a square, and neither cropped nor stretched."""
        key = source, int(side)
        if key not in self._sized:
            original = self._originals[source]
            width, height = (max(1, round(each * int(side) / max(original.size))) for each in original.size)
            self._sized[key] = original.resize((width, height), Image.Resampling.LANCZOS)
        return self._sized[key]


def _load(source: Source, longest: int, background: Color) -> Image.Image:
    if not isinstance(source, Path):
        return draw_face()
    picture = read_picture(source, longest)
    seen = Image.alpha_composite(Image.new("RGBA", picture.size, background), picture).convert("RGB")
    if np.abs(np.array(seen.getextrema()).T - background).max() < _FAINTEST:
        raise ParadigmError(
            f"The picture {source} cannot be seen on the background {list(background)}. "
            "Give the picture a backing of another colour, or change the paradigm's 'background'."
        )
    return picture
