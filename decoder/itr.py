"""Information transfer rates: Wolpaw's, and the practical one of a speller with a backspace."""

import math


def bits_per_selection(symbols: int, accuracy: float) -> float:
    """Bits conveyed by one choice (Wolpaw et al. 2002); zero at or below chance.

    Parameters
    ----------
    symbols : int
        How many there are to choose from. They are taken to be equally likely, and so are the errors.
    accuracy : float
        The share of right choices, from 0 to 1.
    """
    if symbols < 2 or accuracy <= 1 / symbols:
        return 0.0
    bits = math.log2(symbols) + accuracy * math.log2(accuracy)
    if accuracy < 1:
        bits += (1 - accuracy) * math.log2((1 - accuracy) / (symbols - 1))
    return max(bits, 0.0)


def bits_per_minute(symbols: int, accuracy: float, seconds_per_selection: float) -> float:
    """``bits_per_selection`` as a rate, when each selection with its pause takes this long."""
    if seconds_per_selection <= 0:
        return 0.0
    return bits_per_selection(symbols, accuracy) * 60 / seconds_per_selection


def practical_bits_per_minute(symbols: int, accuracy: float, seconds_per_selection: float) -> float:
    """The rate of error-free text, for the arguments of ``bits_per_minute``. Zero up to 50% right.

    A right selection adds a symbol, and a wrong one takes another to delete. So each advances the text by
    ``accuracy - (1 - accuracy)`` symbols, of log2(symbols) bits each.
    """
    return max(2 * accuracy - 1, 0.0) * bits_per_minute(symbols, 1.0, seconds_per_selection)
