"""The plain keyboard, and the choice of a keyboard for a layout and its language aids."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

from decoder.errors import DecoderError
from decoder.language.base import Keyboard
from decoder.language.candidates import Candidates, typed_after, written
from decoder.language.predictive import PredictiveKeyboard
from decoder.language.prior import LanguagePrior
from decoder.language.tree import TreeKeyboard
from decoder.recording import BACKSPACE, SPACE

__all__ = ["Keyboard", "PlainKeyboard", "make_keyboard"]

_FEWEST_CELLS = 3  # for blocks: two to narrow the alphabet, and one to undo


class PlainKeyboard:
    """Every symbol is equally likely. Any other word is a completion that a recorded run offered."""

    def __init__(self, symbols: Sequence[str]) -> None:
        self._symbols = tuple(symbols)
        self._path: list[tuple[tuple[str, ...], bool]] = [((), False)]  # the text, and if a word ended it

    @property
    def text(self) -> str:
        return written(self._path[-1][0])

    def candidates(self) -> Candidates:
        prior = tuple(1 / len(self._symbols) for _ in self._symbols)
        return Candidates(self._symbols, self._symbols, prior, self.text, self._path[-1][0])

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        if symbol == BACKSPACE:
            self._path = self._path[:-1] or self._path
        elif symbol is not None and (symbol in self._symbols or symbol.isalpha()):  # not an empty cell
            (typed, after_word), is_word = self._path[-1], symbol not in self._symbols
            self._path.append(
                (typed_after(typed, symbol, is_word=is_word, space_implied=after_word), is_word)
            )


_prior = lru_cache(maxsize=1)(LanguagePrior)  # slow to build, and each block of a visit wants the same


def make_keyboard(
    symbols: Sequence[str],
    *,
    language: str | None = None,
    corpus: str | None = None,
    completions: int = 0,
    blocks: Sequence[str] = (),
) -> Keyboard:
    """A keyboard for a layout's cells.

    Parameters
    ----------
    symbols : sequence of str
        The cells.
    language : str, optional
        A code such as "en", for a prior from its word frequencies.
    corpus : str, optional
        The subject's own text, for a prior alone or on top of the language's.
    completions : int
        Adds this many cells that hold whole words.
    blocks : sequence of str
        An alphabet for the cells to narrow, in place of typing their own symbols.
    """
    informed = language is not None or corpus is not None
    if completions and not informed:
        raise DecoderError("Word completions need words. Set a language, such as en, or give your own text.")
    if completions and (blocks or SPACE not in symbols):
        raise DecoderError(
            f"Word completions need a layout of letters with a space ({SPACE}). Set them to 0."
        )
    if blocks and len(symbols) < _FEWEST_CELLS:
        raise DecoderError(
            f"Spelling by blocks needs at least {_FEWEST_CELLS} cells, and the layout has {len(symbols)}."
        )
    alphabet = blocks or symbols
    letters: Keyboard = PlainKeyboard(alphabet)
    if informed:
        letters = PredictiveKeyboard(alphabet, _prior(tuple(alphabet), language, corpus), completions)
    return TreeKeyboard(symbols, letters, weighted=informed) if blocks else letters
