"""Keep out of an evaluation what would bend its result, and say what was kept out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_

from decoder.notes import by_run, copy_note, name_some, originals
from evospell.analysis.evaluation.runs import LabelledRun, by_subject

_STOPPED = "ends each selection where the live decoder stopped, which marks down any that needs longer"


def screen(
    runs: Sequence[LabelledRun], *, by_session: bool = False, keep_stopped: bool = False
) -> tuple[list[LabelledRun], list[str]]:
    """Of one subject's runs of one task: those to use, and the notes on all of them."""
    copies = originals({run.file.name: run.fingerprint for run in runs})
    notes = [copy_note(*pair) for pair in copies.items()]
    runs = [run for run in runs if run.file.name not in copies]
    runs, stopped = _without_stopped(runs, by_session, keep_stopped)
    leaks = reduce(or_, (run.leaks for run in runs))
    notes += by_run([(f"Subject {runs[0].file.subject}", leaks.notes())])
    changes = ((run.file.name, "; ".join(run.stimulation.differences(runs[0].stimulation))) for run in runs)
    notes += by_run(
        (name, [f"The stimuli differ from the person's first run: {how}."]) for name, how in changes if how
    )
    return [replace(run, without=tuple(leaks.names)) for run in runs], notes + stopped


def screen_everyone(
    everyone: Sequence[LabelledRun],
    subjects: set[str],
    *,
    by_session: bool = False,
    keep_stopped: bool = False,
) -> tuple[list[LabelledRun], list[str]]:
    """The same for a task. Notes are on the subjects under test."""
    kept, notes = [], []
    for subject, runs in by_subject(everyone).items():
        own, found = screen(runs, by_session=by_session, keep_stopped=keep_stopped)
        kept += own
        notes += found if subject in subjects else []
    return kept, by_run((run.file.name, run.notes) for run in kept if run.file.subject in subjects) + notes


def _without_stopped(
    runs: Sequence[LabelledRun], by_session: bool, keep: bool
) -> tuple[list[LabelledRun], list[str]]:
    """Runs that were spelt live are used only for a subject, or a day, that has no others."""

    def day(run: LabelledRun) -> str | None:
        return run.file.session if by_session else None

    whole = set() if keep else {day(run) for run in runs if not run.stopped}
    kept = [run for run in runs if not (run.stopped and day(run) in whole)]
    notes = []
    if names := [run.file.name for run in runs if run.stopped and day(run) in whole]:
        notes.append(
            f"Left out, as spelt live: {name_some(names)}. Such a run {_STOPPED}. "
            "evaluate --live-runs uses it all the same."
        )
    if names := [run.file.name for run in kept if run.stopped]:
        notes.append(
            f"Spelt live: {name_some(names)}. Such a run {_STOPPED}. Compare single flashes or short windows."
        )
    return kept, notes
