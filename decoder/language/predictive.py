"""A keyboard whose prior follows the language, and that remembers the evidence behind the text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from decoder.language.candidates import Candidates, is_letter, last_word, typed_after, written
from decoder.language.prior import PASSED_OVER, LanguagePrior, normalised
from decoder.recording import BACKSPACE, SPACE

# Set in development; no derivation or tuning is on record.
# Bounds on the prior of going back: subjects change their minds, and decoders overstate.
LEAST_ERROR, _MOST_ERROR = 0.02, 0.5
_FORGETTING = 0.1  # the share of the language's prior that returns after a deletion, for the same reasons

_UNUSED = 1e-6  # the prior of a cell that can do nothing; above 0, so that its logarithm is finite


def _error_probability(posterior: Mapping[str, float], chosen: str) -> float:
    return min(max(1 - posterior.get(chosen, 1.0), LEAST_ERROR), _MOST_ERROR)


@dataclass
class _TextPosition:
    """One place in the text, and what was decided there."""

    typed: tuple[str, ...] = ()
    passed: tuple[str, ...] = ()  # completions of this word that were shown and not taken
    space_implied: bool = False
    error: float = _UNUSED  # the probability that the selection which led here was wrong
    candidates: Candidates | None = None  # with the language's prior alone
    posterior: dict[str, float] | None = None  # with the evidence gathered here
    chosen: str = ""


class PredictiveKeyboard:
    """Backspace is as likely as the last selection is doubtful, and undoes that selection.

    The evidence for the deleted symbol's rivals then comes back as the prior, so that the second
    attempt is short. This is Bayes' rule over whole messages, kept along the typed path only.

    Parameters
    ----------
    symbols : sequence of str
        The layout's cells.
    language : LanguagePrior
    completions : int
        How many further cells hold whole words.
    """

    def __init__(self, symbols: Sequence[str], language: LanguagePrior, completions: int = 0) -> None:
        self._symbols = tuple(symbols)
        self._language = language
        self._completions = completions
        self._path = [_TextPosition()]

    @property
    def text(self) -> str:
        return written(self._path[-1].typed)

    def candidates(self) -> Candidates:
        here = self._path[-1]
        here.candidates = here.candidates or self._language_candidates(here)
        if here.posterior is None:
            return here.candidates
        fresh = zip(here.candidates.symbols, here.candidates.prior, strict=True)
        prior = tuple((1 - _FORGETTING) * here.posterior[symbol] + _FORGETTING * p for symbol, p in fresh)
        return replace(here.candidates, prior=prior)

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        here, candidates = self._path[-1], self.candidates()
        labels = dict(zip(candidates.symbols, candidates.labels, strict=True))
        if symbol is None or (symbol in candidates.words and not labels[symbol]):
            return
        if symbol == BACKSPACE:
            self._go_back(_error_probability(posterior, symbol))
            return
        here.posterior = normalised({cell: posterior.get(cell, 0.0) for cell in candidates.symbols})
        here.chosen = symbol
        self._path.append(self._after(here, candidates, symbol, _error_probability(posterior, symbol)))

    def _go_back(self, still_right: float) -> None:
        """Undo the last selection. ``still_right`` is the probability that the backspace was the error."""
        if len(self._path) == 1:
            return
        self._path.pop()
        here = self._path[-1]
        rivals = normalised({cell: p for cell, p in (here.posterior or {}).items() if cell != here.chosen})
        here.posterior = {cell: p * (1 - still_right) for cell, p in rivals.items()}
        here.posterior[here.chosen] = still_right

    def _after(self, here: _TextPosition, candidates: Candidates, symbol: str, error: float) -> _TextPosition:
        is_word = symbol in candidates.words
        typed = typed_after(here.typed, symbol, is_word=is_word, space_implied=here.space_implied)
        if is_word:
            return _TextPosition(typed, space_implied=True, error=error)
        passed = here.passed + candidates.words if is_letter(symbol) else ()
        return _TextPosition(typed, passed, error=error)

    def _language_candidates(self, here: _TextPosition) -> Candidates:
        context = (*here.typed, SPACE) if here.space_implied else here.typed
        weights = self._language.following(context, here.passed)
        words = (
            self._language.completions(context, self._completions, here.passed) if self._completions else {}
        )
        for word, chance in words.items():
            letter = word[len(last_word(context))]
            weights[word] = min(chance, weights[letter]) * (1 - PASSED_OVER)
            weights[letter] -= weights[word]
        if here.space_implied:
            ending = self._language.following(here.typed)
            weights |= {s: ending[s] for s in ending if not is_letter(s) and s != SPACE}
        # The screen has a fixed number of cells, and each needs a name of its own even when it is empty.
        unused = [f"({number + 1})" for number in range(len(words), self._completions)]
        weights = normalised(weights | dict.fromkeys(unused, _UNUSED))
        if BACKSPACE in self._symbols:
            weights = {s: p * (1 - here.error) for s, p in weights.items()} | {BACKSPACE: here.error}
        extra = (*sorted(words), *unused)
        symbols = self._symbols + extra
        labels = tuple("" if symbol in unused else symbol for symbol in symbols)
        prior = tuple(weights[symbol] for symbol in symbols)
        return Candidates(
            symbols, labels, prior, self.text, here.typed, extra, space_implied=here.space_implied
        )
