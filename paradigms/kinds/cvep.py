"""c-VEP: every cell is bright or dark as the bits of a code of its own say."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from paradigms.codes import (
    FAMILIES,
    LONGEST_REGISTER,
    SHORTEST_REGISTER,
    first_equal,
    first_related,
    first_steady,
    generate,
    to_bits,
)
from paradigms.durations import to_frames, under_a_frame
from paradigms.errors import ParadigmError
from paradigms.kinds import ParadigmKind
from paradigms.layout import Seconds
from paradigms.markers import CodeMarker
from paradigms.schedule import ScheduledStimulus, ScheduleRequest
from paradigms.screen.squares import LOOK_SETTINGS, LabelledSquares, SquareLook
from paradigms.settings import FASTEST_REFRESH

_DEFAULT_FAMILY = "modulated-gold"
_LATENCY = 0.1  # seconds from an edge to the peak of its response: later edges of a trial tell nothing
_RESPONSE_SECONDS = 0.2  # how far a response that is still to be learnt could lie from the true one
_MOST_BITS = 100_000  # of all codes together, since every trial's marker and row hold them


def _read_codes(given: Any) -> str | tuple[str, ...]:
    """A family's name, or codes that are listed or separated by spaces."""
    if isinstance(given, str) and (name := given.strip().lower()) in FAMILIES:
        return name
    items = given if isinstance(given, list | tuple) else [given]
    for item in items:
        if isinstance(item, int | float):  # its leading zeros are lost, or it was taken for octal
            raise ValueError(f"a code was read as the number {item!r:.20}. Put each code in quotes")
    words = [word for item in items for word in (item.split() if isinstance(item, str) else [str(item)])]
    if odd := [word for word in words if set(word) - {"0", "1"}]:
        raise ValueError(
            f"{odd[0]!r:.40} is neither a family nor a code. Use {', '.join(FAMILIES)}, "
            "or a list of codes such as [0110, 0011]"
        )
    return tuple(words)


class CodeSettings(SquareLook):
    codes: Annotated[str | tuple[str, ...], BeforeValidator(_read_codes)] = _DEFAULT_FAMILY
    register_length: int = Field(6, ge=SHORTEST_REGISTER, le=LONGEST_REGISTER)
    bit_rate: float = Field(60.0, ge=1, le=FASTEST_REFRESH)  # bits a second, before rounding to frames
    trial: Seconds = Field(6.3, gt=0)

    @property
    def cell_codes(self) -> tuple[str, ...]:
        """The code of each symbol, and then of each completion."""
        if isinstance(self.codes, str):
            return generate(self.codes, self.register_length, len(self.cells))
        return self.codes

    def confusion(self, seconds: float, bit_rate: float, key: str) -> str | None:
        """The cause and remedy, if some cell cannot be told within the `seconds` that `key` sets."""
        bits = max(0, math.ceil((seconds - _LATENCY) * bit_rate - 1e-9))
        within = f"in the {bits} bits whose response falls within {seconds:g} s. Lengthen '{key}', or change"
        if (steady := first_steady(self.cell_codes, bits)) is not None:
            return f"the code of {self.name_cells(steady)} does not change {within} it"
        if pair := first_equal(self.cell_codes, bits):
            return f"the codes of {self.name_cells(*pair)} are the same {within} one"
        return None

    def name_cells(self, *cells: int) -> str:
        names = [*map(repr, self.symbols), *(f"completion {n + 1}" for n in range(self.completions))]
        return " and ".join(names[cell] for cell in cells)

    @model_validator(mode="after")
    def _check_codes(self) -> Self:
        if self.kind != "cvep":
            return self
        own, cells = self.cell_codes, len(self.cells)
        if len(own) != cells:
            raise ValueError(
                f"codes needs {cells} codes, one for each symbol and completion, but has {len(own)}"
            )
        if (total := sum(map(len, own))) > _MOST_BITS:
            raise ValueError(f"the codes have {total:,} bits, and the limit is {_MOST_BITS:,}. Shorten them")
        if (steady := first_steady(own, total)) is not None:
            raise ValueError(f"the code of {self.name_cells(steady)} never changes. Give it both 0 and 1")
        if pair := first_equal(own, total):
            raise ValueError(f"the codes of {self.name_cells(*pair)} show the same. Change one")
        if self.background in self.colors:
            raise ValueError("a key in the colour of the background shows no code. Change 'colors'")
        if cause := self.confusion(self.trial, self.bit_rate, "trial"):
            raise ValueError(cause)
        return self


class CodeParadigm(ParadigmKind[CodeSettings]):
    settings_type = CodeSettings
    matrix_type = LabelledSquares
    response_settings = LOOK_SETTINGS
    one_trial = True

    @property
    def durations(self) -> dict[str, float]:
        return {"trial": self.settings.trial, "bit": 1 / self.settings.bit_rate}

    def schedule(self, request: ScheduleRequest) -> Iterator[ScheduledStimulus]:
        shown = self.settings.cell_codes[: len(request.symbols)]
        frames_per_bit = self._frames_per_bit(request.rate)
        on = max(1, to_frames(request.seconds or self.settings.trial, request.rate))
        marker = CodeMarker(
            kind="code",
            selection=request.selection,
            target=request.target,
            symbols=list(request.symbols),
            codes=list(shown),
            bit_rate=request.rate / frames_per_bit,
            duration=on / request.rate,
        )
        bits, lengths = to_bits("".join(shown)).astype(float), np.array([len(code) for code in shown])
        starts = np.cumsum(lengths) - lengths
        yield ScheduledStimulus(marker, on, 0, lambda frame: bits[starts + frame // frames_per_bit % lengths])

    def check_rate(self, rate: float) -> None:
        settings = self.settings
        if under_a_frame(1 / settings.bit_rate, rate):
            raise ParadigmError(
                f"A screen at {rate:.4g} Hz cannot show {settings.bit_rate:g} bits a second. "
                f"Set 'bit_rate' to {rate:.0f} or less, or use a faster screen."
            )
        super().check_rate(rate)
        if cause := settings.confusion(settings.trial, rate / self._frames_per_bit(rate), "trial"):
            raise ParadigmError(f"At {rate:.4g} Hz, {cause}.")

    def check_decoding(self, window: float | None, *, calibrated: bool) -> None:
        settings = self.settings
        if window and (cause := settings.confusion(window, settings.bit_rate, "window")):
            raise ParadigmError(f"The study cannot spell: {cause}.")
        delay = math.ceil(_RESPONSE_SECONDS * settings.bit_rate)
        if not calibrated and (pair := first_related(settings.cell_codes, delay)):
            raise ParadigmError(
                f"The codes of {settings.name_cells(*pair)} differ only by a shift or an inversion, and only "
                "a calibration tells that from a later or inverted response. Switch calibration on, or use "
                f"'codes: {_DEFAULT_FAMILY}'."
            )

    def _frames_per_bit(self, rate: float) -> int:
        return max(1, to_frames(1 / self.settings.bit_rate, rate))


KIND = CodeParadigm
