"""A SIMULATED typist, whose flashes draw one real person's scores, as the default decoder gave them.

The keyboards, flash orders, evidence and stopping rule are the product's. The typist corrects every error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from random import Random
from typing import Self

import numpy as np

from benchmarks.score_replay import ScoreReplay, flash_scores
from benchmarks.scoring import attended_only, load_people
from decoder.epochs import labelled_epochs
from decoder.evidence.stopping import Decision
from decoder.language.candidates import Candidates
from decoder.language.keyboard import make_keyboard
from decoder.p300.default import DefaultP300
from decoder.p300.likelihood import ScoreModel
from decoder.p300.overlap import Overlap
from decoder.recording import Recording
from decoder.speller import STEERED_THRESHOLD
from decoder.training import train
from paradigms.kinds import kind_of
from paradigms.schedule import ScheduleRequest
from paradigms.spec import Paradigm

PATIENCE = 4  # selections a character, after which a sentence is given up, as in a live run
RATE = 1200  # Hz, at which the presets' durations are whole frames
LATENCY = 0.03  # seconds from the last sample that a belief rests on to the flash that it chooses
# The time constants of recovery that a person may have. Few recorded targets come soon after another, so
# nobody is trusted to recover quickly.
RECOVERY_SECONDS = np.linspace(0.2, 0.6, 17)


@dataclass(frozen=True)
class Person:
    """A target's scores are real ones, moved from the wait after which they were recorded to the one shown.

    They are those of `flash_scores`. Flashes are drawn independently, so what their overlap did to them is
    noise here.
    """

    others: np.ndarray  # (flashes, scores) of non-targets
    residuals: np.ndarray  # (flashes, scores) of targets, less their response
    response: np.ndarray  # (scores,) what a target adds after a long wait
    recovery: float  # seconds: the time constant with which that returns after the last target
    model: ScoreModel  # from their calibration run
    overlap: Overlap

    @classmethod
    def fit(cls, calibration: Sequence[Recording], tests: Sequence[Recording]) -> Self:
        """The recovery is found by least squares on the test runs' whole scores."""
        pipeline = train([calibration]).main
        decoder = pipeline.decoder
        assert isinstance(decoder, DefaultP300)
        known = labelled_epochs(calibration, decoder, channels=pipeline.channels)
        assert known.info.onsets is not None
        flashes = known.y, known.info.groups, known.info.onsets
        model = ScoreModel.fit(decoder.held_out_["scores"], *flashes, Overlap.unknown())
        shares = decoder.overlap().shares
        overlap = replace(Overlap.unknown(), table=np.array([shares, 0 * shares]))

        attended = [attended_only(run) for run in tests]
        epochs = labelled_epochs(attended, decoder, channels=pipeline.channels)
        is_target, selections, onsets = epochs.y == 1, epochs.info.groups, epochs.info.onsets
        assert onsets is not None
        scores = flash_scores(decoder, epochs.X)
        others, targets = scores[~is_target], scores[is_target]
        follows = np.diff(selections[is_target], prepend=-1) == 0
        waits = np.where(follows, np.diff(onsets[is_target], prepend=0), np.inf)
        strengths = 1 - np.exp(-waits / RECOVERY_SECONDS[:, None])
        responses = strengths @ (targets - others.mean(axis=0)) / (strengths**2).sum(axis=1, keepdims=True)
        best = ((targets[:, -1] - others[:, -1].mean() - responses[:, -1:] * strengths) ** 2).sum(1).argmin()
        fitted = targets - np.outer(strengths[best], responses[best]), responses[best], RECOVERY_SECONDS[best]
        return cls(others, *fitted, replace(model, startle=0.0), overlap)

    def scores(self, wait: float | None, draw: Random) -> np.ndarray:
        """`wait` is the seconds since the target's last flash, or None if this flash does not light it."""
        if wait is None:
            return self.others[draw.randrange(len(self.others))]
        response = self.response * (1 - math.exp(-wait / self.recovery))
        return self.residuals[draw.randrange(len(self.residuals))] + response


def real_people(dataset: Path) -> list[Person]:
    return [Person.fit(person.calibration, person.tests) for person in load_people(dataset)]


def select(
    person: Person, paradigm: Paradigm, offer: Candidates, wanted: str, draw: Random
) -> tuple[Decision, float]:
    """The decision, and the seconds of flashes shown."""
    threshold = STEERED_THRESHOLD if kind_of(paradigm).steered else None
    decoder = ScoreReplay(person.model, person.overlap, offer.symbols, np.array(offer.prior), threshold)
    request = ScheduleRequest(1, wanted, offer.symbols, RATE, draw, decoder.belief)
    now, last_target, target = 0.0, -math.inf, offer.symbols.index(wanted)
    for stimulus in kind_of(paradigm).schedule(request):
        lit = stimulus.levels(0) > 0
        decoder.flash(now, lit, person.scores(now - last_target if lit[target] else None, draw))
        last_target = now if lit[target] else last_target
        now += (stimulus.on + stimulus.off) / RATE
        if decoder.stops(now - LATENCY):
            break
    return decoder.decision(), now


def typing_rate(person: Person, paradigm: Paradigm, language: str | None, sentences: Sequence[str]) -> float:
    """Correct characters a minute. Only what stands before the first error left in a sentence counts."""
    draw, correct, seconds = Random(0), 0, 0.0
    for sentence in sentences:
        goal = paradigm.spell(sentence)
        keyboard = make_keyboard(paradigm.symbols, language=language, completions=paradigm.completions)
        for _ in range(PATIENCE * len(goal)):
            offer = keyboard.candidates()
            if (wanted := offer.wanted(goal, correct_errors=True)) is None:
                break
            decision, shown = select(person, paradigm, offer, wanted, draw)
            keyboard.choose(decision.symbol, decision.posterior)
            seconds += shown + paradigm.pause
        correct += sum(takewhile(bool, map(str.__eq__, keyboard.text, goal)))
    return 60 * correct / seconds
