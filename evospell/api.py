"""The commands, as functions. They return plain values, and warn where a command prints a note."""

from collections.abc import Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evospell.analysis.options import DecodeOptions, EvaluateOptions, ReportOptions, TrainOptions
from evospell.errors import Error, as_public_error, warn_of
from evospell.importers.options import ImportOptions
from evospell.options import keywords
from evospell.visits import RunOptions, run_study

if TYPE_CHECKING:
    from pandas import DataFrame


@keywords()
@as_public_error()
def run(study: str | Path, subject: str | Sequence[str], options: RunOptions) -> dict[str, Any]:
    """Run a study file, as ``evospell run`` does.

    Returns ``dataset``, ``runs`` (their names), ``model``, ``report``, ``completed``, and ``spelling``:
    the ``text``, ``accuracy`` and ``itr`` of each block that was spelt. In free spelling the rate is an
    estimate, and ``itr_estimated`` says so.
    """
    from sessions.live.script_operator import ScriptOperator

    subjects, script = [subject] if isinstance(subject, str | int) else subject, ScriptOperator()
    visit = run_study(Path(study), subjects, options, script)
    warn_of(script.notes)
    return asdict(visit)


@keywords()
@as_public_error()
def train(
    dataset: str | Path, subject: str | Sequence[str], *, out: str | Path, options: TrainOptions
) -> dict[str, Any]:
    """Train on labelled runs and write the model to ``out``, as ``evospell train`` does.

    ``decoder`` may also be a scikit-learn classifier, which is then treated as a plug-in.

    Returns
    -------
    dict
        The cross-validated ``auc`` and ``expected_accuracy``, any ``warning``, and ``bad_channels``.
    """
    from decoder.notes import SIMULATED_RUNS
    from evospell.analysis.training import train_model

    notes: list[str] = []
    model = train_model(dataset, subject, out, options, tell=notes.append)
    result = model.cross_validation
    warn_of([*notes, result.left_out(), result.warning, SIMULATED_RUNS if model.simulated else None])
    return asdict(result)


@keywords()
@as_public_error()
def decode(
    dataset: str | Path, subject: str | Sequence[str], run: int, options: DecodeOptions
) -> dict[str, Any]:
    """Spell one recorded run, as ``evospell decode`` does.

    Returns
    -------
    dict
        What ``evospell decode --json`` prints, and the ``text``. Each of the ``selections`` also has its
        ``target``, and each of the ``flashes`` whether it was ``attended``; None where the run does not say.
    """
    from evospell.analysis.decoding import decode_run

    decoded = decode_run(dataset, subject, run, options)
    warn_of(decoded.notes)
    return decoded.with_targets()


@keywords(positional=("decoders",))
@as_public_error()
def evaluate(dataset: str | Path, *, options: EvaluateOptions, table: str = "scores") -> "DataFrame":
    """Compare decoders on held-out data, as ``evospell evaluate`` does. Only ``out`` makes it write files.

    ``decoders`` holds names, plug-in files and scikit-learn classifiers alike. A dictionary gives them names.

    Parameters
    ----------
    table
        ``scores``, ``by_length``, or with ``pool_sizes`` also ``pool`` or ``similarity``.

    Returns
    -------
    pandas.DataFrame
        In ``scores``, a row for each task, decoder and subject, and one with the subject ``all people``.
    """
    from pandas import DataFrame

    from evospell.analysis.evaluation import files
    from evospell.analysis.evaluation.evaluate import evaluate as run_evaluation

    if table not in files.TABLES:
        raise Error(f"There is no table {table!r}. Choose from: {', '.join(files.TABLES)}.")
    folder = options.out and files.results_folder(Path(dataset), options.out)
    results = run_evaluation(Path(dataset), options, cache=folder and folder / "cache")
    if folder:
        files.save(results, options, folder)
    warn_of(note for result in results for note in result.notes)
    return DataFrame(files.table_rows(results, table))


@keywords(positional=("out",))
@as_public_error()
def report(dataset: str | Path, options: ReportOptions) -> Path:
    """Write one HTML file on a dataset, as ``evospell report`` does, and return its path."""
    from evospell.analysis.report.writing import write_report

    return write_report(dataset, options.out, options.subjects, **options.narrowing)


@keywords()
@as_public_error()
def import_file(
    file: str | Path, out: str | Path, subject: str, options: ImportOptions
) -> list[dict[str, Any]]:
    """Add a recording, or ``moabb:NAME``, to the BIDS dataset ``out``, as ``evospell import`` does.

    Returns
    -------
    list of dict
        The ``subject``, ``session``, ``task`` and ``run`` of each run that was written.
    """
    from evospell.importers import importing
    from sessions.bids.dataset import finish_writes

    if not isinstance(file, str | PathLike):
        raise Error(
            f"import_file takes a file's path, not a {type(file).__name__}. Save it first, as with raw.save."
        )
    runs = list(importing.import_file(file, Path(out), str(subject), options))
    warn_of([*(note for run in runs for note in importing.import_notes(run)), finish_writes(Path(out))])
    return [{key: getattr(run, key) for key in ("subject", "session", "task", "run")} for run in runs]
