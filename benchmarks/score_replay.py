"""The default P300 decoder's evidence and stopping rule on scores that are at hand, which is far quicker."""

import math
from collections import deque

import numpy as np

from decoder.evidence.stopping import Decision, EvidenceStep, StoppingRule, Trace
from decoder.p300.default import DefaultP300
from decoder.p300.likelihood import FlashEvidence, ScoreModel
from decoder.p300.noise import PREPROCESSING, RATE
from decoder.p300.overlap import Overlap
from decoder.speller import SpellerOptions
from paradigms.schedule import CountedPosterior


def flash_scores(decoder: DefaultP300, X: np.ndarray) -> np.ndarray:
    """Each flash's after each number of samples, and last that of its whole epoch: (flashes, samples + 1)."""
    return np.column_stack([decoder.growing_scores(X)[:, :-1], decoder.decision_function(X)])


class ScoreReplay:
    """From one selection's scores to a belief and a stop, with one look before each flash."""

    def __init__(
        self,
        model: ScoreModel,
        overlap: Overlap,
        symbols: tuple[str, ...],
        prior: np.ndarray | None = None,
        threshold: float | None = None,
    ) -> None:
        self._rule = StoppingRule(
            Trace(1, symbols, DefaultP300.threshold), SpellerOptions(threshold=threshold), prior
        )
        self._evidence, self._shares = FlashEvidence(model, overlap, len(symbols)), overlap.shares
        self._under_way: deque[tuple[float, np.ndarray]] = deque()  # onsets and terms
        self._whole, self._held = 0, 0.0

    def flash(self, onset: float, lit: np.ndarray, scores: np.ndarray) -> None:
        self._under_way.append((onset, self._evidence.terms(self._evidence.expect(onset, lit), scores)))

    def stops(self, now: float) -> bool:
        """Take the evidence that has come by `now`, and say whether the flashing ends."""
        while self._under_way and self._under_way[0][0] + PREPROCESSING.end() <= now:
            self._evidence.add(self._under_way.popleft()[1][-1])
            self._whole += 1
        counts = [max(int((now - onset) * RATE) + 1, 0) for onset, _ in self._under_way]
        self._held = self._whole + float(self._shares[counts].sum())
        growing = [terms[count] for (_, terms), count in zip(self._under_way, counts, strict=True)]
        return self._rule.add(EvidenceStep(now, 1, self._evidence.evidence(growing)[None], ("simulated",)))

    def belief(self) -> CountedPosterior:
        return CountedPosterior(self._rule.belief(), self._held)

    def decision(self) -> Decision:
        self.stops(math.inf)
        return self._rule.decision()
