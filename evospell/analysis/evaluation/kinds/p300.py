"""Flashes are classified one by one, and selections tried at each number of repetitions."""

import zlib
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from decoder.evidence.options import SpellerOptions
from decoder.evidence.selection import Score
from decoder.evidence.stopping import Trace
from decoder.p300.stimulus import Flash
from decoder.recording import IDLE, Recording, Stimulus
from evospell.analysis.evaluation.kinds import Cued, Scoring
from evospell.analysis.evaluation.outcomes import Outcome


class FlashScoring(Scoring):
    pause = 2.5
    wait = 0.7
    unit = "Single flashes"

    def classify(
        self, run: Recording, scores: Sequence[Score], cued: Cued, options: SpellerOptions
    ) -> Outcome:
        pairs = zip(scores, _flashes(run.stimuli), strict=True)
        known = [(score.score, flash.attended) for score, flash in pairs if flash.attended is not None]
        return Outcome([score for score, _ in known], [attended for _, attended in known])

    def fixed_lengths(self, trace: Trace) -> Sequence[float]:
        return range(1, max(step.repetition for step in trace.steps) + 1)

    def size(self, stimulus: Stimulus) -> int:
        return 1

    def relabel(self, stimuli: Sequence[Stimulus], donors: Sequence[Stimulus]) -> list[Stimulus]:
        pairs = zip(_flashes(stimuli), _flashes(donors), strict=True)
        flashes = [replace(own, attended=donor.attended) for own, donor in pairs]
        selections = groupby(flashes, key=lambda flash: flash.selection)
        return [flash for _, members in selections for flash in _with_random_target(list(members))]


def _flashes(stimuli: Sequence[Stimulus]) -> list[Flash]:
    return [stimulus for stimulus in stimuli if isinstance(stimulus, Flash)]


def _with_random_target(flashes: list[Flash]) -> list[Flash]:
    """The draw is the same for everyone who had this target here, so that groups can still be matched."""
    first, symbols = flashes[0], sorted({symbol for flash in flashes for symbol in flash.symbols})
    if first.target in (None, IDLE) or not symbols:
        return flashes
    random = np.random.default_rng(zlib.crc32(f"{first.selection} {first.target}".encode()))
    target = symbols[random.integers(len(symbols))]
    return [replace(flash, target=target) for flash in flashes]


KIND = FlashScoring()
