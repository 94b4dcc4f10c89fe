"""Binary codes for c-VEP, from their definitions, and which codes cannot be told apart.

A code is one cycle in `0` and `1`, which repeats from the onset of a trial.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

# For each register length, the delays whose sum is the next bit. Each is a primitive polynomial. Two Gold
# codes, like two shifts, differ where a shift of this sequence is 1, and no subset of 40 avoids its longest
# sparse stretch. So these are the polynomials with the most ones in the worst stretch of 8 to 60 bits.
_TAPS = {
    4: (3, 4),
    5: (3, 5),
    6: (1, 4, 5, 6),
    7: (1, 2, 4, 5, 6, 7),
    8: (1, 2, 5, 6, 7, 8),
    9: (3, 5, 6, 7, 8, 9),
    10: (4, 5, 7, 8, 9, 10),
}
SHORTEST_REGISTER, LONGEST_REGISTER = min(_TAPS), max(_TAPS)

Pair = tuple[int, int]  # the places of two codes


def m_sequence(register_length: int) -> np.ndarray:
    """The 2ⁿ - 1 bits of a linear-feedback shift register that starts with all ones."""
    bits = [1] * register_length
    while len(bits) < 2**register_length - 1:
        bits.append(sum(bits[-delay] for delay in _TAPS[register_length]) % 2)
    return np.array(bits, np.uint8)


def shifted_m_sequences(register_length: int, count: int) -> np.ndarray:
    """Shape (count, bits): one m-sequence at delays that are spread evenly over its cycle."""
    sequence = m_sequence(register_length)
    _check_count(count, len(sequence), "shifts of an m-sequence", register_length)
    return np.array([np.roll(sequence, round(place * len(sequence) / count)) for place in range(count)])


def gold_codes(register_length: int, count: int) -> np.ndarray:
    """Shape (count, bits): the sums of a preferred pair of m-sequences at each shift, and the pair itself.

    The pair is a sequence and every third of its bits, or every fifth for an even register length (Gold
    1967). Those closest to half bright come first, and a larger `count` only adds codes.
    """
    if register_length % 4 == 0:
        raise ValueError(f"no Gold codes have a register_length of {register_length}. Use 5, 6, 7, 9 or 10")
    first = m_sequence(register_length)
    length = len(first)
    _check_count(count, length + 2, "Gold codes", register_length)
    second = first[np.arange(length) * (3 if register_length % 2 else 5) % length]
    family = [*(second ^ np.roll(first, -shift) for shift in range(length)), second, first]
    return np.array(sorted(family, key=lambda code: abs(2 * int(code.sum()) - length))[:count])


def modulated_gold_codes(register_length: int, count: int) -> np.ndarray:
    """Shape (count, 2 × bits): each bit and then its inverse, which leaves only runs of one and two bits."""
    codes = gold_codes(register_length, count)
    return np.stack([codes, 1 - codes], axis=-1).reshape(count, -1)


FAMILIES: dict[str, Callable[[int, int], np.ndarray]] = {
    "m-sequence": shifted_m_sequences,
    "gold": gold_codes,
    "modulated-gold": modulated_gold_codes,
}


@cache
def generate(family: str, register_length: int, count: int) -> tuple[str, ...]:
    return tuple("".join(map(str, code)) for code in FAMILIES[family](register_length, count).tolist())


def to_bits(code: str) -> np.ndarray:
    return np.frombuffer(code.encode("ascii"), np.uint8) - ord("0")


def first_steady(codes: Sequence[str], bits: int) -> int | None:
    """The place of a code that does not change within its first `bits`."""
    return next((place for place, code in enumerate(codes) if len(set(code[:bits])) < 2), None)


def first_equal(codes: Sequence[str], bits: int) -> Pair | None:
    """Two codes that show the same for `bits`, as 01 and 0101 do for ever."""
    places: dict[str, int] = {}
    for place, shown in enumerate(_repeated(codes, bits)):
        if places.setdefault(shown, place) != place:
            return places[shown], place
    return None


def first_related(codes: Sequence[str], delay: int) -> Pair | None:
    """Two codes of which one is the other or its inverse, at most `delay` bits later."""
    length = 2 * max(map(len, codes))
    edges = [np.diff(to_bits(shown)).astype(bool) for shown in _repeated(codes, length, more=delay + 1)]
    places: dict[bytes, int] = {}
    for place, own in enumerate(edges):
        if places.setdefault(own[:length].tobytes(), place) != place:
            return places[own[:length].tobytes()], place
    for place, own in enumerate(edges):
        for shift in range(1, delay + 1):
            if (other := places.get(own[shift : shift + length].tobytes(), place)) != place:
                return min(place, other), max(place, other)
    return None


def _repeated(codes: Sequence[str], bits: int, more: int = 0) -> list[str]:
    """Codes that agree for the sum of their lengths agree for ever (Fine and Wilf), so that is the most."""
    bits = min(bits, 2 * max(map(len, codes))) + more
    return [(code * (bits // len(code) + 1))[:bits] for code in codes]


def _check_count(count: int, most: int, family: str, register_length: int) -> None:
    if count > most:
        raise ValueError(
            f"a register_length of {register_length} gives {most} {family}, and the symbols and completions "
            f"need {count}. Raise register_length, or use fewer cells"
        )
