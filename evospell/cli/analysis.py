"""The commands on recorded datasets: train, decode, evaluate and report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from evospell.analysis.options import DecodeOptions, EvaluateOptions, ReportOptions, TrainOptions
from evospell.cli import terminal
from evospell.cli.flags import AsJson, Dataset, Subjects, flags

if TYPE_CHECKING:
    from evospell.analysis.decoding import DecodedRun


@flags
def train(
    dataset: Dataset,
    subjects: Subjects,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    options: TrainOptions,
) -> None:
    """Train a decoder on recorded runs, and say how good it is."""
    from evospell.analysis.training import train_model

    replaces = out.exists()
    with terminal.progress() as progress:
        model = train_model(dataset, subjects, out, options, progress=progress, tell=terminal.err.print)
    simulated = " (SIMULATION)" if model.simulated else ""
    pool = f"Pool: subject {', '.join(model.pool)}, on {', '.join(model.pipelines[0].channels)}."
    lines = [
        f"Trained {model.decoder} on {', '.join(model.runs)}{simulated}.",
        pool if model.pool else "",
        model.cross_validation.describe(),
        f"Saved {out}" + (", in place of the earlier model." if replaces else ""),
    ]
    terminal.out.print("\n".join(filter(None, lines)), soft_wrap=True)


@flags
def decode(
    dataset: Dataset,
    subjects: Subjects,
    run: Annotated[int, Option(help="The run to decode.")],
    *,
    options: DecodeOptions,
    as_json: AsJson = False,
) -> None:
    """Spell a recorded run, through the same code as a live one."""
    from evospell.analysis.decoding import decode_run

    with terminal.progress() as progress:
        decoded = decode_run(dataset, subjects, run, options, progress=progress)
    for note in decoded.notes:
        terminal.err.print(note)
    if as_json:
        terminal.print_json(decoded.to_json())
    else:
        _show(decoded)


@flags
def evaluate(dataset: Dataset, *, options: EvaluateOptions, as_json: AsJson = False) -> None:
    """Compare decoders on held-out data. Run it again to resume."""
    from evospell.analysis.evaluation import evaluate as evaluation
    from evospell.analysis.evaluation import files
    from evospell.cli import result_tables

    folder = files.results_folder(dataset, options.out)
    if folder is None:
        terminal.err.print("The dataset is read-only, so nothing is saved. --out FOLDER keeps the results.")
    with terminal.progress() as progress:
        results = evaluation.evaluate(dataset, options, cache=folder and folder / "cache", progress=progress)
    if as_json:
        terminal.print_json(files.as_json(results, options))
    for result in results:
        if not as_json:
            result_tables.show(result, options.split)
        for note in result.notes:
            terminal.err.print(note)
    if folder:
        files.save(results, options, folder)
        terminal.err.print(f"Tables and plots are in {folder}")


@flags
def report(dataset: Dataset, options: ReportOptions) -> None:
    """Write one HTML file on responses, results, signal quality, timing and methods."""
    from evospell.analysis.report.writing import write_report

    with terminal.progress() as progress:
        path = write_report(dataset, options.out, options.subjects, **options.narrowing, progress=progress)
    terminal.out.print(f"Wrote {path}", soft_wrap=True)


def _show(decoded: "DecodedRun") -> None:
    from rich.table import Table

    from decoder.recording import IDLE

    if not decoded.selections:
        terminal.out.print(f"Scored {len(decoded.flashes)} flashes. --json prints the scores.")
        return
    table = Table("Selection", "Symbol", "Target", "Probability", "Seconds", "Shown", box=None)
    right = []
    for decision in decoded.selections:
        symbol, target = decision.symbol or IDLE, decoded.targets.get(decision.selection)
        numbers = f"{decision.probability:.3f}", f"{decision.seconds:.2f}", f"{decision.shown:.2f}"
        table.add_row(str(decision.selection), symbol, target or "n/a", *numbers)
        if target not in (None, IDLE):
            right.append(symbol == target)
    terminal.out.print(table)
    terminal.out.print(f"Text: {decoded.text}", soft_wrap=True)
    if right:
        terminal.out.print(f"{sum(right)} of {len(right)} cued symbols are right.")
