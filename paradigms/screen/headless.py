"""A surface with no window. It paints only when asked for a screenshot."""

from PIL import Image

from paradigms.layout import Color
from paradigms.screen.sprites import Picture


class Headless:
    def __init__(self, size: tuple[int, int], background: Color) -> None:
        self.size = size
        self._background = background
        self._drawn: Picture = ()
        self._shown: Picture = ()

    def draw(self, picture: Picture) -> None:
        self._drawn = picture

    def flip(self) -> None:
        self._shown = self._drawn

    def keys(self) -> list[str]:
        return []

    def screenshot(self) -> Image.Image:
        image = Image.new("RGB", self.size, self._background)
        for layer, opacities in self._shown:
            shown = [pair for pair in zip(layer.sprites, opacities, strict=True) if pair[1]]
            for sprite, opacity in sorted(shown, key=lambda pair: not pair[0].in_color):
                alpha = sprite.mask.getchannel("A") if sprite.in_color else sprite.mask
                alpha = alpha.point([round(value * opacity / 255) for value in range(256)])
                image.paste(
                    sprite.mask if sprite.in_color else sprite.color, (sprite.left, sprite.top), alpha
                )
        return image

    def close(self) -> None:
        self._drawn = self._shown = ()
