"""Text as masks, in the study's font where it has the glyphs and in the shipped one otherwise."""

import math
import re
from collections.abc import Iterable
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from fontTools.ttLib import TTFont, TTLibError
from PIL import Image, ImageDraw, ImageFont

from paradigms.errors import ParadigmError

SHIPPED_FONT = Path(str(files("assets") / "fonts" / "DejaVuSans.ttf"))
_SMALLEST = 7  # pixels
_BOLD, _HALO = 1 / 40, 1 / 16  # the stroke around a glyph, as a share of its size


class Lettering:
    def __init__(self, font: Path | None) -> None:
        self._files = [SHIPPED_FONT] if font is None else [font, SHIPPED_FONT]

    def check(self, symbols: Iterable[str]) -> None:
        """Refuse a symbol that would be shown as an empty box, or as nothing."""
        for symbol in symbols:
            if _missing(self._file(symbol), symbol) or self.line(symbol, 32).getbbox() is None:
                codes = " ".join(f"U+{ord(character):04X}" for character in symbol)
                raise ParadigmError(
                    f"The font cannot show the symbol {symbol!r} ({codes}). Set the paradigm's 'font' to a "
                    ".ttf or .otf file that has it, or take the symbol out of the layout."
                )

    def line(
        self, text: str, size: float, *, width: float = math.inf, bold: bool = False, halo: bool = False
    ) -> Image.Image:
        """One line, made smaller where it would be wider than `width`. Its `halo` is to lie behind it."""
        file = self._file(text)
        natural = _font(file, _pixels(size)).getlength(text)
        fitting = size * min(1, width / max(natural, 1))
        mask = _render(file, text, _pixels(fitting), _HALO if halo else _BOLD if bold else 0)
        if fitting < _SMALLEST and mask.width > width:  # squeezed, rather than lighting up its neighbours
            return mask.resize((math.ceil(width), mask.height))
        return mask

    def excerpt(self, text: str, position: int, size: float, width: float) -> Image.Image:
        """One line that scrolls to keep `position` in view. Texts at the same position stay aligned."""
        count = math.ceil(width / (0.72 * size))  # capitals that fit
        first = max(0, position - 3 * count // 4)
        part = "…" * (first > 0) + text[first : first + count] + "…" * (first + count < len(text))
        return self.line(part, size, width=width)

    def paragraph(self, text: str, size: float, width: float, height: float) -> Image.Image:
        """Centred lines, wrapped to `width` and made smaller until they fit into `height`."""
        file = self._file(text)
        while True:
            font = _font(file, _pixels(size))
            lines = [line for part in text.split("\n") for line in _wrap(part, font, width)]
            if len(lines) * _line_pitch(font) <= height or size <= _SMALLEST:
                return _render(file, "\n".join(lines[: math.ceil(height / size)]), _pixels(size), 0)
            size *= 0.9

    def _file(self, text: str) -> Path:
        return min(self._files, key=lambda file: len(_missing(file, text)))


def _pixels(size: float) -> int:
    return max(_SMALLEST, int(size))


def _missing(file: Path, text: str) -> set[int]:
    return {ord(character) for character in text if not character.isspace()} - _characters(file)


@cache
def _characters(file: Path) -> frozenset[int]:
    try:
        _font(file, _SMALLEST)
        with file.open("rb") as stream:
            return frozenset(TTFont(stream, fontNumber=0, lazy=True).getBestCmap() or ())
    except (OSError, TTLibError) as error:
        raise ParadigmError(
            f"The font {file} cannot be read ({error}). Set 'font' to the path of a .ttf or .otf file."
        ) from error


@lru_cache(maxsize=32)
def _font(file: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.FreeTypeFont(file, size)


def _line_pitch(font: ImageFont.FreeTypeFont) -> int:
    return round(1.15 * sum(font.getmetrics()))


def _wrap(text: str, font: ImageFont.FreeTypeFont, width: float) -> list[str]:
    lines = [""]
    for word in re.findall(r"\S+\s*", text):
        for piece in [word] if font.getlength(word.rstrip()) <= width else word:
            if lines[-1] and font.getlength((lines[-1] + piece).rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]


@lru_cache(maxsize=128)
def _render(file: Path, text: str, size: int, weight: float) -> Image.Image:
    """The mask spans the font's whole height, so that "_" and "." keep their place beside letters."""
    font, lines = _font(file, size), text.split("\n")
    stroke = size * weight
    margin = math.ceil(size / 10)
    width = math.ceil(max(map(font.getlength, lines))) + 2 * margin
    height = sum(font.getmetrics()) + (len(lines) - 1) * _line_pitch(font) + 2 * margin
    mask = Image.new("L", (width, height))
    draw = ImageDraw.Draw(mask)
    for row, line in enumerate(lines):
        place = (width // 2, margin + row * _line_pitch(font))
        draw.text(place, line, 255, font, anchor="ma", stroke_width=stroke, stroke_fill=255)
    return mask
