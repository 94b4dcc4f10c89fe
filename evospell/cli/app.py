"""Gathers the commands, and turns a user's mistake into a short message."""

import io
import sys
from typing import Annotated

import typer

from evospell.cli import analysis, console, doctor, importing, live, studies
from evospell.errors import Error, as_public_error

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"evospell {version('evospell')}")
        raise typer.Exit


@app.callback()
def _front_door(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A brain-computer speller for EEG labs: calibrate, spell online, record to BIDS."""


app.command()(live.demo)
app.command()(studies.init)
app.command()(live.check)
app.command()(live.run)
app.command()(analysis.train)
app.command()(analysis.decode)
app.command()(analysis.evaluate)
app.command()(analysis.report)
app.command("import")(importing.import_command)
app.command()(studies.recover)
app.command()(console.console)
app.command()(live.delay)
app.command()(doctor.doctor)
app.command("list")(studies.list_choices)


def _run_command() -> None:
    try:
        with as_public_error():
            app(prog_name="evospell")
    except Error:
        raise
    except Exception:
        from sessions.logs import scratch_log

        with as_public_error(), scratch_log():  # nobody expected it, and no log has it yet
            raise


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page lacks many symbols
    try:
        _run_command()
    except Error as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
