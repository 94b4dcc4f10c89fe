"""A keyboard whose prior follows the language, and that remembers the evidence behind the text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from decoder.language.candidates import Candidates, is_letter, last_word, written
from decoder.language.prior import PASSED_OVER, LanguagePrior, normalised
from decoder.recording import BACKSPACE, SPACE

DOUBT = (0.02, 0.5)  # bounds on the prior of going back: people change their minds, and decoders overstate
_FORGETTING = 0.1  # how much of the fresh prior returns after a deletion, for the same reasons
_UNUSED = 1e-6


def doubt(posterior: Mapping[str, float], chosen: str) -> float:
    return min(max(1 - posterior.get(chosen, 1.0), DOUBT[0]), DOUBT[1])


@dataclass
class _Step:
    """One place in the text."""

    typed: tuple[str, ...] = ()
    passed: tuple[str, ...] = ()  # completions of this word that were on offer and not taken
    space_implied: bool = False
    doubt: float = _UNUSED  # that the selection which led here was wrong
    offer: Candidates | None = None  # as the language alone has it
    belief: dict[str, float] | None = None  # with the evidence gathered here
    chosen: str = ""


class PredictiveKeyboard:
    """Backspace is as likely as the last selection is doubtful, and undoes that selection.

    The evidence for the deleted symbol's rivals then comes back as the prior, so that the second
    attempt is short. This is Bayes' rule over whole messages, kept along the typed path only.
    """

    def __init__(self, symbols: Sequence[str], language: LanguagePrior, completions: int = 0) -> None:
        self._symbols = tuple(symbols)
        self._language = language
        self._completions = completions
        self._path = [_Step()]

    @property
    def text(self) -> str:
        return written(self._path[-1].typed)

    def candidates(self) -> Candidates:
        step = self._path[-1]
        step.offer = step.offer or self._fresh_offer(step)
        if step.belief is None:
            return step.offer
        fresh = zip(step.offer.symbols, step.offer.prior, strict=True)
        prior = tuple((1 - _FORGETTING) * step.belief[symbol] + _FORGETTING * p for symbol, p in fresh)
        return replace(step.offer, prior=prior)

    def choose(self, symbol: str | None, posterior: Mapping[str, float]) -> None:
        step, offer = self._path[-1], self.candidates()
        if symbol is None or (symbol in offer.words and not offer.labels[offer.symbols.index(symbol)]):
            return
        if symbol == BACKSPACE:
            self._go_back(doubt(posterior, symbol))
            return
        step.belief = normalised({cell: posterior.get(cell, 0.0) for cell in offer.symbols})
        step.chosen = symbol
        self._path.append(self._after(step, offer, symbol, doubt(posterior, symbol)))

    def _go_back(self, still_right: float) -> None:
        if len(self._path) == 1:
            return
        self._path.pop()
        step = self._path[-1]
        rivals = normalised({cell: p for cell, p in (step.belief or {}).items() if cell != step.chosen})
        step.belief = {cell: p * (1 - still_right) for cell, p in rivals.items()} | {step.chosen: still_right}

    def _after(self, step: _Step, offer: Candidates, symbol: str, doubt: float) -> _Step:
        typed = step.typed
        if step.space_implied and (is_letter(symbol) or symbol in offer.words):
            typed += (SPACE,)
        if symbol in offer.words:
            return _Step(typed + tuple(symbol[len(last_word(typed)) :]), space_implied=True, doubt=doubt)
        passed = step.passed + offer.words if is_letter(symbol) else ()
        return _Step((*typed, symbol), passed, doubt=doubt)

    def _fresh_offer(self, step: _Step) -> Candidates:
        context = (*step.typed, SPACE) if step.space_implied else step.typed
        weights = self._language.following(context, step.passed)
        words = (
            self._language.completions(context, self._completions, step.passed) if self._completions else {}
        )
        for word, chance in words.items():
            letter = word[len(last_word(context))]
            weights[word] = min(chance, weights[letter]) * (1 - PASSED_OVER)
            weights[letter] -= weights[word]
        if step.space_implied:
            ending = self._language.following(step.typed)
            weights |= {s: ending[s] for s in ending if not is_letter(s) and s != SPACE}
        # The screen has a fixed number of cells, and each needs a name of its own even when it is empty.
        unused = [f"({number + 1})" for number in range(len(words), self._completions)]
        weights = normalised(weights | dict.fromkeys(unused, _UNUSED))
        if BACKSPACE in self._symbols:
            weights = {s: p * (1 - step.doubt) for s, p in weights.items()} | {BACKSPACE: step.doubt}
        extra = (*sorted(words), *unused)
        symbols = self._symbols + extra
        labels = tuple("" if symbol in unused else symbol for symbol in symbols)
        prior = tuple(weights[symbol] for symbol in symbols)
        return Candidates(
            symbols, labels, prior, self.text, step.typed, extra, space_implied=step.space_implied
        )
