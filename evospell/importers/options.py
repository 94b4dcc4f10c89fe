"""The options of import."""

from pathlib import Path
from typing import Annotated

from pydantic import ConfigDict, Field, field_validator

from decoder.evidence.options import Options
from evospell.options import Flag, Several

Names = Annotated[Several[str], Flag(commas=True)]


class ImportOptions(Options):
    """Where a file's runs go, and what it may not say for itself."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    run: int | None = Field(None, ge=0, description="The run number. Default: the next free one.")
    session: str | None = Field(None, description="The session label.")
    task: str | None = Field(None, description="The task label. Default: the kind of stimulus, or eeg.")
    unit: str | None = Field(None, description="Of the file's numbers: V, mV, uV, nV, or µV per unit.")
    channels: Names = Field(
        (),
        description="The names of the EEG channels, or of all, in order, as in Fz,Cz,Pz; - leaves one out.",
    )
    eeg: Names = Field((), description="Channels that are electrodes, whatever their name or type.")
    aux: Names = Field((), description="Channels to store, but not as EEG.")
    mains: float | None = Field(None, ge=1, le=1000, description="The mains frequency in Hz.")
    markers: Annotated[Path | None, Flag(metavar="TABLE")] = Field(
        None, description="What the file's markers mean."
    )
    stream: str | None = Field(None, description="XDF: the name or number of the EEG stream.")
    marker_streams: Annotated[Several[str], Flag(("--marker-stream",), "NAME")] = Field(
        (), description="Use only these streams or trigger lines. The flag may be repeated."
    )
    rate: float | None = Field(None, ge=10, le=100_000, description="Tables: the samples in a second.")
    board: str | None = Field(None, description="BrainFlow files: the board that recorded.")

    @field_validator("channels")
    @classmethod
    def _split_at_spaces(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(" ".join(names).split())
