"""The ``import`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from evospell.cli import terminal
from evospell.cli.flags import flags
from evospell.importers.options import ImportOptions

if TYPE_CHECKING:
    from sessions.bids.reading import RunFile


@flags
def import_command(
    file: Annotated[str, Argument(help="The recording, or moabb:NAME for one of MOABB's datasets.")],
    out: Annotated[Path, Option(metavar="DATASET", help="The BIDS dataset to add to. It is made if new.")],
    subject: Annotated[str, Option(help="The participant's label; with MOABB, their number there.")],
    options: ImportOptions,
) -> None:
    """Add a recording from BCI2000, XDF, OpenBCI, BrainFlow, MOABB, EDF, CSV and others to a BIDS dataset."""
    from evospell.importers.importing import import_file, import_notes
    from sessions.bids.dataset import finish_writes

    told = set()
    for stored in import_file(file, out, subject, options):
        terminal.out.print(_summary(stored), soft_wrap=True)
        for note in import_notes(stored):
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
