"""An evaluation's files: a TSV for each table, one JSON, and plots."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from evospell.analysis.evaluation import plots
from evospell.analysis.evaluation.evaluate import Evaluation
from evospell.analysis.evaluation.tables import Row
from evospell.analysis.options import EvaluateOptions
from evospell.analysis.variants import all_variants, parse_variants
from sessions.bids.dataset import derivatives_folder, format_json
from sessions.bids.reading import find_runs
from sessions.bids.tables import column_key, format_table
from sessions.errors import SessionError

FORMAT_VERSION = 1
TABLES = ("scores", "by_length", "pool", "similarity")
_HOW_IT_RAN = ("jobs", "dask", "out")  # options that change no result
_FORMULA_MARKS = ("=", "+", "-", "@")


def results_folder(dataset: Path, out: Path | None) -> Path | None:
    """Where results go, made and tried before any work is done. None for a read-only dataset."""
    find_runs(dataset)  # a mistyped folder must not be made into a dataset
    try:
        folder = out or derivatives_folder(dataset) / "evaluation"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, SessionError) as error:
        if out:
            raise SessionError(f"Cannot write to {out}. Give --out a folder that you may write.") from error
        return None
    return folder


def as_json(evaluations: Sequence[Evaluation], options: EvaluateOptions) -> dict[str, Any]:
    settings = {key: value for key, value in options if key not in _HOW_IT_RAN}
    settings |= {key: value.resolve().name for key, value in settings.items() if isinstance(value, Path)}
    if not all(isinstance(given, str) and not parse_variants(given)[0].plugin for given in options.decoders):
        settings["decoders"] = [variant.label for variant in all_variants(options.decoders)]  # and no paths
    tasks = [{key: value for key, value in vars(each).items() if key != "tables"} for each in evaluations]
    tables = {name: table_rows(evaluations, name) for name in TABLES}
    return {"format_version": FORMAT_VERSION, "settings": settings, "tasks": tasks} | tables


def save(evaluations: Sequence[Evaluation], options: EvaluateOptions, folder: Path) -> None:
    """Replace the files of an earlier evaluation, all of them, so that two never mix."""
    for name in (*TABLES, "groups"):
        for earlier in (folder / f"evaluation_{name}.tsv", *folder.glob(f"evaluation_task-*_{name}.png")):
            earlier.unlink(missing_ok=True)
    (folder / "evaluation.json").write_text(format_json(as_json(evaluations, options)), encoding="utf-8")
    for name in TABLES:
        if rows := table_rows(evaluations, name):
            (folder / f"evaluation_{name}.tsv").write_text(spreadsheet(rows), encoding="utf-8")
    for evaluation in evaluations:
        _save_plots(evaluation, folder)


def spreadsheet(rows: Sequence[Row]) -> str:
    """Tab-separated text in which no cell can be taken for a formula."""
    columns = list(dict.fromkeys(column for row in rows for column in row))
    return format_table(columns, ({column_key(key): _cell(row[key]) for key in row} for row in rows))


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_MARKS):
        return f"'{value}"
    return float(f"{value:.6g}") if isinstance(value, float) else value


def table_rows(evaluations: Sequence[Evaluation], table: str) -> list[Row]:
    return [
        {"task": each.task} | row | {"simulated": each.simulated}
        for each in evaluations
        for row in each.tables.get(table, [])
    ]


def _save_plots(evaluation: Evaluation, folder: Path) -> None:
    drawn = {name: (getattr(plots, name), rows) for name, rows in evaluation.tables.items() if rows}
    if any(row["people"] > 1 for row in evaluation.tables["scores"]):
        drawn["groups"] = plots.groups, evaluation.tables["scores"]
    for name, (draw, rows) in drawn.items():
        figure = draw(rows)
        if evaluation.simulated:
            figure.suptitle("SIMULATION")
        (folder / f"evaluation_task-{evaluation.task}_{name}.png").write_bytes(plots.png(figure))
