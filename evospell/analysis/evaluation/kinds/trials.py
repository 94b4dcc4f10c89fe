"""Trials are classified whole, and tried at each length of window."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from decoder.evidence.options import SpellerOptions
from decoder.evidence.selection import Score
from decoder.evidence.stopping import Trace, decide
from decoder.recording import Recording, Stimulus
from evospell.analysis.evaluation.kinds import Cued, Scoring
from evospell.analysis.evaluation.outcomes import Outcome

WINDOWS = (0.2, 0.3, 0.4, 0.5, *(fifths / 5 for fifths in range(3, 16)), 3.5, 4.0, 4.5, 5.0)  # seconds


class TrialScoring(Scoring):
    pause = 1.0
    unit = "Whole trials"

    def classify(
        self, run: Recording, scores: Sequence[Score], cued: Cued, options: SpellerOptions
    ) -> Outcome:
        outcome = Outcome()
        for trace, target in cued:
            evidence = trace.steps[-1].evidence
            own = log_softmax(evidence.sum(axis=0))
            if options.fusion == "vote":
                own = np.bincount(evidence.argmax(axis=1), minlength=len(trace.symbols)).astype(float)
            outcome.scores += own.tolist()
            outcome.labels += [symbol == target for symbol in trace.symbols]
            outcome.finals.append((target, decide(trace, options).symbol or ""))
        return outcome

    def fixed_lengths(self, trace: Trace) -> Sequence[float]:
        longest = trace.steps[-1].seconds
        return [*(window for window in WINDOWS if window < longest), longest]

    def size(self, stimulus: Stimulus) -> int:
        return round(10 * stimulus.duration)

    def relabel(self, stimuli: Sequence[Stimulus], donors: Sequence[Stimulus]) -> list[Stimulus]:
        return [replace(own, target=donor.target) for own, donor in zip(stimuli, donors, strict=True)]
