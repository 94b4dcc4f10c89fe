"""The options of spelling. The keys of a study, and the flags and arguments of decode, derive from these."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field

Fusion = Literal["evidence", "vote"]
FUSIONS: tuple[Fusion, ...] = get_args(Fusion)
FIXED_LENGTHS = ("repetitions", "window")  # each kind of stimulus takes one of these options

AS_LIVE = "as live"  # marks an option that, for a run that was spelt live, defaults to what was used then


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class SpellerOptions(Options):
    """How the speller stops, abstains, learns and fuses a group."""

    repetitions: int | None = Field(
        None, ge=1, description="Use this many rounds of flashes, not dynamic stopping."
    )
    window: float | None = Field(
        None, ge=0.05, description="Use this many seconds of a trial, not dynamic stopping."
    )
    threshold: Annotated[float | None, AS_LIVE] = Field(
        None, gt=0, le=1, description="The posterior to stop at; 1 never stops early. Default: the decoder's."
    )
    idle: bool = Field(False, description="Abstain when nothing is attended.")
    adapt: Annotated[bool, AS_LIVE] = Field(
        False, description="Let the model go on learning from its decisions."
    )
    fusion: Annotated[Fusion, AS_LIVE] = Field(
        "evidence", description="How a group decides: evidence (default) or vote."
    )

    @property
    def dynamic(self) -> bool:
        return all(getattr(self, name) is None for name in FIXED_LENGTHS)


class LanguageOptions(Options):
    """Where the prior over symbols comes from."""

    language: str | None = Field(None, description="Use this language's prior, such as en.")
    corpus: Path | None = Field(None, description="Use a prior built from this text file.")
