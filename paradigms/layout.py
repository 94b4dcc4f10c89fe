"""The settings that every kind of stimulus has: the symbols, where they stand, and their colours."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from paradigms.errors import ParadigmError

SPACE = "_"
BACKSPACE = "<"
MAX_CELLS = 400
_RESERVED = ("none", "n/a")  # events.tsv gives these a meaning of their own


def _split_symbols(row: Any) -> tuple[str, ...]:
    """Read symbols that are separated by spaces, or given as a list."""
    items = row if isinstance(row, list | tuple) else [] if row is None else [row]
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | int):
            raise ValueError(f"YAML read a symbol as {item!r}. Put its row in quotes")
    return tuple(unicodedata.normalize("NFC", " ".join(map(str, items))).split())


def _split_rows(layout: Any) -> tuple[tuple[str, ...], ...]:
    rows = layout if isinstance(layout, list | tuple) else str(layout).splitlines()
    return tuple(symbols for row in rows if (symbols := _split_symbols(row)))


def _by_symbol(pictures: Any) -> dict[str, Any]:
    pictures = {} if pictures is None else pictures
    if not isinstance(pictures, dict):
        raise ValueError("give each symbol its file, on a line such as WATER: water.png")
    return {" ".join(_split_symbols(symbol)): file for symbol, file in pictures.items()}


Channel = Annotated[int, Field(ge=0, le=255)]
Color = tuple[Channel, Channel, Channel]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Count = Annotated[int, Field(ge=1, le=10_000)]


class Layout(BaseModel):
    """Each kind of stimulus extends this with its own settings. Times are in seconds."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: str = "custom"
    summary: str = ""
    kind: str
    instructions: str = "Attend to the symbol that you want."

    layout: Annotated[tuple[tuple[str, ...], ...], BeforeValidator(_split_rows)]
    alphabet: Annotated[tuple[str, ...], BeforeValidator(_split_symbols)] = ()  # what the cells narrow down
    completions: int = Field(0, ge=0, le=20)  # extra cells that offer whole words

    placement: Literal["grid", "center"] = "grid"
    size: int | None = Field(None, ge=8, le=1000)  # pixels of a symbol or square; None fits the screen
    font: Path | None = None
    pictures: Annotated[dict[str, Path], BeforeValidator(_by_symbol)] = {}  # shown in place of their symbols
    colors: tuple[Color, ...] = Field(((255, 255, 255),), min_length=1)  # lit cells take these in turn
    dim_color: Color = (90, 90, 90)
    background: Color = (0, 0, 0)

    @property
    def symbols(self) -> tuple[str, ...]:
        """The layout's symbols, row by row."""
        return tuple(symbol for row in self.layout for symbol in row)

    @property
    def cells(self) -> tuple[tuple[int, int], ...]:
        """The row and column of each symbol, and then of each completion in the rows below."""
        width = max(map(len, self.layout))
        keys = [(row, column) for row, symbols in enumerate(self.layout) for column in range(len(symbols))]
        words = [(len(self.layout) + n // width, n % width) for n in range(self.completions)]
        return (*keys, *words)

    @property
    def picture_sources(self) -> tuple[Path | str, ...]:
        """Every picture that can come on the screen: its file, or the name of a shipped one."""
        return tuple(self.pictures.values())

    def spell(self, text: str) -> list[str]:
        """The symbols that type `text`, in any letter case; from the alphabet, where cells narrow one."""
        symbols = self.alphabet or self.symbols
        text = " ".join(unicodedata.normalize("NFC", text).split())
        spellings: dict[int, list[str]] = {0: []}  # by the length of the text that they cover
        for start in range(len(text)):
            if start in spellings:
                for length, typed in _matches(text, start, symbols):
                    spellings.setdefault(start + length, spellings[start] + typed)
        if len(text) not in spellings:
            stuck = text[max(spellings)]
            raise ParadigmError(
                f"The '{self.name}' layout cannot spell {text!r}: it has no symbol for "
                f"{f'a space ({SPACE})' if stuck == ' ' else repr(stuck)}. "
                f"Change the text, or add to the layout's symbols: {' '.join(symbols)}"
            )
        return spellings[len(text)]

    @model_validator(mode="after")
    def _check_symbols(self) -> Self:
        if not 2 <= len(self.symbols) <= MAX_CELLS:
            raise ValueError(
                f"layout needs 2 to {MAX_CELLS} symbols, separated by spaces, but has {len(self.symbols)}"
            )
        for key, symbols in (("layout", self.symbols), ("alphabet", self.alphabet)):
            if twice := repeated(symbols):
                raise ValueError(f"{key} repeats {twice[0]!r}. Give each symbol once")
            if reserved := [symbol for symbol in symbols if symbol in _RESERVED]:
                raise ValueError(f"{key} cannot hold {reserved[0]!r}, which marks no target. Use capitals")
        return self

    @model_validator(mode="after")
    def _check_pictures(self) -> Self:
        if self.pictures and self.alphabet:
            raise ValueError("pictures need cells that keep their symbols. Set 'alphabet' to null")
        if strangers := [symbol for symbol in self.pictures if symbol not in self.symbols]:
            raise ValueError(
                f"pictures names {strangers[0]!r}, which the layout lacks. "
                f"Write it as the layout does: {' '.join(self.symbols)}"
            )
        return self


def repeated(items: Sequence[Any]) -> list[Any]:
    return [item for item, count in Counter(items).items() if count > 1]


def _matches(text: str, start: int, symbols: Sequence[str]) -> list[tuple[int, list[str]]]:
    """Each way to go on from `start`: the characters covered and the symbols typed, exact case first."""
    if text[start] == " ":
        if SPACE in symbols:
            return [(1, [SPACE])]
        return [(1, [])] if any(len(symbol) > 1 for symbol in symbols) else []  # words need no space key
    found = [s for s in symbols if text[start : start + len(s)].casefold() == s.casefold()]
    found.sort(key=lambda symbol: not text.startswith(symbol, start))
    return [(len(symbol), [symbol]) for symbol in found]
