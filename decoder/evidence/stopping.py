"""The one posterior over symbols, and the rule that stops a selection."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from itertools import takewhile

import numpy as np
from scipy.special import expit

from decoder.evidence.options import SpellerOptions

# The odds were chosen on held-out calibration runs. The rest were set in development.
_IDLE_ODDS = 5.0  # high, since a symbol typed at rest must be deleted, and a missed one is only tried again
_OWN_EVIDENCE = 0.5  # for a symbol that a prior favours, so that the prior alone never types it
_SURELY_IDLE = 0.999  # a late start of attention looks idle at first, so abstaining early takes more proof
_FAVOURED = 1.5  # times the mean prior


@dataclass(frozen=True)
class EvidenceStep:
    """All that is known after one more flash, or a longer window."""

    seconds: float  # of stimulation so far
    repetition: int
    evidence: np.ndarray  # (accumulators, symbols) log-likelihood ratios against "nothing is attended"
    subjects: tuple[str, ...]  # whose EEG it rests on
    outputs: np.ndarray | None = (
        None  # (accumulators, symbols) under a paper's rule, by which they alone choose
    )


@dataclass(frozen=True)
class Preview:
    """A look at the evidence while responses are under way. It can stop the stimuli, but decides nothing."""

    stimuli: int  # shown so far. If it stops them, the decision rests on that many steps
    time: float  # seconds into the run, of the last EEG that it rests on
    step: EvidenceStep


class ShownTime(ABC):
    @abstractmethod
    def shown(self, trace: "Trace") -> float:
        """The seconds that a live run would show, if it stopped where this trace ends."""


@dataclass
class Trace:
    """The evidence of one selection, step by step."""

    selection: int
    symbols: tuple[str, ...]
    threshold: float  # the decoder's own
    steps: list[EvidenceStep] = field(default_factory=list)
    shown_time: ShownTime | None = None  # of a recorded selection; live, it is still to come
    dynamic: bool = True  # False where a fixed length ended the steps
    previews: list[Preview] = field(default_factory=list)  # where there are any, only they stop the stimuli


@dataclass(frozen=True)
class Decision:
    selection: int
    symbol: str | None  # None for an abstention, or when there was no EEG to go by
    probability: float  # of the symbol, or of nothing being attended
    seconds: float
    posterior: dict[str, float]
    subjects: tuple[str, ...]
    trace: Trace = field(compare=False, repr=False)

    @property
    def shown(self) -> float:
        """The seconds of stimulation that a live run would put on the screen, which is what ITR counts.

        A fixed length ends by itself. Dynamic stopping goes on until the EEG that ends it has arrived.
        """
        trace = self.trace
        if not (trace.dynamic and trace.steps):
            return self.seconds
        if trace.shown_time is None:
            raise ValueError("Only the presenter knows how much of a live selection it showed.")
        return trace.shown_time.shown(trace)


class StoppingRule:
    """Takes a selection's steps until the best posterior reaches the threshold, or a fixed length ends.

    ``prior`` holds weights of shape (symbols,), in the order of ``trace.symbols``. None makes all equal.
    """

    def __init__(self, trace: Trace, options: SpellerOptions, prior: np.ndarray | None = None) -> None:
        self.trace = replace(trace, steps=[], previews=[], dynamic=options.dynamic)
        self._options = options
        self._threshold = options.threshold or trace.threshold
        prior = np.ones(len(trace.symbols)) if prior is None else prior
        self._log_prior = np.log(np.maximum(prior / prior.sum(), 1e-300))
        self._favoured = prior > _FAVOURED * prior.mean()
        self._vote: int | None = None  # that stopped the stimuli
        self._weigh(np.zeros((0, len(trace.symbols))))

    def admits(self, repetition: int, seconds: float = 0.0) -> bool:
        """Whether a step lies within the fixed length, if one is set. The first is taken all the same."""
        repetitions, window = self._options.repetitions, self._options.window
        return repetition <= (repetitions or repetition) and seconds <= (window or seconds) + 1e-6

    def add(self, step: EvidenceStep) -> bool:
        """Take the step, and say whether to stop."""
        self.trace.steps.append(step)
        return self._suffices(step)

    def preview(self, preview: Preview) -> bool:
        """Say whether to stop the stimuli."""
        self.trace.previews.append(preview)
        enough = self._suffices(preview.step)
        if enough and self._voting:  # a majority on few flashes is fickle, and a later one was never checked
            self._vote = self._best
        return enough

    def _suffices(self, step: EvidenceStep) -> bool:
        self._weigh(step.evidence, step.outputs)
        if not (self._options.dynamic and self._threshold < 1 and step.subjects and step.seconds):
            return False
        meant = not self._favoured[self._best] or step.evidence[:, self._best].sum() >= _OWN_EVIDENCE
        return (meant and self._certainty >= self._threshold) or self.idleness >= _SURELY_IDLE

    def _weigh(self, evidence: np.ndarray, outputs: np.ndarray | None = None) -> None:
        log_odds = self._log_prior + evidence.sum(axis=0)
        weights = np.exp(log_odds - log_odds.max())
        self.posterior = weights / weights.sum()  # given that something is attended
        attended = log_odds.max() + np.log(weights.sum())
        self.attention = float(expit(attended))  # the probability that something is
        self.idleness = float(expit(np.log(_IDLE_ODDS) - attended)) if self._options.idle else 0.0
        self._voting = voting = self._options.fusion == "vote" and len(evidence) > 1
        if self._vote is not None:
            self._best = self._vote
        elif outputs is None:
            self._best = _majority(self._log_prior + evidence) if voting else int(log_odds.argmax())
        else:
            self._best = _majority(outputs) if voting else int(outputs.sum(axis=0).argmax())
        self._certainty = float(self.posterior[self._best]) * (1 - self.idleness)

    def belief(self) -> dict[str, float]:
        return dict(zip(self.trace.symbols, self.posterior.tolist(), strict=True))

    def decision(self) -> Decision:
        steps = self.trace.steps
        if steps:  # a preview may have been the last to be weighed
            self._weigh(steps[-1].evidence, steps[-1].outputs)
        seconds, subjects = (steps[-1].seconds, steps[-1].subjects) if steps else (0.0, ())
        abstains = not subjects or self.idleness > 0.5
        symbol = None if abstains else self.trace.symbols[self._best]
        probability = self.idleness if abstains else self._certainty
        return Decision(
            self.trace.selection, symbol, probability, seconds, self.belief(), subjects, self.trace
        )


def _majority(log_odds: np.ndarray) -> int:
    """Each row of (subjects, symbols) votes for its best. A tie goes to the surest of the tied subjects."""
    ballots = log_odds.argmax(axis=1)
    support = np.bincount(ballots)[ballots]
    sureness = log_odds.max(axis=1) - np.logaddexp.reduce(log_odds, axis=1)
    return int(ballots[np.lexsort((sureness, support))[-1]])


def decide(trace: Trace, options: SpellerOptions, prior: np.ndarray | None = None) -> Decision:
    """The speller's decision on evidence that is already computed. ``prior`` follows ``trace.symbols``."""
    rule = StoppingRule(trace, options, prior)
    steps = trace.steps[:1] + list(takewhile(lambda s: rule.admits(s.repetition, s.seconds), trace.steps[1:]))
    if not options.dynamic:
        rule.trace.steps += steps
    elif trace.previews:
        count = next((preview.stimuli for preview in trace.previews if rule.preview(preview)), len(steps))
        rule.trace.steps += steps[:count]
    else:
        any(map(rule.add, steps))
    return rule.decision()
