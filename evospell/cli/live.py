"""The commands that drive a screen and an amplifier: demo, run, check and delay."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from evospell.cli.flags import AsJson, flags
from evospell.cli.terminal import err, out, print_json
from evospell.visits import RunOptions, run_study

if TYPE_CHECKING:
    from sessions.live.operator import Operator

_DEMOS = sorted(file.name.removesuffix(".yaml") for file in (files("assets") / "demos").iterdir())

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.yaml", help="A study file, as init writes it.")]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window.")]


def demo(
    paradigm: Annotated[str, typer.Option(help=f"One of: {', '.join(_DEMOS)}.")] = "rowcol",
    participants: Annotated[int, typer.Option(min=1, max=8, help="How many spell together.")] = 1,
    headless: Headless = False,
    dataset: Annotated[Path, typer.Option("--out", metavar="DATASET", help="Where to record.")] = Path(
        "evospell-demo"
    ),
    as_json: AsJson = False,
) -> None:
    """Calibrate and spell with a simulated participant. The window flashes."""
    from evospell.analysis.report import report_visit
    from evospell.cli.operator import TerminalOperator
    from sessions.live.demo import demo_study
    from sessions.live.visit import run_visit
    from sessions.performance import Performance, correct_characters

    study = demo_study(paradigm, participants, dataset)
    subjects = [f"{number:02}" for number in range(1, participants + 1)]
    with TerminalOperator() as operator:
        visit = run_visit(
            study, subjects, headless=headless, restart=True, operator=operator, report=report_visit
        )
    assert study.spelling
    target = study.spelling.text[0]
    result = visit.spelling[0] if visit.spelling else Performance().result("")
    accuracy = correct_characters(target, result["text"]) / len(target)
    if as_json:
        summary = {"target": target, "spelled": result["text"], "accuracy": accuracy, "itr": result["itr"]}
        print_json(summary | {"dataset": str(visit.dataset), "simulated": True})
    else:
        out.print(
            f"Target {target}, spelled {result['text']}: {accuracy:.0%} right, {result['itr']:.1f} bits/min"
        )
        out.print(f"This was a simulation. The BIDS dataset is in {visit.dataset}", soft_wrap=True)


@flags
def run(
    study_file: StudyFile,
    subjects: Annotated[list[str], typer.Option("--subject", help="One for each source, in order.")],
    *,
    options: RunOptions,
    remote: Annotated[Path | None, typer.Option(hidden=True)] = None,  # how the console steers a run
) -> None:
    """Calibrate, train and spell, recording every block to BIDS."""
    from sessions.messages.news import Failed, Finished

    with _operator(remote) as operator:
        try:
            visit = run_study(study_file, subjects, options, operator)
        except Exception as error:
            operator.tell(Failed(str(error)))
            raise
    ending = "Done." if visit.completed else "Stopped. The same command goes on from here."
    report = str(visit.report) if visit.report else None
    operator.tell(Finished(f"{ending} The dataset is in {visit.dataset}", report))


def _operator(remote: Path | None) -> AbstractContextManager["Operator"]:
    from evospell.cli.operator import TerminalOperator
    from sessions.live.remote import RemoteOperator

    return nullcontext(RemoteOperator(remote)) if remote else TerminalOperator()


def check(study_file: StudyFile, headless: Headless = False, as_json: AsJson = False) -> None:
    """Check the screen, the amplifier and each electrode. Exits with 1 if any is unfit."""
    from rich.table import Table

    from evospell.cli.operator import TerminalOperator, signal_check_lines
    from sessions.live.signal_check import check_study
    from sessions.study.reading import load_study

    with TerminalOperator() as operator:
        signal_check = check_study(load_study(study_file), operator, headless=headless)
    if as_json:
        print_json(asdict(signal_check))
    else:
        for quality in filter(None, signal_check.quality):
            table = Table("Electrode", "µV RMS", "Mains µV", "State", box=None)
            for channel in quality.channels:
                table.add_row(
                    channel.name, f"{channel.rms:.1f}", f"{channel.hum:.1f}", channel.problem or "fit"
                )
            out.print(table)
        out.print("\n".join(signal_check_lines(signal_check)), soft_wrap=True)
    err.print(
        "Not fit: mend what is named above, and check again." if signal_check.problems else "All is fit."
    )
    raise typer.Exit(bool(signal_check.problems))


def delay(
    study_file: StudyFile,
    channel: Annotated[str, typer.Option(help="The light sensor's channel.")] = "photodiode",
    flashes: Annotated[int, typer.Option(min=10, max=1000)] = 50,
    headless: Headless = False,
) -> None:
    """Measure the delay from marker to light with a photodiode, and correct later runs for it."""
    from evospell.cli.operator import TerminalOperator
    from sessions.live.photodiode import measure_delays
    from sessions.study.reading import load_study

    with TerminalOperator() as operator:
        delays = measure_delays(load_study(study_file), channel, flashes, operator, headless=headless)
    delays.save(study_file)
    for number, found in enumerate(delays.sources, 1):
        if found:
            figures = f"mean {found.mean * 1000:.1f} ms, SD {found.spread * 1000:.1f} ms"
            out.print(f"Source {number} ({found.source}): {figures}, over {found.flashes} flashes")
        else:
            out.print(f"Source {number} has no {channel} channel, and stays uncorrected.")
    out.print(f"Stored in {delays.path_for(study_file)}. This study's runs now use it.", soft_wrap=True)
