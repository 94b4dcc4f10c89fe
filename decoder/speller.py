"""The speller's engine: samples and stimuli in, scores, beliefs and decisions out.

Live runs and recorded ones drive this same class. It works through the stimuli strictly in order, each once
its samples are there, so its results do not depend on how or when anything arrived.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from decoder.evidence.options import SpellerOptions
from decoder.evidence.panel import Panel
from decoder.evidence.shown import Flashes, Flicker, Stimulation
from decoder.evidence.stopping import Decision, Tally, Trace
from decoder.model import Model
from decoder.pools import People
from decoder.recording import Kind, Signal, Stimulus
from decoder.signal.epochs import longest_window

if TYPE_CHECKING:
    from decoder.language.keyboard import Keyboard

__all__ = ["Belief", "Decision", "Score", "Speller", "SpellerOptions"]

HISTORY_SECONDS = 30  # how late a stimulus may arrive after its samples


@dataclass(frozen=True)
class Score:
    selection: int
    onset: float
    score: float  # the log-likelihood ratio, or the raw score under a paper's rule; 0 where there was no EEG


@dataclass(frozen=True)
class Belief:
    selection: int
    posterior: dict[str, float]


@dataclass
class _Selection:
    number: int
    symbols: tuple[str, ...]
    stimulation: Stimulation | None
    waiting: deque[Sequence[Stimulus]] = field(default_factory=deque)
    closed: bool = False
    begun: bool = False
    tally: Tally | None = None  # from the first evidence until the decision
    first_sample: int = 0
    lesson: np.ndarray | None = None  # the posterior to learn from


class Speller:
    """Spells for one person or a group. Without a model it learns from its own decisions."""

    def __init__(
        self,
        model: Model | None,
        signals: Sequence[Signal],
        kind: Kind,
        options: SpellerOptions,
        *,
        keyboard: "Keyboard | None" = None,
        pool: People = (),
    ) -> None:
        options.check(kind)
        self._signals, self._kind, self._options, self._keyboard = tuple(signals), kind, options, keyboard
        self._panel = Panel(model, signals, kind, adapt=options.adapt, pool=pool)
        if not self._panel.detects_idle:  # it would lose to the odds of idleness every time
            self._options = replace(options, idle=False)
        self._selections: deque[_Selection] = deque()

    def push_samples(self, person: int, data: np.ndarray) -> None:
        """The person's next samples, shape (channels, n), in µV. NaN stands for what was lost."""
        for listener in self._panel.listeners:
            if person in listener.streams:
                listener.streams[person].push(data)

    def open_selection(
        self, selection: int, symbols: Sequence[str], recorded: Sequence[Stimulus] = ()
    ) -> None:
        """Announce the symbols on offer. With none, flashes are scored and nothing is decided.

        ``recorded`` is all of the first person's stimuli, where known. Only ``Decision.shown`` rests on it.
        """
        for earlier in self._selections:
            earlier.closed = True
        stimulation = self._stimulation(recorded) if recorded else None
        self._selections.append(_Selection(selection, tuple(dict.fromkeys(symbols)), stimulation))

    def _stimulation(self, recorded: Sequence[Stimulus]) -> Stimulation:
        if self._kind == "ssvep":
            return Flicker(recorded[0].duration)
        return Flashes([flash.sample / self._signals[0].rate for flash in recorded], self._panel.epoch_end)

    def push_stimulus(self, stimuli: Sequence[Stimulus]) -> None:
        """One stimulus, on each person's own samples. Its labels are never read."""
        if (selection := self._find(stimuli[0].selection)) and not selection.closed:
            selection.waiting.append(stimuli)

    def close_selection(self, selection: int) -> None:
        """No more stimuli will come: decide once the last is scored."""
        if found := self._find(selection):
            found.closed = True

    def cancel_selection(self, selection: int) -> None:
        """Forget a selection, and learn nothing from it. A decision that is already out stays out."""
        self._selections = deque(other for other in self._selections if other.number != selection)

    def _find(self, number: int) -> _Selection | None:
        return next(
            (selection for selection in reversed(self._selections) if selection.number == number), None
        )

    def poll(self) -> list[Score | Belief | Decision]:
        """What follows from everything pushed so far. It returns at a decision: poll until it is empty."""
        results: list[Score | Belief | Decision] = []
        for result in self._advance():
            results.append(result)
            if isinstance(result, Decision):
                return results  # at once, before any learning; the next poll takes up from the stored state
        self._release_samples()
        return results

    def _advance(self) -> Iterator[Score | Belief | Decision]:
        while self._selections:
            selection = self._selections[0]
            yield from self._flashes(selection) if self._kind == "p300" else self._flicker(selection)
            if selection.waiting or not selection.closed:
                return
            if selection.tally:
                yield self._decide(selection, selection.tally)
            if selection.lesson is not None:
                self._panel.learn(selection.lesson)
            self._selections.popleft()

    def _begin(self, selection: _Selection, stimulus: Stimulus) -> None:
        if selection.begun:
            return
        symbols = stimulus.symbols if self._kind == "ssvep" else selection.symbols
        selection.begun, selection.symbols, selection.first_sample = True, symbols, stimulus.sample
        self._panel.begin(symbols)
        if symbols:
            trace = Trace(selection.number, symbols, self._panel.threshold, stimulation=selection.stimulation)
            selection.tally = Tally(trace, self._options, self._prior(symbols))

    def _prior(self, symbols: tuple[str, ...]) -> np.ndarray | None:
        if self._keyboard is None:
            return None
        offer = self._keyboard.candidates()
        known = dict(zip(offer.symbols, offer.prior, strict=True))
        return np.array([known.get(symbol, 1 / len(symbols)) for symbol in symbols])

    def _flashes(self, selection: _Selection) -> Iterator[Score | Belief | Decision]:
        while selection.waiting:
            stimuli = selection.waiting[0]
            flash = stimuli[0]
            self._begin(selection, flash)
            if selection.tally and not selection.tally.admits(flash.repetition):
                yield self._decide(selection, selection.tally)
            if not self._panel.has_samples(stimuli):
                return
            selection.waiting.popleft()
            lit = np.array([symbol in flash.symbols for symbol in selection.symbols], bool)
            scores = self._panel.hear_flash(stimuli, lit if selection.tally else None)
            voting = self._options.fusion == "vote" and len(self._signals) > 1
            yield Score(selection.number, flash.onset, float(np.sum(np.sign(scores) if voting else scores)))
            if tally := selection.tally:
                count = len(tally.trace.steps) + 1
                spacing = (flash.sample - selection.first_sample) / self._signals[0].rate / max(count - 1, 1)
                yield from self._weigh(selection, tally, count * spacing, flash.repetition)

    def _flicker(self, selection: _Selection) -> Iterator[Belief | Decision]:
        while selection.waiting:
            stimuli = selection.waiting[0]
            self._begin(selection, stimuli[0])
            if tally := selection.tally:
                for window in self._windows(stimuli)[len(tally.trace.steps) :]:
                    if not self._panel.has_samples(stimuli, window):
                        return
                    self._panel.hear_flicker(stimuli, window)
                    yield from self._weigh(selection, tally, window, 1)
                yield self._decide(selection, tally)
            selection.waiting.popleft()

    def _windows(self, stimuli: Sequence[Stimulus]) -> list[float]:
        """The seconds at which to look: every 0.05 s at first, and every 0.1 s from 1 s on."""
        longest = min(self._panel.longest_window, *(longest_window(stimulus) for stimulus in stimuli))
        if window := self._options.window:
            return [window if window < min(longest + 0.05, self._panel.longest_window) else longest]
        twentieths = [*range(2, 20), *range(20, round(20 * longest), 2)]
        return [*(count / 20 for count in twentieths if count / 20 < longest), longest]

    def _weigh(
        self, selection: _Selection, tally: Tally, seconds: float, repetition: int
    ) -> Iterator[Belief | Decision]:
        enough = tally.add(self._panel.step(seconds, repetition))
        yield Belief(selection.number, tally.belief())
        if enough:
            yield self._decide(selection, tally)

    def _decide(self, selection: _Selection, tally: Tally) -> Decision:
        decision = tally.decision()
        selection.tally = None
        selection.lesson = tally.posterior * tally.attention
        if self._keyboard is not None:
            self._keyboard.choose(decision.symbol, decision.posterior)
        return decision

    def _release_samples(self) -> None:
        waiting = [stimuli for selection in self._selections for stimuli in selection.waiting]
        for listener in self._panel.listeners:
            for person, stream in listener.streams.items():
                history = stream.count - round(HISTORY_SECONDS * self._signals[person].rate)
                stream.release(min([history, *(stimuli[person].sample for stimuli in waiting)]))
