"""What a frame is made of. Shapes are drawn once; from frame to frame only their opacities change."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from PIL import Image, ImageDraw

from paradigms.layout import Color

WHITE: Color = (255, 255, 255)
_OVERSAMPLING = 4


class Box(NamedTuple):
    """A rectangle in pixels, by its centre. y runs down from the top of the screen."""

    x: float
    y: float
    width: float
    height: float


class Sprite(NamedTuple):
    mask: Image.Image  # mode "L", or "RGBA" for a picture, which keeps its own colours
    left: int
    top: int
    color: Color

    @property
    def in_color(self) -> bool:
        return self.mask.mode == "RGBA"


class Layer:
    """Sprites that are drawn together, those in colour first.

    A layer never changes, so a screen can keep what it made of it.
    """

    def __init__(self, sprites: Sequence[Sprite]) -> None:
        self.sprites = tuple(sprites)

    def at(self, opacity: int = 255) -> tuple["Layer", bytes]:
        return self, bytes([opacity]) * len(self.sprites)


Picture = tuple[tuple[Layer, bytes], ...]  # back to front, each layer with an opacity for every sprite


class Surface(Protocol):
    """Where pictures go: windows, or nowhere."""

    size: tuple[int, int]

    def draw(self, picture: Picture) -> None: ...

    def flip(self) -> None: ...

    def keys(self) -> list[str]:
        """Each "space" and "escape" pressed since the last call."""

    def screenshot(self) -> Image.Image: ...

    def close(self) -> None: ...


def centered(mask: Image.Image, x: float, y: float, color: Color = WHITE) -> Sprite:
    return Sprite(mask, round(x - mask.width / 2), round(y - mask.height / 2), color)


def filled(box: Box, color: Color) -> Sprite:
    return centered(Image.new("L", (round(box.width), round(box.height)), 255), box.x, box.y, color)


def outline(box: Box, thickness: float, color: Color) -> Sprite:
    return centered(_outline(round(box.width), round(box.height), thickness), box.x, box.y, color)


def star(box: Box, color: Color) -> Sprite:
    return centered(_star(round(box.width)), box.x, box.y, color)


@lru_cache(maxsize=16)
def _outline(width: int, height: int, thickness: float) -> Image.Image:
    mask = Image.new("L", (width * _OVERSAMPLING, height * _OVERSAMPLING))
    line = round(thickness * _OVERSAMPLING)
    corners = (0, 0, mask.width - 1, mask.height - 1)
    ImageDraw.Draw(mask).rounded_rectangle(corners, 3 * line, outline=255, width=line)
    return mask.reduce(_OVERSAMPLING)


@lru_cache(maxsize=4)
def _star(side: int) -> Image.Image:
    radius = side * _OVERSAMPLING / 2
    turns = [(radius * (0.4 if corner % 2 else 1), corner * math.pi / 5) for corner in range(10)]
    corners = [(radius + reach * math.sin(angle), radius - reach * math.cos(angle)) for reach, angle in turns]
    mask = Image.new("L", (side * _OVERSAMPLING,) * 2)
    ImageDraw.Draw(mask).polygon(corners, fill=255)
    return mask.reduce(_OVERSAMPLING)
