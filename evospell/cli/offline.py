"""The train and decode commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from evospell.cli import terminal
from sessions.errors import SessionError

if TYPE_CHECKING:
    from evospell.analysis.decoding import DecodedRun

Dataset = Annotated[Path, Argument(help="A BIDS dataset.", show_default=False)]
Subjects = Annotated[list[str], Option("--subject", help="The subject's label. Give several for a group.")]
Session = Annotated[str | None, Option(help="The session, where there are several.")]
Task = Annotated[str | None, Option(help="The task, where there are several.")]
Acquisition = Annotated[
    str | None, Option("--acquisition", "--acq", help="The acq- label, where there are several.")
]
Markers = Annotated[Path | None, Option(metavar="TABLE", help="What the events of others' runs mean.")]
Pool = Annotated[Path | None, Option(metavar="DATASET", help="Other people's calibrations to start from.")]


def train(
    dataset: Dataset,
    subjects: Subjects,
    out: Annotated[Path, Option(metavar="MODEL", help="The model file to write.")],
    runs: Annotated[
        list[int] | None,
        Option("--run", help="A run to train on; may be repeated. Default: all labelled runs."),
    ] = None,
    decoder: Annotated[
        str, Option(metavar="NAME", help="See: evospell list decoders. Parameters follow a colon.")
    ] = "default",
    pool: Pool = None,
    session: Session = None,
    task: Task = None,
    acquisition: Acquisition = None,
    markers: Markers = None,
) -> None:
    """Train a decoder on recorded runs, and say how good it is."""
    from evospell.analysis.evaluation.variants import parse_variants
    from evospell.analysis.training import train_model

    variant, *others = parse_variants(decoder)
    if others:
        raise SessionError(f"A model is one decoder. Give each parameter one value, as in {variant.label}.")
    replaces = out.exists()
    with terminal.progress() as report:
        model = train_model(
            dataset,
            subjects,
            runs=runs,
            session=session,
            task=task,
            acquisition=acquisition,
            markers=markers,
            decoder=variant.name,
            params=dict(variant.params),
            pool=pool,
            out=out,
            progress=report,
            tell=terminal.err.print,
        )
    simulated = " (SIMULATION)" if model.simulated else ""
    lines = [
        f"Trained {model.decoder} on {', '.join(model.runs)}{simulated}.",
        f"Pool: subject {', '.join(model.pool)}, on {', '.join(model.pipelines[0].channels)}."
        if model.pool
        else "",
        model.cross_validation.describe(),
        f"Saved {out}" + (", in place of the earlier model." if replaces else ""),
    ]
    terminal.out.print("\n".join(filter(None, lines)), soft_wrap=True)


def decode(
    dataset: Dataset,
    subjects: Subjects,
    run: Annotated[int, Option(help="The run to decode.")],
    model: Annotated[Path | None, Option(help="From train. Without it, no calibration is needed.")] = None,
    repetitions: Annotated[
        int | None, Option(help="P300: use this many rounds, not dynamic stopping.")
    ] = None,
    window: Annotated[
        float | None, Option(help="SSVEP: use this many seconds, not dynamic stopping.")
    ] = None,
    threshold: Annotated[
        float | None, Option(help="The posterior to stop at. Default: the decoder's.")
    ] = None,
    language: Annotated[str | None, Option(help="Use this language's prior, such as en.")] = None,
    corpus: Annotated[Path | None, Option(help="Use a prior built from this text file.")] = None,
    idle: Annotated[bool, Option("--idle", help="Abstain when nothing is attended.")] = False,
    adapt: Annotated[bool | None, Option(help="Let the model go on learning from its decisions.")] = None,
    fusion: Annotated[str | None, Option(help="How a group decides: evidence (default) or vote.")] = None,
    pool: Pool = None,
    session: Session = None,
    task: Task = None,
    acquisition: Acquisition = None,
    markers: Markers = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Spell a recorded run, through the same code as a live one."""
    from evospell.analysis.decoding import decode_run

    with terminal.progress() as report:
        decoded = decode_run(
            dataset,
            subjects,
            run,
            model=model,
            session=session,
            task=task,
            acquisition=acquisition,
            markers=markers,
            repetitions=repetitions,
            window=window,
            threshold=threshold,
            idle=idle,
            adapt=adapt,
            fusion=fusion,
            language=language,
            corpus=corpus,
            pool=pool,
            progress=report,
        )
    for note in decoded.notes:
        terminal.err.print(note)
    if as_json:
        terminal.print_json(decoded.to_json())
    else:
        _show(decoded)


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
