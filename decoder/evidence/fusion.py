"""Group fusion: which subjects' evidence counts. One subject is a group of one."""

from collections.abc import Sequence

import numpy as np

from decoder.evidence.accumulator import Accumulator
from decoder.evidence.stopping import EvidenceStep
from decoder.recording import Stimulus


class GroupFusion:
    """A joint decoder counts while it has everyone's EEG. Otherwise, each subject with EEG counts alone."""

    def __init__(self, singles: list[Accumulator], joint: Accumulator | None = None) -> None:
        self.singles, self.joint = singles, joint
        self.accumulators = [*singles, joint] if joint else singles
        self._preferred = [joint] if joint else singles
        self.threshold = max(each.threshold for each in self._preferred)
        self.longest_window = min(each.pipeline.window or np.inf for each in self._preferred)
        self.detects_idle = all(each.detects_idle for each in self._preferred)
        # Seconds from a stimulus, beyond any window. A joint decoder's fallbacks are waited for too.
        self.epoch_end = max(each.decoder.preprocessing.end() for each in self.accumulators)
        self._joint_failed = False

    def begin(self, symbols: tuple[str, ...]) -> None:
        self._joint_failed = False
        for accumulator in self.accumulators:
            accumulator.begin(symbols)

    def has_samples(self, stimuli: Sequence[Stimulus], window: float = 0.0) -> bool:
        return all(accumulator.has_samples(stimuli, window) for accumulator in self.accumulators)

    def add(self, stimuli: Sequence[Stimulus], window: float = 0.0, *, counts: bool = True) -> list[float]:
        """As ``Accumulator.add``, with the scores of those that count."""
        scores = [accumulator.add(stimuli, window, counts=counts) for accumulator in self.accumulators]
        if self.joint and (joint_score := scores.pop()) is not None:
            return [joint_score]
        found = [score for score in scores if score is not None]
        self._joint_failed |= bool(found)
        return found

    @property
    def counting(self) -> list[Accumulator]:
        """Those whose evidence is to count, as far as is known. Fallbacks wait until the joint one fails."""
        return self.singles if self._joint_failed else self._preferred

    def step(self, seconds: float, repetition: int) -> EvidenceStep:
        jointly = self.joint and self.joint.informed and not self._joint_failed
        counted = self._preferred if jointly else [each for each in self.singles if each.informed]
        evidence = np.array([each.evidence for each in counted]).reshape(-1, len(self.singles[0].symbols))
        by_paper = counted and all(each.follows_paper for each in counted)
        outputs = np.array([each.outputs for each in counted]) if by_paper else None
        subjects = tuple(name for each in counted for name in each.subjects)
        return EvidenceStep(seconds, repetition, evidence, subjects, outputs)

    def learn(self, posterior: np.ndarray) -> None:
        for accumulator in self.accumulators:
            if accumulator.learns and accumulator.informed:
                accumulator.learn(posterior)
