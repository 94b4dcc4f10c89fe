"""A SIMULATED typist, whose flashes draw one real person's scores, as the default decoder gave them.

The keyboards, flash orders, evidence and stopping rule are the product's. The typist corrects every error.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from random import Random
from typing import Self

import numpy as np

from decoder.evidence.stopping import Decision, EvidenceStep, StoppingRule, Trace
from decoder.language.candidates import Candidates
from decoder.language.keyboard import make_keyboard
from decoder.model import FittedPipeline, Model
from decoder.p300.overlap import FlashEvidence, RecoveryTracker
from decoder.playback import gather_evidence
from decoder.recording import IDLE, Recording
from decoder.speller import SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.runs import by_subject, survey
from evospell.analysis.evaluation.splits import within_subject
from paradigms.kinds import kind_of
from paradigms.schedule import CountedPosterior, ScheduleRequest
from paradigms.spec import Paradigm
from sessions.bids.reading import find_runs

PATIENCE = 4  # selections a character, after which a sentence is given up, as in a live run
RATE = 1280  # Hz, at which the recorded spacings and the presets' are whole frames
# The time constants of recovery that a person may have. Few recorded targets come soon after another, so
# nobody is trusted to recover faster than the decoder assumes.
RECOVERY_SECONDS = np.linspace(0.2, 0.6, 17)


@dataclass(frozen=True)
class Person:
    """A target's score is a real one, moved from the wait after which it was recorded to the one shown."""

    others: list[float]  # the scores of non-targets
    residuals: list[float]  # the scores of targets, less their response
    response: float  # what a target adds to the score after a long wait
    recovery: float  # seconds: the time constant with which that returns after the last target
    spacing: float  # seconds between their recorded flashes
    pipeline: FittedPipeline

    @classmethod
    def fit(cls, flashes: np.ndarray, pipeline: FittedPipeline) -> Self:
        """By least squares, from the rows of `scored_flashes`."""
        scores, y, selections, onsets = flashes.T
        others, targets = scores[y == 0], scores[y == 1]
        follows = np.diff(selections[y == 1], prepend=-1) == 0
        waits = np.where(follows, np.diff(onsets[y == 1], prepend=0), np.inf)
        strengths = 1 - np.exp(-waits / RECOVERY_SECONDS[:, None])
        responses = strengths @ (targets - others.mean()) / (strengths**2).sum(axis=1)
        residuals = targets - responses[:, None] * strengths
        best = ((residuals - others.mean()) ** 2).sum(axis=1).argmin()
        fitted = residuals[best].tolist(), responses[best], RECOVERY_SECONDS[best]
        return cls(others.tolist(), *fitted, float(np.median(np.diff(onsets))), pipeline)

    def score(self, wait: float | None, draw: Random) -> float:
        """`wait` is the seconds since the target's last flash, or None if this flash does not light it."""
        if wait is None:
            return draw.choice(self.others)
        return draw.choice(self.residuals) + self.response * (1 - math.exp(-wait / self.recovery))


def real_people(dataset: Path) -> Iterator[Person]:
    people = by_subject(survey(find_runs(dataset)))
    for subject in people:
        (fold,) = within_subject(subject, people)
        model = train([[source.load() for source in fold.train]])
        flashes = np.vstack([scored_flashes(model, source.load()) for source in fold.test])
        yield Person.fit(flashes, model.pipelines[0])


def scored_flashes(model: Model, run: Recording) -> np.ndarray:
    """Score, label, selection and onset of each flash in an attended selection, shape (flashes, 4)."""
    pairs = zip(gather_evidence(model, [run]).scores, run.stimuli, strict=True)
    return np.array([(f.score, s.attended, s.selection, s.onset) for f, s in pairs if s.target != IDLE])


class SimulatedDecoder:
    """From one selection's drawn scores to a belief and a stop. A score is known once its epoch has ended."""

    def __init__(self, pipeline: FittedPipeline, offer: Candidates) -> None:
        trace = Trace(1, offer.symbols, pipeline.decoder.threshold)
        self._rule = StoppingRule(trace, SpellerOptions(), np.array(offer.prior))
        self._recovery = RecoveryTracker(len(offer.symbols))
        self._evidence = FlashEvidence(pipeline.scores, len(offer.symbols))
        self._lag = pipeline.decoder.preprocessing.stop or 0.0
        self._flashes: list[tuple[float, np.ndarray, float]] = []
        self._stopped = False

    def flash(self, onset: float, lit: np.ndarray, score: float) -> None:
        self._flashes.append((onset, self._recovery.flash(onset, lit), score))

    def stops(self, now: float) -> bool:
        """Take the evidence that has come by `now`, and say whether the flashing ends."""
        for onset, strengths, score in self._flashes[len(self._rule.trace.steps) :]:
            if self._stopped or onset + self._lag > now:
                break
            evidence = self._evidence.add(score, strengths)[None]
            self._stopped = self._rule.add(EvidenceStep(onset + self._lag, 1, evidence, ("simulated",)))
        return self._stopped

    def belief(self) -> CountedPosterior:
        return CountedPosterior(self._rule.belief(), len(self._rule.trace.steps))

    def decision(self) -> Decision:
        self.stops(math.inf)
        return self._rule.decision()


def select(
    person: Person, paradigm: Paradigm, offer: Candidates, wanted: str, draw: Random
) -> tuple[Decision, float]:
    """The decision, and the seconds of flashes shown."""
    decoder = SimulatedDecoder(person.pipeline, offer)
    request = ScheduleRequest(1, wanted, offer.symbols, RATE, draw, decoder.belief)
    now, last_target, target = 0.0, -math.inf, offer.symbols.index(wanted)
    for stimulus in kind_of(paradigm).schedule(request):
        lit = stimulus.levels(0) > 0
        decoder.flash(now, lit, person.score(now - last_target if lit[target] else None, draw))
        last_target = now if lit[target] else last_target
        now += (stimulus.on + stimulus.off) / RATE
        if decoder.stops(now):
            break
    return decoder.decision(), now


@dataclass(frozen=True)
class Typed:
    correct: int  # characters. Only what stands before the first error left in a sentence counts.
    selections: int
    seconds: float  # of flashes

    def rate(self, pause: float) -> float:
        """Correct characters a minute."""
        return 60 * self.correct / (self.seconds + pause * self.selections)


def type_sentences(
    person: Person, paradigm: Paradigm, language: str | None, sentences: Sequence[str]
) -> Typed:
    draw, correct, selections, seconds = Random(0), 0, 0, 0.0
    for sentence in sentences:
        goal = paradigm.spell(sentence)
        keyboard = make_keyboard(paradigm.symbols, language=language, completions=paradigm.completions)
        for _ in range(PATIENCE * len(goal)):
            offer = keyboard.candidates()
            if (wanted := offer.wanted(goal, correct_errors=True)) is None:
                break
            decision, shown = select(person, paradigm, offer, wanted, draw)
            keyboard.choose(decision.symbol, decision.posterior)
            selections, seconds = selections + 1, seconds + shown
        correct += sum(takewhile(bool, map(str.__eq__, keyboard.text, goal)))
    return Typed(correct, selections, seconds)
