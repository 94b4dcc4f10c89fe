"""Words and their frequencies, folded onto a layout's letters and searchable by prefix."""

import re
import unicodedata
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import pairwise

import numpy as np

from decoder.errors import DecoderError

END = " "  # follows a word's last letter, and sorts before every letter
_LAST = chr(0x10FFFF)
_NO_DECOMPOSITION = {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ı": "i"}
_APOSTROPHES = "'’"


class Lexicon:
    """Sorted words with running totals, so that any prefix's frequency takes two binary searches."""

    def __init__(self, frequencies: Mapping[str, float]) -> None:
        self.words = sorted(frequencies)
        self._keys = [word + END for word in self.words]
        self._shares = np.array([frequencies[word] for word in self.words], dtype=float)
        self._shares /= self._shares.sum()
        self._running = [0.0, *np.cumsum(self._shares).tolist()]

    def share(self, prefix: str) -> float:
        """How much of running text is words that start so. A prefix that ends in END is one word."""
        first, last = self._span(prefix)
        return self._running[last] - self._running[first]

    def commonest(self, prefix: str, count: int) -> list[str]:
        """Up to ``count`` words that start so, the most frequent first."""
        first, last = self._span(prefix)
        order = np.argsort(-self._shares[first:last], kind="stable")[:count]
        return [self.words[first + index] for index in order]

    def _span(self, prefix: str) -> tuple[int, int]:
        return bisect_left(self._keys, prefix), bisect_left(self._keys, prefix + _LAST)


class Folding(dict[int, str]):
    """A table for str.translate onto a layout's letters: é becomes E where the layout has no É."""

    _MISSING = "\0"

    def __init__(self, letters: Collection[str]) -> None:
        self._letters = {letter.casefold(): letter for letter in sorted(letters)}

    def __missing__(self, code: int) -> str:
        self[code] = self._fold(chr(code))
        return self[code]

    def _fold(self, character: str) -> str:
        lower = character.casefold()
        if lower in self._letters:
            return self._letters[lower]
        parts = _NO_DECOMPOSITION.get(lower) or unicodedata.normalize("NFKD", lower)
        bare = (part for part in parts if not unicodedata.combining(part) and part not in _APOSTROPHES)
        return "".join(self._letters.get(part, self._MISSING) for part in bare)

    def word(self, word: str) -> str:
        """The word in the layout's letters, or nothing if they cannot spell it."""
        folded = word.translate(self)
        return "" if self._MISSING in folded else folded


def language_frequencies(language: str, folding: Folding) -> dict[str, float]:
    """wordfreq's words of at least one in a million, as far as the layout can spell them."""
    import wordfreq

    code = re.split("[-_]", language.strip().lower())[0]
    known = wordfreq.available_languages("small")
    if code not in known:
        raise DecoderError(f"There is no word list for {language!r}. Use one of: {', '.join(sorted(known))}")
    frequencies: dict[str, float] = {}
    for word, frequency in wordfreq.get_frequency_dict(code, "small").items():
        if folded := folding.word(word):
            frequencies[folded] = frequencies.get(folded, 0.0) + frequency
    return frequencies


def text_frequencies(text: str, folding: Folding) -> dict[str | None, Counter[str]]:
    """How often each word follows each other one in a text; under None, how often it occurs at all."""
    found = re.findall(rf"[^\W\d_]+(?:[{_APOSTROPHES}][^\W\d_]+)*", unicodedata.normalize("NFC", text))
    words = [folded for word in found if (folded := folding.word(word))]
    counts: dict[str | None, Counter[str]] = {None: Counter(words)}
    for before, word in pairwise(words):
        counts.setdefault(before, Counter())[word] += 1
    return counts
