"""c-VEP: one row for each trial, with the code of every symbol."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from decoder.cvep.stimulus import CodeTrial
from decoder.recording import IDLE
from sessions.bids.columns import NUMBER, SYMBOLS, Column, Row
from sessions.bids.kinds.trials import TrialEvents
from sessions.errors import SessionError

CODE = CodeTrial.event
_BIT_RATES = (0.5, 2000)  # bits a second, beyond which it is another unit or a slip
_QUOTED = 24  # characters of a code, in an error
_KEPT_DIGITS = 15  # of a number, in a spreadsheet; the rest become 0
_AS_TEXT = "A spreadsheet turns a code into a number: format the column as text, and enter the codes again."


class CodeEvents(TrialEvents[CodeTrial]):
    stimulus_type = CodeTrial
    trial_types: ClassVar = {CODE: "A c-VEP trial: every symbol follows its own binary code"}
    columns: ClassVar = {
        "codes": Column(
            "One cycle of each symbol's code as text, in the order of symbols; 1 is bright", SYMBOLS
        ),
        "bit_rate": Column("Bits of the codes in a second", NUMBER, "Hz"),
    }
    per_symbol = ("codes",)
    task_description = "c-VEP speller: symbols follow binary codes, and the participant looks at one."

    def is_sound(self, marker: Mapping[str, Any]) -> bool:
        return not self._fault(marker)

    def check_row(self, row: Row, place: str) -> None:
        if fault := self._fault(row):
            raise SessionError(f"{place}: {fault}")

    def complete_table(self, meanings: Mapping[str, Row]) -> None:
        """Symbols without a name are numbered, and one line may give the bit rate for all."""
        single = {place: line for place, line in meanings.items() if len(line.get("codes", ())) == 1}
        codes = {place: line["codes"][0] for place, line in single.items()}
        _refuse_spoilt(codes)
        numbers = {code: str(number) for number, code in enumerate(dict.fromkeys(codes.values()), 1)}
        for place, line in single.items():
            if line.get("target", IDLE) == IDLE:
                line.setdefault("symbols", (numbers[codes[place]],))
        super().complete_table(meanings)
        if len(rates := {line["bit_rate"] for line in meanings.values() if "bit_rate" in line}) == 1:
            for line in meanings.values():
                line.setdefault("bit_rate", *rates)

    def _fault(self, fields: Mapping[str, Any]) -> str | None:
        """What keeps a row or a marker from being decoded, with the remedy."""
        symbols, codes, rate = fields.get("symbols") or (), fields.get("codes") or (), fields.get("bit_rate")
        if not (codes and isinstance(codes, list | tuple) and all(type(code) is str for code in codes)):
            return (
                "a code row needs the column codes, with one cycle of each symbol's code in 0 and 1. If it "
                "is no c-VEP trial, give it the trial_type marker."
            )
        if not self.one_for_each_symbol(fields):
            return (
                f"there are {len(codes)} codes for {len(symbols)} symbols. Give one for each, with spaces "
                "between the codes and none within them."
            )
        if fault := next(filter(None, map(_not_binary, codes)), None):
            return fault
        if not isinstance(rate, int | float) or isinstance(rate, bool):
            return "a code row needs a bit_rate. Give the bits that were shown in a second, such as 60."
        if not _BIT_RATES[0] <= rate <= _BIT_RATES[1]:
            return f"no screen shows a bit_rate of {rate}. Give bits a second, such as 60."
        first: dict[str, int] = {}
        for index, code in enumerate(codes):
            if (other := first.setdefault(shortest_cycle(code), index)) != index:
                return (
                    f"{symbols[other]} and {symbols[index]} follow the same code, and cannot be told apart. "
                    "Give each symbol the code that it showed, from its first bit."
                )
        return None


def shortest_cycle(bits: str) -> str:
    """The shortest code whose whole repeats give these bits."""
    return bits[: (bits + bits).index(bits, 1)]


def _not_binary(code: str) -> str | None:
    if code and not code.strip("01"):
        return None
    quoted = code[:_QUOTED] + "…" * (len(code) > _QUOTED)
    remedy = _AS_TEXT if "e+" in code.lower() else "Write each bit as 0 or 1, with nothing between the bits."
    return f"{quoted!r} is no binary code. {remedy}"


def _refuse_spoilt(codes: Mapping[str, str]) -> None:
    """A code that stands alone in its cell looks like a number, and may have been saved as one."""
    longest = max(map(len, codes.values()), default=0)
    for place, code in codes.items():
        if fault := _not_binary(code):
            raise SessionError(f"{place}: {fault}")
    for place, code in codes.items():
        if len(code) < longest:
            raise SessionError(
                f"{place}: the code has {len(code)} bits and another has {longest}, as when leading zeros "
                f"are lost. {_AS_TEXT} Codes that do differ in length go in one cell, with their symbols."
            )
    if _rounded(list(codes.values())):
        raise SessionError(f"{next(iter(codes))}: every code is 0 after its 15th bit. {_AS_TEXT}")


def _rounded(codes: Sequence[str]) -> bool:
    return bool(codes) and all(
        code[0] == "1" and len(code) > 1.5 * _KEPT_DIGITS and "1" not in code[_KEPT_DIGITS:] for code in codes
    )


KIND = CodeEvents()
