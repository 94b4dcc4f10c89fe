"""The options of train, decode, evaluate and report."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import ConfigDict, Field, PositiveInt, field_validator

from decoder.evidence.options import LanguageOptions, Options, SpellerOptions
from evospell.options import Flag, Several

Pool = Annotated[
    Path | None, Flag(metavar="DATASET"), Field(description="Other people's calibrations to start from.")
]
Sizes = Annotated[Several[PositiveInt], Flag(metavar="1,2,3", commas=True)]
_DECODER = "A name from 'evospell list decoders', or a plug-in's FILE.py. Parameters follow a colon"


class RunChoice(Options):
    """Which of a dataset's runs are meant, and what their events mean."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    session: str | None = Field(None, description="The session, where there are several.")
    task: str | None = Field(None, description="The task, where there are several.")
    acquisition: Annotated[str | None, Flag(("--acquisition", "--acq"))] = Field(
        None, description="The acq- label, where there are several."
    )
    markers: Annotated[Path | None, Flag(metavar="TABLE")] = Field(
        None, description="What the events of others' runs mean."
    )

    @property
    def narrowing(self) -> dict[str, Any]:
        """As ``find_runs`` takes it."""
        return {name: getattr(self, name) for name in RunChoice.model_fields}


class TrainOptions(RunChoice):
    runs: Annotated[Several[int], Flag(("--run",))] = Field(
        (), description="The runs to train on; the flag may be repeated. Default: all labelled runs."
    )
    decoder: Annotated[Any, Flag(metavar="NAME")] = Field("default", description=f"{_DECODER}.")
    params: Annotated[dict[str, Any] | None, Flag(python_only=True)] = Field(
        None, description="The decoder's parameters."
    )
    pool: Pool = None


class DecodeOptions(RunChoice, LanguageOptions, SpellerOptions):
    model: Path | None = Field(None, description="From train. Without it, no calibration is needed.")
    decoder: Annotated[Any, Flag(metavar="FILE.py")] = Field(
        None, description="The plug-in that trained the model, if one did."
    )
    save_model: Annotated[Path | None, Flag(metavar="MODEL")] = Field(
        None, description="With adapt, write the model to this file, with what it has learnt."
    )
    pool: Pool = None


class EvaluateOptions(RunChoice):
    decoders: Annotated[tuple[Any, ...], Flag(("--decoder",), "NAME")] = Field(
        ("default",), description=f"{_DECODER}, as in pca-cnn:pca=true,false. The flag may be repeated."
    )
    split: str = Field("within-person", description="within-person, across-days or across-people.")
    subjects: Annotated[Several[str], Flag(("--subject",))] = Field((), description="Test only these people.")
    live_runs: bool = Field(False, description="Also use runs whose selections a live decoder ended.")
    channels: Annotated[Several[str], Flag(metavar="O1,Oz,O2", commas=True)] = Field(
        (), description="Use only these channels."
    )
    pool: Pool = None
    pool_sizes: Sizes = Field((), description="Compare car with random pools of these sizes.")
    group_sizes: Sizes = Field((1,), description="Fuse this many people. Default: 1.")
    max_groups: PositiveInt = Field(20, description="The most groups to draw of each size.")
    pause: float | None = Field(
        None, ge=0, description="Seconds between selections, for ITR. Default: 2.5 for P300, else 1."
    )
    shuffle_labels: bool = Field(False, description="A control: expect chance.")
    jobs: int = Field(1, description="Processes to use; -1 for every core.")
    dask: Annotated[str | None, Flag(metavar="ADDRESS")] = Field(
        None, description="Run on this Dask scheduler."
    )
    out: Annotated[Path | None, Flag(metavar="FOLDER")] = Field(
        None, description="For tables and plots. The command's default is under the dataset's derivatives."
    )

    @field_validator("decoders", mode="before")
    @classmethod
    def _list_decoders(cls, given: Any) -> Any:
        """A dictionary gives each its name."""
        if isinstance(given, dict):
            return tuple(given.items())
        return tuple(given) if isinstance(given, list | tuple | set) else (given,)

    @field_validator("split")
    @classmethod
    def _tidy_split(cls, split: str) -> str:
        return split.strip().lower().replace("_", "-").replace(" ", "-")

    @field_validator("pool_sizes", "group_sizes")
    @classmethod
    def _sort_sizes(cls, sizes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(sizes)))


class ReportOptions(RunChoice):
    out: Annotated[Path | None, Flag(metavar="FILE.html")] = Field(
        None, description="The file to write. Default: under the dataset's derivatives."
    )
    subjects: Annotated[Several[str], Flag(("--subject",))] = Field(
        (), description="Report only on these people."
    )
