"""Named ways to part calibration from test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evospell.analysis.evaluation.runs import LabelledRun
from sessions.errors import SessionError

LONE_RUN_FOLDS = 3
BySubject = Mapping[str, Sequence[LabelledRun]]


@dataclass(frozen=True)
class Fold:
    """One subject's calibration and test."""

    train: tuple[LabelledRun, ...]
    test: tuple[LabelledRun, ...]


def within_subject(subject: str, subjects: BySubject) -> list[Fold]:
    """The first half of the runs, rounded up, calibrates. A lone run is cross-validated by selections."""
    runs = tuple(subjects[subject])
    if len(runs) > 1:
        half = (len(runs) + 1) // 2
        return [Fold(runs[:half], runs[half:])]
    run = runs[0]
    if len(run.selections) < 2:
        raise SessionError("There is one labelled selection, and a test needs two. Record more.")
    parts = [tuple(part.tolist()) for part in np.array_split(run.selections, LONE_RUN_FOLDS) if len(part)]
    return [
        Fold(
            (replace(run, selections=tuple(s for s in run.selections if s not in part)),),
            (replace(run, selections=part),),
        )
        for part in parts
    ]


def across_days(subject: str, subjects: BySubject) -> list[Fold]:
    """Each session is tested after calibration on the subject's other sessions."""
    runs = subjects[subject]
    sessions = list(dict.fromkeys(run.file.session for run in runs))
    if len(sessions) < 2:
        raise SessionError("A test across days needs two sessions of a person. Use --split within-person.")
    return [
        Fold(
            tuple(run for run in runs if run.file.session != session),
            tuple(run for run in runs if run.file.session == session),
        )
        for session in sessions
    ]


def across_subjects(subject: str, subjects: BySubject) -> list[Fold]:
    """All of a subject's runs are tested after calibration on everyone else."""
    others = tuple(run for name, runs in subjects.items() if name != subject for run in runs)
    if not others:
        raise SessionError("A test across people needs two subjects. Use --split within-person.")
    return [Fold(others, tuple(subjects[subject]))]


SPLITS: dict[str, Callable[[str, BySubject], list[Fold]]] = {
    "within-person": within_subject,
    "across-days": across_days,
    "across-people": across_subjects,
}
