"""The ``import`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from evospell.cli import terminal

if TYPE_CHECKING:
    from sessions.bids.reading import RunFile


def import_command(
    file: Annotated[str, Argument(help="The recording, or moabb:NAME for one of MOABB's datasets.")],
    out: Annotated[Path, Option(metavar="DATASET", help="The BIDS dataset to add to. It is made if new.")],
    subject: Annotated[str, Option(help="The participant's label; with MOABB, their number there.")],
    run: Annotated[int | None, Option(min=0, help="The run number. Default: the next free one.")] = None,
    session: Annotated[str | None, Option(help="The session label.")] = None,
    task: Annotated[str | None, Option(help="The task label. Default: p300, ssvep or eeg.")] = None,
    unit: Annotated[str | None, Option(help="Of the file's numbers: V, mV, uV, nV, or µV per unit.")] = None,
    channels: Annotated[
        str,
        Option(help="The names of the EEG channels, or of all, in order, as in Fz,Cz,Pz; - leaves one out."),
    ] = "",
    eeg: Annotated[str, Option(help="Channels that are electrodes, whatever their name or type.")] = "",
    aux: Annotated[str, Option(help="Channels to store, but not as EEG.")] = "",
    mains: Annotated[float | None, Option(min=1, max=1000, help="The mains frequency in Hz.")] = None,
    markers: Annotated[Path | None, Option(metavar="TABLE", help="What the file's markers mean.")] = None,
    stream: Annotated[str | None, Option(help="XDF: the name or number of the EEG stream.")] = None,
    marker_streams: Annotated[
        list[str] | None,
        Option(
            "--marker-stream", metavar="NAME", help="Use only this stream or trigger line. May be repeated."
        ),
    ] = None,
    rate: Annotated[
        float | None, Option(min=10, max=100_000, help="Tables: the samples in a second.")
    ] = None,
    board: Annotated[str | None, Option(help="BrainFlow files: the board that recorded.")] = None,
) -> None:
    """Add a recording from BCI2000, XDF, OpenBCI, BrainFlow, MOABB, EDF, CSV and others to a BIDS dataset."""
    from evospell.importers.imported import ImportOptions
    from evospell.importers.importing import Destination, import_file
    from sessions.bids.dataset import finish_writes

    names = tuple(channels.replace(",", " ").split())
    electrodes, others = (tuple(filter(None, map(str.strip, text.split(",")))) for text in (eeg, aux))
    options = ImportOptions(
        unit=unit,
        channels=names,
        eeg=electrodes,
        aux=others,
        mains=mains,
        markers=markers,
        marker_streams=tuple(marker_streams or ()),
        stream=stream,
        rate=rate,
        board=board,
    )
    told = set()
    for stored in import_file(file, Destination(out, subject, session, task, run), options):
        terminal.out.print(_summary(stored), soft_wrap=True)
        for note in stored.sidecar()["evospell"]["imported"]["notes"]:
            if note not in told:
                terminal.err.print(f"Note: {note}")
                told.add(note)
    if held := finish_writes(out):
        terminal.err.print(f"Warning: {held}")


def _summary(run: "RunFile") -> str:
    from sessions.bids.events import GAP
    from sessions.bids.stimuli import stimuli_of

    sidecar, rows = run.sidecar(), run.events()
    stimuli = stimuli_of(rows)
    targets = {stimulus.selection: stimulus.target for stimulus in stimuli}
    parts = [
        f"{sidecar['EEGChannelCount']} EEG channels at {sidecar['SamplingFrequency']:g} Hz",
        f"{sidecar['RecordingDuration']:.1f} s",
        f"{len(stimuli)} stimuli",
    ]
    if gaps := [row["duration"] for row in rows if row["trial_type"] == GAP]:
        parts.append(f"{sum(gaps):.2f} s lost in {len(gaps)} gap{'s' * (len(gaps) > 1)}")
    if any(targets.values()):
        parts.append("targets " + " ".join(target or "?" for target in targets.values()))
    return f"Wrote {run.name}: {', '.join(parts)}"
