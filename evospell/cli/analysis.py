"""The evaluate and report commands."""

from pathlib import Path
from typing import Annotated

from typer import Option

from evospell.cli import terminal
from evospell.cli.offline import Acquisition, Dataset, Markers, Pool, Session, Task
from sessions.errors import SessionError

_DECODER_HELP = "May be repeated. Parameters follow a colon, as in pca-cnn:pca=true,false."


def evaluate(
    dataset: Dataset,
    decoders: Annotated[list[str] | None, Option("--decoder", metavar="NAME", help=_DECODER_HELP)] = None,
    split: Annotated[str, Option(help="within-person, across-days or across-people.")] = "within-person",
    subjects: Annotated[list[str] | None, Option("--subject", help="Test only these people.")] = None,
    session: Session = None,
    task: Task = None,
    acquisition: Acquisition = None,
    markers: Markers = None,
    live_runs: Annotated[
        bool, Option("--live-runs", help="Also use runs whose selections a live decoder ended.")
    ] = False,
    channels: Annotated[str, Option(metavar="O1,Oz,O2", help="Use only these channels.")] = "",
    pool: Pool = None,
    pool_sizes: Annotated[str, Option(metavar="1,2,3", help="Compare car with random pools.")] = "",
    group_sizes: Annotated[str, Option(metavar="1,2,3", help="Fuse this many people.")] = "1",
    max_groups: Annotated[int, Option(help="The most groups to draw of each size.")] = 20,
    pause: Annotated[
        float | None, Option(help="Seconds between selections, for ITR. Default: 2.5, or 1 for SSVEP.")
    ] = None,
    shuffle_labels: Annotated[bool, Option("--shuffle-labels", help="A control: expect chance.")] = False,
    jobs: Annotated[int, Option(help="Processes to use; -1 for every core.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FOLDER", help="For tables and plots. Default: under derivatives.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Compare decoders on held-out data. Run it again to resume."""
    from evospell.analysis.evaluation import evaluate as evaluation
    from evospell.analysis.evaluation import files
    from evospell.analysis.evaluation.plan import Request
    from evospell.cli import result_tables

    request = Request(
        decoders=decoders or ["default"],
        split=split.strip().lower().replace("_", "-").replace(" ", "-"),
        subjects=subjects or [],
        session=session,
        task=task,
        acquisition=acquisition,
        markers=markers,
        live_runs=live_runs,
        channels=_items(channels),
        pool=pool,
        pool_sizes=_sizes(pool_sizes, "--pool-sizes"),
        group_sizes=_sizes(group_sizes, "--group-sizes") or [1],
        max_groups=max_groups,
        pause=pause,
        shuffle_labels=shuffle_labels,
    )
    folder = files.results_folder(dataset, out)
    if folder is None:
        terminal.err.print("The dataset is read-only, so nothing is saved. --out FOLDER keeps the results.")
    with terminal.progress() as report:
        cache = folder and folder / "cache"
        results = evaluation.evaluate(dataset, request, cache=cache, workers=jobs, dask=dask, progress=report)
    if as_json:
        terminal.print_json(files.as_json(results, request))
    for result in results:
        if not as_json:
            result_tables.show(result, request.split)
        for note in result.notes:
            terminal.err.print(note)
    if folder:
        files.save(results, request, folder)
        terminal.err.print(f"Tables and plots are in {folder}")


def report(
    dataset: Dataset,
    out: Annotated[Path | None, Option(metavar="FILE.html", help="Default: under derivatives.")] = None,
    subjects: Annotated[list[str] | None, Option("--subject", help="Report only on these people.")] = None,
    session: Session = None,
    task: Task = None,
    acquisition: Acquisition = None,
    markers: Markers = None,
) -> None:
    """Write one HTML file on responses, results, signal quality, timing and methods."""
    from evospell.analysis.report.writing import write_report

    with terminal.progress() as progress:
        path = write_report(
            dataset,
            out,
            subjects,
            session,
            task=task,
            acquisition=acquisition,
            markers=markers,
            progress=progress,
        )
    terminal.out.print(f"Wrote {path}", soft_wrap=True)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _sizes(text: str, flag: str) -> list[int]:
    if not all(item.isdecimal() for item in _items(text)):
        raise SessionError(f"{flag} takes whole numbers with commas between, such as 1,2,3, not {text!r}.")
    return sorted({int(item) for item in _items(text)})
