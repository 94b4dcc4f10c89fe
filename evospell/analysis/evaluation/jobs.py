"""One unit of work: train on a fold, decode its test runs through the live speller, keep what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from decoder.errors import DecoderError
from decoder.evidence.options import FUSIONS
from decoder.evidence.stopping import decide
from decoder.model import Model
from decoder.playback import decode
from decoder.recording import Recording
from decoder.speller import SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.kinds import length_name, scoring_of
from evospell.analysis.evaluation.outcomes import Choice, Outcome
from evospell.analysis.evaluation.runs import LabelledRun, by_subject
from evospell.analysis.evaluation.splits import Fold
from evospell.analysis.variants import Variant
from sessions.errors import SessionError

JOINT = "joint"  # in place of a fusion, for one decoder of the whole group


@dataclass(frozen=True)
class Job:
    variant: Variant
    subjects: tuple[str, ...]
    folds: tuple[Fold, ...]  # one a subject
    pool: tuple[LabelledRun, ...] = ()

    @property
    def key(self) -> list[Any]:
        """All that the outcome depends on, the code aside."""
        folds = [[[run.key for run in part] for part in (f.train, f.test)] for f in self.folds]
        return [self.variant.specification, folds, [run.key for run in self.pool]]


def run_job(job: Job) -> dict[str, Outcome] | str:
    """The outcome by fusion ("" for one subject), or the reason why there is none."""
    try:
        return _outcomes(job)
    except (DecoderError, SessionError) as error:
        return str(error)
    except FileNotFoundError as error:
        return f"{error.filename} is missing. Every worker must see the dataset under the same path."


def _outcomes(job: Job) -> dict[str, Outcome]:
    subjects = [[run.load() for run in fold.train] for fold in job.folds]
    pool = [[run.load() for run in runs] for runs in by_subject(job.pool).values()]
    model = train(subjects, job.variant.decoder, params=dict(job.variant.params), pool=pool)
    fusions = ("",) if len(subjects) == 1 else (JOINT,) if model.joint else FUSIONS
    warning = model.main.decoder.warning
    outcomes = {fusion: Outcome(warnings=[warning] if warning else []) for fusion in fusions}
    for runs in zip(*(fold.test for fold in job.folds), strict=False):
        recordings = [run.load() for run in runs]
        for fusion, outcome in _test(model, recordings, fusions):
            outcomes[fusion].extend(outcome)
    return outcomes


def _test(model: Model, runs: list[Recording], fusions: Sequence[str]) -> Iterator[tuple[str, Outcome]]:
    scoring, decoded = scoring_of(model.kind), None
    targets = {stimulus.selection: stimulus.target for stimulus in runs[0].stimuli}
    for fusion in fusions:
        rule: dict[str, Any] = {"fusion": fusion} if fusion in FUSIONS else {}
        whole = SpellerOptions(threshold=1.0, **rule)
        if decoded is None or decoded.scores:  # the fusion changes a flash's score, but no trace
            decoded = decode(model, runs, whole)
        cued = [
            (trace, target)
            for trace in decoded.traces
            if (target := targets[trace.selection]) is not None and target in trace.symbols and trace.steps
        ]
        outcome = scoring.classify(runs[0], decoded.scores, cued, whole)
        for trace, target in cued:
            outcome.choices.append(Choice.of(decide(trace, SpellerOptions(**rule)), target))
            for length in scoring.fixed_lengths(trace):
                fixed = SpellerOptions(**rule | {length_name(model.kind): length})
                outcome.choices.append(Choice.of(decide(trace, fixed), target, length))
        yield fusion, outcome
