"""The probability of the next symbol, and of whole words, given the text so far."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from decoder.errors import DecoderError
from decoder.language.candidates import is_letter, last_word
from decoder.language.lexicon import END, Folding, Lexicon, language_frequencies, text_frequencies
from decoder.recording import BACKSPACE, IDLE, SPACE

# Set in development; no derivation or tuning is on record.
SMOOTHING = 0.04  # spread evenly over all symbols, so that names and codes can be typed
UNLISTED = 0.05  # the share of words that no list holds
PASSED_OVER = 0.05  # how often a subject spells on although their word is shown
_MARKS = ".,?!"
_RARE_MARKS = ";:"  # which a space follows too, but which get no share
_MARK_SHARE = 0.15  # of word endings
_SPACE_AFTER_DIGIT = 5.0  # times as likely as any one digit
_RUN_ON_LETTERS = 10  # how far back to look for a word's start where the layout has no space
_TRIGRAM_WORDS = 5000  # the commonest of each lexicon, from which letter trigrams are counted
_SHORTLIST = 4  # words for each completion cell, from which those that save the most are taken
_NOVELTY = 2  # the weight of each distinct word as a sign of unseen ones; Witten and Bell's is 1
_MOST_OWN_SHARE = 0.8  # of the mixture, for counts from the subject's text

_LONGEST_STEM = 40  # letters: beyond any word, and short of underflow


def normalised(weights: Mapping[str, float]) -> dict[str, float]:
    """Scaled to a sum of 1; even if all are 0."""
    total = sum(weights.values())
    return {key: weight / total if total > 0 else 1 / len(weights) for key, weight in weights.items()}


class LetterTrigrams:
    """Letter trigrams with the smoothing of Witten and Bell (1991), for words that no list holds."""

    def __init__(self, words: Sequence[str], letters: Sequence[str]) -> None:
        self._outcomes = (*letters, END)
        text = END + END.join(words) + END
        self._counts = Counter(text[i : i + n] for n in (1, 2, 3) for i in range(len(text) - n + 1))
        self._after = lru_cache(maxsize=None)(self._estimate)

    def following(self, stem: str) -> dict[str, float]:
        """The probability of each letter, and of END, after a word's first letters."""
        return self._after((END + stem)[-2:])

    def share(self, stem: str) -> float:
        """The probability that a word starts with these letters."""
        share = 1.0
        for index, letter in enumerate(stem[:_LONGEST_STEM]):
            share *= self.following(stem[:index])[letter]
        return share

    def _estimate(self, context: str) -> dict[str, float]:
        shorter = self._after(context[1:]) if context else normalised(dict.fromkeys(self._outcomes, 1.0))
        counts = {outcome: self._counts[context + outcome] for outcome in self._outcomes}
        kinds = max(1, sum(map(bool, counts.values())))
        return normalised({outcome: count + kinds * shorter[outcome] for outcome, count in counts.items()})


