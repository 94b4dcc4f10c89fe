"""Runs jobs on this machine's cores or on a Dask cluster, and keeps each result as soon as it is there."""

import hashlib
import importlib.util
import json
import sys
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import decoder
from decoder.base import Progress
from evospell.analysis.evaluation.jobs import Job, run_job
from evospell.analysis.evaluation.outcomes import Outcome
from sessions.errors import SessionError

Result = dict[str, Outcome] | str
_CONNECT_SECONDS = 10


class Cache:
    """One JSON file a job, named by its data, its parameters and the code that ran it.

    A plug-in's results are not kept: nothing tells when the code that it imports has changed.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def get(self, job: Job) -> dict[str, Outcome] | None:
        if self._folder is None or job.variant.plugin:
            return None
        try:
            stored = json.loads((self._folder / self._name(job)).read_text(encoding="utf-8"))
            return {fusion: Outcome.from_json(outcome) for fusion, outcome in stored.items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):  # absent, or cut short
            return None

    def put(self, job: Job, outcomes: dict[str, Outcome]) -> None:
        if self._folder is None or job.variant.plugin:
            return
        with suppress(OSError):  # the work goes on; only resuming is lost
            self._folder.mkdir(parents=True, exist_ok=True)
            text = json.dumps({fusion: vars(outcome) for fusion, outcome in outcomes.items()})
            (self._folder / self._name(job)).write_text(text, encoding="utf-8")

    @staticmethod
    def _name(job: Job) -> str:
        return hashlib.sha256(json.dumps([_code_version(), job.key]).encode()).hexdigest()[:32] + ".json"


@cache
def _code_version() -> str:
    """The release, and the source too, since someone who writes a decoder changes one without the other."""
    digest = hashlib.sha256(version("evospell").encode())
    for path in sorted(
        path for file in (decoder.__file__, __file__) for path in Path(file).parent.rglob("*.py")
    ):
        digest.update(path.read_text(encoding="utf-8").encode())  # the same with any line endings
    return digest.hexdigest()


def run_jobs(
    jobs: Sequence[Job],
    store: Cache,
    *,
    workers: int = 1,
    dask: str | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Each job's outcomes or the reason for its failure, in order."""
    results: dict[int, Result] = {i: found for i, job in enumerate(jobs) if (found := store.get(job))}
    waiting = {index: job for index, job in enumerate(jobs) if index not in results}
    report = progress or (lambda what, done, total: None)
    report("Evaluating", len(results), len(jobs))
    if waiting:
        with closing(_on_cluster(waiting, dask) if dask else _here(waiting, workers)) as finished:
            for index, result in finished:
                results[index] = result
                if not isinstance(result, str):
                    store.put(jobs[index], result)
                report("Evaluating", len(results), len(jobs))
    return [results[index] for index in range(len(jobs))]


def _numbered(index: int, job: Job) -> tuple[int, Result]:
    return index, run_job(job)


def _here(jobs: dict[int, Job], workers: int) -> Generator[tuple[int, Result], None, None]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs=min(workers, len(jobs)), return_as="generator_unordered", batch_size=1)
    yield from parallel(delayed(_numbered)(index, job) for index, job in jobs.items())


def _on_cluster(jobs: dict[int, Job], address: str) -> Generator[tuple[int, Result], None, None]:
    if not importlib.util.find_spec("distributed"):
        raise SessionError(
            "--dask needs Dask. In the clone, run: python bootstrap.py install dask. "
            f'In an environment of your own: "{sys.executable}" -m pip install "evospell[dask]"'
        )
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SessionError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` prints."
        ) from error
    with client:
        # Results are cached under this machine's code, so the workers must run the same.
        try:
            alike = set(client.run(_code_version).values()) <= {_code_version()}
        except (ImportError, AttributeError):
            alike = False
        if not alike:
            raise SessionError("A Dask worker lacks this version of evospell. Install it on every worker.")
        futures = client.map(_numbered, list(jobs), list(jobs.values()), pure=False)
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
