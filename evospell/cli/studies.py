"""The commands around a study: init, list and recover."""

from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from evospell.cli.terminal import out
from sessions.errors import SessionError


def init(
    folder: Annotated[Path, typer.Argument(help="Where study.yaml goes, or a file name in .yaml.")] = Path(),
    amplifier: Annotated[
        str, typer.Option(help="simulated, cyton, cyton-daisy, ganglion, unicorn, muse or lsl.")
    ] = "simulated",
) -> None:
    """Write a commented study file to edit."""
    shipped = {file.name.removesuffix(".yaml"): file for file in (files("assets") / "studies").iterdir()}
    if amplifier.lower() not in shipped:
        raise SessionError(
            f"There is no study file for {amplifier!r}. Choose from: {', '.join(sorted(shipped))}."
        )
    path = folder if folder.suffix.lower() in (".yaml", ".yml") else folder / "study.yaml"
    if path.exists():
        raise SessionError(f"{path} exists, and is left as it is. Give another folder.")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(shipped[amplifier.lower()].read_bytes())
    out.print(f"Wrote {path}. Edit it, then:", soft_wrap=True)
    typed = f'"{path}"' if " " in str(path) else path
    out.print(f"  evospell check {typed}\n  evospell run {typed} --subject 01", soft_wrap=True)


class Listing(StrEnum):
    boards = "boards"
    decoders = "decoders"
    paradigms = "paradigms"


def list_choices(what: Listing) -> None:
    """List the boards, decoders or paradigms."""
    rows = {Listing.boards: _boards, Listing.decoders: _decoders, Listing.paradigms: _paradigms}[what]()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:  # plain columns: a narrow terminal must not cut a name short
        out.print("  ".join(map(str.ljust, row, widths)).rstrip(), soft_wrap=True)


def _boards() -> list[tuple[str, ...]]:
    from hardware.boards import list_boards

    rows = [
        (
            board.name,
            f"{board.rate:g}" if board.rate else "–",
            str(len(board.channels) or "–"),
            board.link,
            ", ".join(board.needs),
        )
        for board in list_boards()
    ]
    return [("Board", "Hz", "Channels", "Link", "Needs"), *rows]


def _decoders() -> list[tuple[str, ...]]:
    from decoder.plugins.plugin import installed_plugins
    from decoder.registry import DECODERS

    rows = [
        (
            f"{name} (default)" if name == entry.kind else name,
            entry.kind,
            "deep" if entry.needs_deep else "",
            entry.summary,
        )
        for name, entry in DECODERS.items()
    ]
    installed = [
        (name, "", "", f"A plug-in, from {plugin.target}")
        for name, plugin in installed_plugins().items()
        if name not in ("default", *DECODERS)
    ]
    return [("Decoder", "For", "Extra", "What it is"), *sorted(rows, key=lambda row: row[1]), *installed]


def _paradigms() -> list[tuple[str, ...]]:
    from paradigms.presets import load_paradigm, preset_names

    return [("Paradigm", "What it is"), *((name, load_paradigm(name).summary) for name in preset_names())]


def recover(dataset: Annotated[Path, typer.Argument(help="The BIDS dataset.")]) -> None:
    """Turn the journals of interrupted runs into BIDS runs. Safe to repeat."""
    from sessions.journal import saving

    if not dataset.is_dir():
        raise SessionError(f"There is no folder {dataset}. Give the 'dataset' folder of the study file.")
    recovery = saving.recover(dataset)
    for run in recovery.runs:
        out.print(f"Recovered {run.name}")
    if recovery.in_use:
        out.print(f"Left alone: {recovery.in_use} journal(s) that a live run is still writing.")
    if recovery.problems:
        raise SessionError("\n".join(recovery.problems))
    if not recovery.runs:
        out.print("There is nothing to recover.")
