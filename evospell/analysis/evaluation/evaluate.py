"""Evaluate decoders on a dataset, task by task."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from decoder.base import Progress
from decoder.notes import SIMULATED_RUNS
from decoder.recording import Kind
from evospell.analysis.evaluation.jobs import Job
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.evaluation.outcomes import Outcome
from evospell.analysis.evaluation.plan import Plan, check_split
from evospell.analysis.evaluation.runner import Cache, Result, run_jobs
from evospell.analysis.evaluation.runs import LabelledRun, survey
from evospell.analysis.evaluation.tables import Method, Row, length_rows, score_rows
from evospell.analysis.evaluation.transfer import pool_rows, similarity_rows
from evospell.analysis.options import EvaluateOptions
from evospell.analysis.runs import labels_found, pool_markers
from evospell.analysis.variants import Variant, all_variants
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError
from sessions.study.pauses import FEEDBACK_SECONDS

_MOST_CAUSES = 4  # in one error


@dataclass(frozen=True)
class Evaluation:
    """The results of one task."""

    task: str
    kind: Kind
    pause: float
    simulated: bool
    tables: dict[str, list[Row]]  # scores, by_length, and with pool sizes also pool and similarity
    notes: list[str]


def evaluate(
    dataset: Path, options: EvaluateOptions, *, cache: Path | None = None, progress: Progress | None = None
) -> list[Evaluation]:
    """Results that are in the folder ``cache`` are not computed again."""
    if options.jobs == 0:
        raise SessionError("--jobs must be 1 or more, or -1 for every core.")
    check_split(options)
    if not (variants := all_variants(options.decoders)):
        raise SessionError("No decoder is given. Name one or more, such as default.")
    unread: dict[RunFile, str] = {}
    labelled, subjects = _labelled(dataset.resolve(), options, progress, unread)
    markers = pool_markers(dataset, options.pool, options.markers)
    pool_files = find_runs(options.pool.resolve(), markers=markers) if options.pool else []
    pool = survey(pool_files, shuffled=options.shuffle_labels, progress=progress, unread=unread)
    tasks: dict[tuple[str, Kind], list[LabelledRun]] = {}
    real = {run.file.task for run in labelled if not run.simulated}
    rehearsed = {run.file.task for run in labelled if run.simulated} & real
    for run in labelled:
        if not (run.simulated and run.file.task in rehearsed):
            tasks.setdefault((run.file.task, run.kind), []).append(run)
    if len({kind for _, kind in tasks}) > 1 and (variants != [Variant("default")] or options.pool_sizes):
        names = ", ".join(task for task, _ in tasks)
        raise SessionError(
            f"The tasks {names} mix kinds of stimulus, and a decoder is for one kind. Give --task."
        )
    plans = {key: Plan(options, variants, runs, subjects, pool) for key, runs in tasks.items()}
    evaluations = []
    for key, plan in plans.items():
        results = run_jobs(
            plan.jobs, Cache(cache), workers=options.jobs, dask=options.dask, progress=progress
        )
        simulated = any(run.simulated for run in tasks[key])
        evaluations.append(_tabulate(key[0], plan, results, options, simulated))
        if key[0] in rehearsed:
            evaluations[-1].notes.append("Simulated runs are left out, since this task also has real ones.")
    for file, why in unread.items():
        own = next((evaluation for evaluation in evaluations if evaluation.task == file.task), evaluations[0])
        own.notes.append(f"{file.name} is left out. {why}")
    if not any(any(evaluation.tables.values()) for evaluation in evaluations):
        notes = [note for evaluation in evaluations for note in evaluation.notes]
        raise SessionError(f"Nothing could be evaluated. {' '.join(notes[:_MOST_CAUSES])}")
    return [evaluation for evaluation in evaluations if evaluation.notes or evaluation.tables["scores"]]


def _labelled(
    dataset: Path, options: EvaluateOptions, progress: Progress | None, unread: dict[RunFile, str]
) -> tuple[list[LabelledRun], set[str]]:
    """The labelled runs, and whom to test. The others may still serve as calibration or as a pool."""
    files = find_runs(dataset, **options.narrowing)
    chosen = [find_runs(dataset, subject=name, **options.narrowing) for name in options.subjects]
    subjects = {runs[0].subject for runs in chosen} or {file.subject for file in files}
    labelled = survey(
        files, channels=options.channels, shuffled=options.shuffle_labels, progress=progress, unread=unread
    )
    if not any(run.file.subject in subjects for run in labelled):
        own = [file for file in files if file.subject in subjects]
        if not (read := [file for file in own if file not in unread]):
            raise SessionError(unread[own[0]])
        raise SessionError(
            "No stimulus in these runs is labelled with a target, so nothing can be scored."
            + (labels_found(read) or " Evaluate calibration or copy-spelling runs.")
            + "".join([f" {file.name} is left out. {unread[file]}" for file in own if file in unread][:1])
        )
    return labelled, subjects


def gather(
    jobs: Sequence[Job], results: Sequence[Result]
) -> tuple[dict[Method, dict[str, Outcome]], list[str]]:
    """Each subject's folds put together, and a note on each that failed."""
    gathered: dict[Method, dict[str, Outcome]] = {}
    notes = []
    for job, result in zip(jobs, results, strict=True):
        subject = "+".join(job.subjects)
        if isinstance(result, str):
            notes.append(f"A test of {job.variant.label} on subject {subject} is left out. {result}")
            continue
        for fusion, outcome in result.items():
            outcomes = gathered.setdefault(Method(job.variant.label, len(job.subjects), fusion), {})
            outcomes.setdefault(subject, Outcome()).extend(outcome)
    return gathered, list(dict.fromkeys(notes))


def _tabulate(
    task: str, plan: Plan, done: Sequence[Result], options: EvaluateOptions, simulated: bool
) -> Evaluation:
    results, failures = gather(plan.jobs, done)
    pause = scoring_of(plan.kind).pause if options.pause is None else options.pause
    labels = {variant.label for variant in plan.variants}
    asked = {method: outcomes for method, outcomes in results.items() if method.decoder in labels}
    tables = {"scores": score_rows(asked, pause), "by_length": length_rows(asked, plan.kind, pause)}
    if options.pool_sizes and results:
        tables["pool"] = pool_rows(results, options.pool_sizes)
        tables["similarity"] = similarity_rows({name: folds[0].train for name, folds in plan.folds.items()})
    slow = {
        method.decoder: text
        for method, each in asked.items()
        for one in each.values()
        for text in one.warnings
    }
    notes = [*plan.notes, *failures, *slow.values()]
    if asked and not any(row["selections"] for row in tables["scores"]):
        notes.append("The runs do not say which symbols were lit or meant, so only flashes are scored.")
    if (wait := scoring_of(plan.kind).wait) and pause < wait + FEEDBACK_SECONDS:
        notes.append(
            f"No live run could keep a pause of {pause:g} s: it waits about {wait:g} s for the last "
            "responses, and then shows the choice. These rates are too high."
        )
    if options.shuffle_labels:
        notes.append("The labels were shuffled: every result should be at chance.")
    if simulated:
        notes.append(SIMULATED_RUNS)
    return Evaluation(task, plan.kind, pause, simulated, tables, notes)
