"""One unit of work: train on a fold, decode its test runs through the live speller, keep what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import log_softmax

from decoder.errors import DecoderError
from decoder.evidence.options import FUSIONS
from decoder.evidence.stopping import Decision, Trace, decide
from decoder.model import Model
from decoder.playback import Decoded, decode
from decoder.recording import Kind, Recording
from decoder.speller import SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.runs import LabelledRun, by_subject
from evospell.analysis.evaluation.splits import Fold
from evospell.analysis.evaluation.variants import Variant
from sessions.errors import SessionError

JOINT = "joint"  # in place of a fusion, for one decoder of the whole group
WINDOWS = (0.2, 0.3, 0.4, 0.5, *(fifths / 5 for fifths in range(3, 16)), 3.5, 4.0, 4.5, 5.0)


class Choice(NamedTuple):
    """What became of one attended selection under one stopping rule."""

    length: float | None  # repetitions, or seconds of flicker; None for dynamic stopping
    target: str
    symbol: str | None
    seconds: float  # of stimulation whose evidence was used
    symbols: int  # on offer
    shown: float  # seconds of stimulation on the screen

    @classmethod
    def of(cls, decision: Decision, target: str, length: float | None = None) -> "Choice":
        return cls(length, target, decision.symbol, decision.seconds, len(decision.posterior), decision.shown)


@dataclass
class Outcome:
    """Held-out results. Scores are of flashes, or of each symbol of each SSVEP trial at its full length."""

    scores: list[float] = field(default_factory=list)
    labels: list[bool] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)
    finals: list[tuple[str, str]] = field(default_factory=list)  # SSVEP: target and best symbol

    def extend(self, other: "Outcome") -> None:
        for name, values in vars(self).items():
            values.extend(getattr(other, name))

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        choices = [Choice(*choice) for choice in stored["choices"]]
        return cls(stored["scores"], stored["labels"], choices, [tuple(pair) for pair in stored["finals"]])


@dataclass(frozen=True)
class Job:
    variant: Variant
    subjects: tuple[str, ...]
    folds: tuple[Fold, ...]  # one a subject
    pool: tuple[LabelledRun, ...] = ()

    @property
    def key(self) -> list[Any]:
        """All that the outcome depends on, the code aside."""
        folds = [[[source.key for source in part] for part in (f.train, f.test)] for f in self.folds]
        return [self.variant.label, folds, [source.key for source in self.pool]]


def run_job(job: Job) -> dict[str, Outcome] | str:
    """The outcome by fusion ("" for one person), or the reason why there is none."""
    try:
        return _outcomes(job)
    except (DecoderError, SessionError) as error:
        return str(error)
    except FileNotFoundError as error:
        return f"{error.filename} is missing. Every worker must see the dataset under the same path."


def _outcomes(job: Job) -> dict[str, Outcome]:
    people = [[source.load() for source in fold.train] for fold in job.folds]
    pool = [[source.load() for source in runs] for runs in by_subject(job.pool).values()]
    model = train(people, job.variant.name, params=dict(job.variant.params), pool=pool)
    fusions = ("",) if len(people) == 1 else (JOINT,) if model.joint else FUSIONS
    outcomes = {fusion: Outcome() for fusion in fusions}
    for sources in zip(*(fold.test for fold in job.folds), strict=False):
        recordings = [source.load() for source in sources]
        for fusion, outcome in _test(model, recordings, fusions):
            outcomes[fusion].extend(outcome)
    return outcomes


def _test(model: Model, runs: list[Recording], fusions: Sequence[str]) -> Iterator[tuple[str, Outcome]]:
    decoded = None
    for fusion in fusions:
        rule: dict[str, Any] = {"fusion": fusion} if fusion in FUSIONS else {}
        if decoded is None or model.kind == "p300":  # the fusion changes a flash's score, but no trace
            decoded = decode(model, runs, SpellerOptions(threshold=1.0, **rule))
        targets = {stimulus.selection: stimulus.target for stimulus in runs[0].stimuli}
        outcome = _flash_scores(decoded, runs[0]) if model.kind == "p300" else Outcome()
        for trace in decoded.traces:
            if (target := targets[trace.selection]) is not None and target in trace.symbols and trace.steps:
                outcome.choices.extend(_choices(trace, target, model.kind, rule))
                if model.kind == "ssvep":
                    outcome.extend(_flicker_scores(trace, target, rule))
        yield fusion, outcome


def _flash_scores(decoded: Decoded, recording: Recording) -> Outcome:
    pairs = zip(decoded.scores, recording.stimuli, strict=True)
    known = [(flash.score, stimulus.attended) for flash, stimulus in pairs if stimulus.attended is not None]
    return Outcome([score for score, _ in known], [bool(label) for _, label in known])


def _flicker_scores(trace: Trace, target: str, rule: dict[str, Any]) -> Outcome:
    evidence = trace.steps[-1].evidence
    scores = log_softmax(evidence.sum(axis=0))
    if rule.get("fusion") == "vote":
        scores = np.bincount(evidence.argmax(axis=1), minlength=len(trace.symbols)).astype(float)
    best = decide(trace, SpellerOptions(threshold=1.0, **rule)).symbol
    return Outcome(
        scores.tolist(), [symbol == target for symbol in trace.symbols], [], [(target, best or "")]
    )


def _choices(trace: Trace, target: str, kind: Kind, rule: dict[str, Any]) -> Iterator[Choice]:
    """Dynamic stopping, and every fixed length that the selection lasted."""
    options: dict[float | None, SpellerOptions] = {None: SpellerOptions(**rule)}
    if kind == "p300":
        rounds = range(1, max(step.repetition for step in trace.steps) + 1)
        options |= {count: SpellerOptions(repetitions=count, **rule) for count in rounds}
    else:
        longest = trace.steps[-1].seconds
        windows = [*(window for window in WINDOWS if window < longest), longest]
        options |= {window: SpellerOptions(window=window, **rule) for window in windows}
    for length, stopping in options.items():
        yield Choice.of(decide(trace, stopping), target, length)