class LanguagePrior:
    """A mixture of a language's words, a subject's own words and word pairs, and letter trigrams.

    Parameters
    ----------
    symbols : sequence of str
        What can be typed. Backspace gets no probability here.
    language : str or None
        A code such as "en".
    corpus : str or None
        The subject's own text.
    """

    def __init__(self, symbols: Sequence[str], language: str | None, corpus: str | None) -> None:
        self._symbols = [symbol for symbol in symbols if symbol != BACKSPACE]
        self._letters = [symbol for symbol in symbols if is_letter(symbol)]
        folding = Folding(self._letters)
        common = language_frequencies(language, folding) if language else {}
        self._own = text_frequencies(corpus or "", folding)
        if self._letters and not (self._own[None] if corpus is not None else common):
            source = "your text" if corpus is not None else f"the language {language!r}"
            raise DecoderError(f"The layout's letters spell no word of {source}. Use a layout in its script.")
        self._lexicons = [(1 - UNLISTED, Lexicon(common))] if common else []
        self._lexicons = _with_counts(self._lexicons, self._own[None])
        sample = [word for _, lexicon in self._lexicons for word in lexicon.commonest("", _TRIGRAM_WORDS)]
        self._trigrams = LetterTrigrams(sample, self._letters)

    def following(self, typed: Sequence[str], passed: Collection[str] = ()) -> dict[str, float]:
        """Each symbol's probability of coming next.

        Parameters
        ----------
        typed : sequence of str
            The text so far, symbol by symbol.
        passed : collection of str
            Completions of the present word that were shown and not taken.
        """
        if not self._letters:
            return normalised(dict.fromkeys(self._symbols, 1.0))
        weights = dict.fromkeys(self._symbols, 0.0) | normalised(self._expected(typed, passed))
        even = 1 / len(weights)
        # Word lists say nothing about a layout's whole-word symbols, which keep an even share.
        informed = (1 - SMOOTHING) * (1 - even * sum(len(s) > 1 for s in weights))
        shares = {s: even if len(s) > 1 else informed * p + SMOOTHING * even for s, p in weights.items()}
        return normalised(shares)

    def completions(self, typed: Sequence[str], count: int, passed: Collection[str] = ()) -> dict[str, float]:
        """Up to ``count`` words that save the most typing, each with the probability that it is meant.

        ``typed`` and ``passed`` are as in ``following``.
        """
        stem, lexicons = last_word(typed), self._lexicons_after(typed)
        total = sum(self._shares(stem, lexicons, passed).values())
        shortlist = _SHORTLIST * count + len(passed)
        found = {word for _, lexicon in lexicons for word in lexicon.commonest(stem, shortlist)}
        taken = {*passed, *self._symbols, IDLE}  # as a target, that word would mean that nothing was attended
        fresh = sorted(w for w in found if len(w) > max(1, len(stem)) and w not in taken)
        chances = {word: (1 - SMOOTHING) * _share(lexicons, word + END) / total for word in fresh}
        best = sorted(chances, key=lambda word: -chances[word] * (len(word) - len(stem)))[:count]
        return {word: chances[word] for word in best}

    def _expected(self, typed: Sequence[str], passed: Collection[str]) -> dict[str, float]:
        typed = [symbol for symbol in typed if symbol != "'"]  # as in the word lists
        last = typed[-1] if typed else SPACE
        has_space = SPACE in self._symbols
        if last.isdigit():
            return {
                s: _SPACE_AFTER_DIGIT if s == SPACE else 1.0
                for s in self._symbols
                if s == SPACE or s.isdigit()
            }
        if not has_space:
            return self._run_on(last_word(typed)[-_RUN_ON_LETTERS:])
        if last in _MARKS + _RARE_MARKS:
            return {SPACE: 1.0}
        stem = last_word(typed)
        shares = self._shares(stem, self._lexicons_after(typed), passed)
        ending = shares.pop(END)
        marks = [symbol for symbol in self._symbols if symbol in _MARKS]
        shares |= {mark: ending * _MARK_SHARE / len(marks) for mark in marks}
        return shares | {SPACE: ending * (1 - _MARK_SHARE * bool(marks))}

    def _shares(
        self, stem: str, lexicons: Sequence[tuple[float, Lexicon]], passed: Collection[str] = ()
    ) -> dict[str, float]:
        """For each letter and END, the share of running text in which it follows a word's start."""
        unlisted = (1 - sum(weight for weight, _ in lexicons)) * self._trigrams.share(stem)
        listed = {outcome: _share(lexicons, stem + outcome) for outcome in (*self._letters, END)}
        for word in passed:
            if word.startswith(stem):
                listed[(word + END)[len(stem)]] -= (1 - PASSED_OVER) * _share(lexicons, word + END)
        return {key: max(listed[key], 0) + unlisted * p for key, p in self._trigrams.following(stem).items()}

    def _run_on(self, letters: str) -> dict[str, float]:
        """Without spaces, sum over the places where the present word may have begun."""
        stems, opening = {"": 1.0}, normalised(self._shares("", self._lexicons))
        for letter in letters:
            steps = {stem: normalised(self._shares(stem, self._lexicons)) for stem in stems}
            ended = sum(weight * steps[stem][END] for stem, weight in stems.items())
            stems = {stem + letter: weight * steps[stem][letter] for stem, weight in stems.items()}
            stems[letter] = stems.get(letter, 0.0) + ended * opening[letter]
        steps = {stem: normalised(self._shares(stem, self._lexicons)) for stem in stems}
        return {
            letter: sum(w * (steps[s][letter] + steps[s][END] * opening[letter]) for s, w in stems.items())
            for letter in self._letters
        }

    def _lexicons_after(self, typed: Sequence[str]) -> list[tuple[float, Lexicon]]:
        before = last_word(typed[: max(0, len(typed) - len(last_word(typed)) - 1)])
        return _with_counts(self._lexicons, self._own.get(before, Counter()))


def _share(lexicons: Sequence[tuple[float, Lexicon]], prefix: str) -> float:
    return sum(weight * lexicon.share(prefix) for weight, lexicon in lexicons)


def _with_counts(lexicons: list[tuple[float, Lexicon]], counts: Counter[str]) -> list[tuple[float, Lexicon]]:
    """Mix in counted words, trusted the more the more often they repeat (Witten-Bell)."""
    if not counts:
        return lexicons
    trust = min(counts.total() / (counts.total() + _NOVELTY * len(counts)), _MOST_OWN_SHARE)
    return [*((weight * (1 - trust), lexicon) for weight, lexicon in lexicons), (trust, Lexicon(counts))]
