"""The look of flashes: the symbols themselves light up, and a picture may cover them."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal

import numpy as np
from PIL import Image
from pydantic import AfterValidator, BeforeValidator

from paradigms.layout import Color, Layout
from paradigms.picture_files import pictures_in
from paradigms.screen.gallery import Gallery, Source
from paradigms.screen.lettering import Lettering
from paradigms.screen.matrix import CUE, SpellerMatrix, to_opacities
from paradigms.screen.sprites import Box, Layer, Picture, Sprite, centered

LOOK_SETTINGS = ("placement", "size", "colors", "flash_picture")  # those that shape the response
FACE = "face"
MOST_FLASH_PICTURES = 50  # each is a texture that stays on the graphics card
_DIM_PICTURE = 90  # opacity at rest: on black, as dim as the default's letters


def _listed(given: Any) -> Any:
    items = given if isinstance(given, list | tuple) else () if given is None else [given]
    if not all(isinstance(item, str | Path) for item in items):
        raise ValueError(f"use {FACE}, an image file, a folder, a list of those, or null; not {given!r:.60}")
    return items


def _open_folders(sources: tuple[Source, ...]) -> tuple[Source, ...]:
    """At once, so that every process and the sidecar know the same files."""
    found: list[Source] = []
    for source in sources:
        try:
            files = pictures_in(source) if isinstance(source, Path) and source.is_dir() else None
        except OSError as error:
            raise ValueError(f"{source} cannot be read ({error.strerror}). Check its path") from error
        if files == []:
            raise ValueError(f"the folder {source} holds no pictures. Put PNG or JPEG files into it")
        found += files or [source]
    if len(found) > MOST_FLASH_PICTURES:
        raise ValueError(f"there are {len(found)} pictures. Use at most {MOST_FLASH_PICTURES}")
    return tuple(found)


class FlashLook(Layout):
    """The settings of how a flash looks."""

    # Laid over the lit cells. Several are taken in turn, one for each flash.
    flash_picture: Annotated[
        tuple[Literal["face"] | Path, ...], BeforeValidator(_listed), AfterValidator(_open_folders)
    ] = ()

    @property
    def picture_sources(self) -> tuple[Source, ...]:
        return (*super().picture_sources, *self.flash_picture)


def name_flash_pictures(stored: Any) -> str:
    """A `flash_picture` as JSON has it, in words that do not depend on where its files are kept."""
    sources = stored if isinstance(stored, list) else []
    return ", ".join(PureWindowsPath(str(source)).name for source in sources) or "none"


class FlashingSymbols(SpellerMatrix):
    """The symbols themselves light up. At rest they are dim in a grid, and unseen at the centre."""

    fill = 0.66
    resting_opacity = 0
    keeps_cue = False  # a frame around the target would change its flashes

    def __init__(
        self, layout: FlashLook, labels: Sequence[str], area: Box, lettering: Lettering, gallery: Gallery
    ) -> None:
        super().__init__(layout, labels, area, lettering, gallery)
        self._halos: Layer | None = None
        if layout.placement == "grid":
            dim = Layer([shape._replace(color=layout.dim_color) for shape in self._lit.sprites])
            self._below = ((dim, bytes(_DIM_PICTURE if shape.in_color else 255 for shape in dim.sprites)),)
            side = min(1.4 * self._size, 0.94 * self._room)
        else:
            side = min(2.6 * self._size, 2 * self._room)
            if layout.flash_picture:
                self._halos = Layer([self._halo(cell) for cell in range(len(labels))])
        self._overlays = _overlays(gallery, layout.flash_picture, tuple(self.boxes), side)

    def picture(self, levels: np.ndarray | None, turn: int = 0) -> Picture:
        symbols = super().picture(levels, turn)
        if not self._overlays:
            return symbols
        lit = bytes(len(self.boxes)) if levels is None else to_opacities(levels)
        overlays = list(self._overlays)  # all of them on every frame, so that a flash uploads nothing
        place = turn % len(overlays)
        overlays[place] = overlays[place][0], lit
        if self._halos:  # at the centre, nothing but the symbol tells which flash this is: it stays in front
            return *overlays, (self._halos, lit), *symbols
        return *symbols, *overlays

    def cue(self, cell: int) -> Layer:
        return self._marked(cell, CUE)

    def _marked(self, cell: int, color: Color) -> Layer:
        shape = self._lit.sprites[cell]
        # At the centre, the symbol's own colour tells what to look out for.
        return Layer([self._frame(cell, color), shape._replace(color=color) if self._below else shape])

    def _pitch(self, width: float, height: float) -> tuple[float, float]:
        layout = self._layout
        if layout.completions or any(len(s) > 2 and s not in layout.pictures for s in layout.symbols):
            return width, height  # words need all the room
        return min(width, 1.4 * height), min(height, 1.4 * width)

    def _shape(self, cell: int, color: Color) -> Sprite:
        box = self.boxes[cell]
        picture = self.picture_of(cell, min(1.15 * self._size, 0.9 * self._room))
        return centered(picture or self._fitted(cell, self._size, 0.9 * box.width), box.x, box.y, color)

    def _halo(self, cell: int) -> Sprite:
        """A rim of the background, which keeps lettering legible on any picture."""
        box = self.boxes[cell]
        if self._lit.sprites[cell].in_color:
            mask = Image.new("L", (1, 1))
        else:
            mask = self._fitted(cell, self._size, 0.9 * box.width, halo=True)
        return centered(mask, box.x, box.y, self._layout.background)


@lru_cache(maxsize=2)
def _overlays(gallery: Gallery, sources: tuple[Source, ...], boxes: tuple[Box, ...], side: float) -> Picture:
    """An unseen layer for each picture. New labels get the same layers, which a screen has ready."""
    pictures = (gallery.fitted(source, side) for source in sources)
    return tuple(Layer([centered(picture, box.x, box.y) for box in boxes]).at(0) for picture in pictures)
