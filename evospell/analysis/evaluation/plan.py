"""What is asked of an evaluation, and the jobs that answer it."""

import math
import random
from collections.abc import Iterator, Sequence
from itertools import combinations

from decoder.notes import twin_notes
from decoder.signal.fingerprint import same_eeg
from evospell.analysis.evaluation.jobs import Job
from evospell.analysis.evaluation.runs import LabelledRun, by_subject
from evospell.analysis.evaluation.screening import screen_everyone
from evospell.analysis.evaluation.splits import SPLITS, Fold
from evospell.analysis.evaluation.transfer import pool_variants
from evospell.analysis.options import EvaluateOptions
from evospell.analysis.variants import Variant
from sessions.errors import SessionError


def check_split(options: EvaluateOptions) -> None:
    if options.split not in SPLITS:
        raise SessionError(f"There is no split {options.split!r}. Choose from: {', '.join(SPLITS)}.")
    in_groups = max(options.group_sizes, default=1) > 1
    if options.split == "across-people" and (options.pool or options.pool_sizes or in_groups):
        raise SessionError(
            "A test across people already trains on everyone else, so it takes no pool and no groups. "
            "Use --split within-person."
        )


class Plan:
    """The jobs for the runs of one task."""

    def __init__(
        self,
        options: EvaluateOptions,
        variants: Sequence[Variant],
        runs: Sequence[LabelledRun],
        subjects: set[str],
        pool: Sequence[LabelledRun],
    ) -> None:
        self.variants = variants
        by_session = options.split == "across-days"
        runs, self.notes = screen_everyone(
            runs, set(subjects), by_session=by_session, keep_stopped=options.live_runs
        )
        self.notes += twin_notes({run.file.name: run.fingerprint for run in runs})
        self._options, self._runs, self.kind = options, runs, runs[0].kind
        fitting = [run for run in pool if run.kind == self.kind]
        self._pool = screen_everyone(fitting, set(), keep_stopped=True)[0]
        self.folds: dict[str, list[Fold]] = {}
        own = by_subject(runs)
        for subject in (name for name in own if name in subjects):
            try:
                others = by_subject(self._of_others(runs, [subject]))
                self.folds[subject] = SPLITS[options.split](subject, {subject: own[subject], **others})
            except SessionError as error:
                self.notes.append(f"Subject {subject} is left out. {error}")
        if options.pool and not self._pool:
            raise SessionError(
                f"The pool holds no labelled {self.kind.upper()} runs. Give a dataset that does."
            )
        self.jobs = list(self._plan()) if self.folds else []

    def _plan(self) -> Iterator[Job]:
        options, sizes = self._options, self._options.group_sizes or (1,)
        groups = [group for size in sizes for group in self._groups(size)]
        wanted = [(variant, group) for variant in self.variants for group in groups]
        if options.pool_sizes:
            self._check_pool_size(max(options.pool_sizes))
        for size in options.pool_sizes:
            wanted += [(variant, (subject,)) for variant in pool_variants(size) for subject in self.folds]
        for variant, group in dict.fromkeys(wanted):
            pool = self._pool_for(variant, group)
            for folds in zip(*(self.folds[subject] for subject in group), strict=False):
                yield Job(variant, group, folds, pool)

    def _groups(self, size: int) -> list[tuple[str, ...]]:
        """Every group of this size, or a seeded sample where there are too many."""
        subjects, limit = list(self.folds), self._options.max_groups
        possible = math.comb(len(subjects), size)
        if not possible:
            raise SessionError(f"A group of {size} needs {size} subjects, and there are {len(subjects)}.")
        if size == 1 or possible <= limit:
            return list(combinations(subjects, size))
        self.notes.append(f"{limit} of the {possible} groups of {size} were drawn. --max-groups draws more.")
        draw, groups = random.Random(size), set[tuple[str, ...]]()
        while len(groups) < limit:
            groups.add(tuple(sorted(draw.sample(subjects, size))))
        return sorted(groups)

    def _check_pool_size(self, size: int) -> None:
        car = pool_variants(size)[0]
        others = min(len(by_subject(self._pool_for(car, [subject]))) for subject in self.folds)
        if size > others:
            raise SessionError(f"The pool holds {others} other people. Give pool sizes of {others} at most.")

    def _pool_for(self, variant: Variant, group: Sequence[str]) -> tuple[LabelledRun, ...]:
        """A decoder that cannot do without a pool gets the dataset's other subjects, unless one is given."""
        needs_pool = variant.create(self.kind).needs_pool
        if needs_pool and self._options.split == "across-people":
            raise SessionError(
                f"{variant.name} needs the person's own calibration. Use --split within-person."
            )
        pool = self._pool or (self._runs if needs_pool else ())
        others = self._of_others(pool, group)
        if pool and not others:
            raise SessionError(
                f"The pool holds nobody but subject {', '.join(group)}. Give others with --pool DATASET."
            )
        return others

    def _of_others(self, runs: Sequence[LabelledRun], group: Sequence[str]) -> tuple[LabelledRun, ...]:
        """Without the group's subjects, known by their labels or by a copy of one of their runs."""
        own = [run for run in self._runs if run.file.subject in group]
        digests, hashes = {run.digest for run in own}, {h for run in own for h in run.fingerprint}
        twins = (s for s in runs if s.digest in digests or same_eeg(hashes, s.fingerprint))
        same = {*group, *(run.file.subject for run in twins)}
        return tuple(run for run in runs if run.file.subject not in same)
