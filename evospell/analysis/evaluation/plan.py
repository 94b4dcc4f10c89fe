"""What is asked of an evaluation, and the jobs that answer it."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from decoder.notes import twin_notes
from decoder.signal.fingerprint import same_eeg
from evospell.analysis.evaluation.jobs import Job
from evospell.analysis.evaluation.runs import LabelledRun, by_subject
from evospell.analysis.evaluation.screening import screen_everyone
from evospell.analysis.evaluation.splits import SPLITS, Fold
from evospell.analysis.evaluation.transfer import pool_variants
from evospell.analysis.evaluation.variants import Variant, parse_variants
from sessions.errors import SessionError


@dataclass(frozen=True, kw_only=True)
class Request:
    decoders: Sequence[str] = ("default",)
    split: str = "within-person"
    subjects: Sequence[str] = ()  # to test; everyone, if empty
    session: str | None = None
    task: str | None = None
    acquisition: str | None = None
    markers: Path | None = None
    live_runs: bool = False  # whether to use runs that a live decoder cut short, beside whole ones
    channels: Sequence[str] = ()
    pool: Path | None = None
    pool_sizes: Sequence[int] = ()
    group_sizes: Sequence[int] = (1,)
    max_groups: int = 20  # of each size
    pause: float | None = None
    shuffle_labels: bool = False

    def __post_init__(self) -> None:
        if self.split not in SPLITS:
            raise SessionError(f"There is no split {self.split!r}. Choose from: {', '.join(SPLITS)}.")
        if min(self.max_groups, *self.pool_sizes, *self.group_sizes, 1) < 1:
            raise SessionError("The sizes of pools and groups, and the number of groups, must be 1 or more.")
        if self.pause is not None and not 0 <= self.pause < math.inf:
            raise SessionError(f"The pause must be 0 seconds or more, not {self.pause}.")
        if self.split == "across-people" and (self.pool or self.pool_sizes or max(self.group_sizes) > 1):
            raise SessionError(
                "A test across people already trains on everyone else, so it takes no pool and no groups. "
                "Use --split within-person."
            )

    @property
    def variants(self) -> list[Variant]:
        return list(dict.fromkeys(variant for text in self.decoders for variant in parse_variants(text)))


class Plan:
    """The jobs for the runs of one task."""

    def __init__(
        self,
        request: Request,
        sources: Sequence[LabelledRun],
        subjects: set[str],
        pool: Sequence[LabelledRun],
    ) -> None:
        by_session = request.split == "across-days"
        sources, self.notes = screen_everyone(
            sources, set(subjects), by_session=by_session, keep_stopped=request.live_runs
        )
        self.notes += twin_notes({source.file.name: source.fingerprint for source in sources})
        self._request, self._sources, self.kind = request, sources, sources[0].kind
        fitting = [source for source in pool if source.kind == self.kind]
        self._pool = screen_everyone(fitting, set(), keep_stopped=True)[0]
        self.folds: dict[str, list[Fold]] = {}
        people = by_subject(sources)
        for subject in (name for name in people if name in subjects):
            try:
                others = by_subject(self._of_others(sources, [subject]))
                self.folds[subject] = SPLITS[request.split](subject, {subject: people[subject], **others})
            except SessionError as error:
                self.notes.append(f"Subject {subject} is left out. {error}")
        if request.pool and not self._pool:
            raise SessionError(
                f"The pool holds no labelled {self.kind.upper()} runs. Give a dataset that does."
            )
        self.jobs = list(self._plan()) if self.folds else []

    def _plan(self) -> Iterator[Job]:
        request, sizes = self._request, sorted(set(self._request.group_sizes))
        groups = [group for size in sizes for group in self._groups(size)]
        wanted = [(variant, group) for variant in request.variants for group in groups]
        if request.pool_sizes:
            self._check_pool_size(max(request.pool_sizes))
        for size in request.pool_sizes:
            wanted += [(variant, (subject,)) for variant in pool_variants(size) for subject in self.folds]
        for variant, group in dict.fromkeys(wanted):
            pool = self._pool_for(variant, group)
            for folds in zip(*(self.folds[subject] for subject in group), strict=False):
                yield Job(variant, group, folds, pool)

    def _groups(self, size: int) -> list[tuple[str, ...]]:
        """Every group of this size, or a seeded sample where there are too many."""
        people, limit = list(self.folds), self._request.max_groups
        possible = math.comb(len(people), size)
        if not possible:
            raise SessionError(f"A group of {size} needs {size} subjects, and there are {len(people)}.")
        if size == 1 or possible <= limit:
            return list(combinations(people, size))
        self.notes.append(f"{limit} of the {possible} groups of {size} were drawn. --max-groups draws more.")
        draw, groups = random.Random(size), set[tuple[str, ...]]()
        while len(groups) < limit:
            groups.add(tuple(sorted(draw.sample(people, size))))
        return sorted(groups)

    def _check_pool_size(self, size: int) -> None:
        car = pool_variants(size)[0]
        others = min(len(by_subject(self._pool_for(car, [subject]))) for subject in self.folds)
        if size > others:
            raise SessionError(f"The pool holds {others} other people. Give pool sizes of {others} at most.")

    def _pool_for(self, variant: Variant, group: Sequence[str]) -> tuple[LabelledRun, ...]:
        """A decoder that cannot do without a pool gets the dataset's other people, unless one is given."""
        needs_pool = variant.create(self.kind).needs_pool
        if needs_pool and self._request.split == "across-people":
            raise SessionError(
                f"{variant.name} needs the person's own calibration. Use --split within-person."
            )
        pool = self._pool or (self._sources if needs_pool else ())
        others = self._of_others(pool, group)
        if pool and not others:
            raise SessionError(
                f"The pool holds nobody but subject {', '.join(group)}. Give others with --pool DATASET."
            )
        return others

    def _of_others(self, sources: Sequence[LabelledRun], group: Sequence[str]) -> tuple[LabelledRun, ...]:
        """Without the group's people, known by their labels or by a copy of one of their runs."""
        own = [source for source in self._sources if source.file.subject in group]
        digests, hashes = {source.digest for source in own}, {h for source in own for h in source.fingerprint}
        twins = (s for s in sources if s.digest in digests or same_eeg(hashes, s.fingerprint))
        same = {*group, *(source.file.subject for source in twins)}
        return tuple(source for source in sources if source.file.subject not in same)
