"""Everything that a study file can say."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    JsonValue,
    ValidationInfo,
    field_validator,
    model_validator,
)

from decoder.evidence.options import LanguageOptions, SpellerOptions
from hardware.lsl import Scope
from hardware.settings import SourceSettings
from paradigms.errors import ParadigmError
from paradigms.presets import load_paradigm
from paradigms.settings import ScreenSettings
from paradigms.spec import Paradigm
from sessions.bids.metadata import DatasetSettings
from sessions.errors import SessionError

FORMAT_VERSION = 1
LARGEST_GROUP = 8
FEWEST_SELECTIONS = 2  # of a calibration that stops early: one to fit on, and one to hold out
LONGEST_TEXT = 2000  # characters in a block: hours of spelling

_LONGEST = {"repetitions": 10_000, "window": 600}  # that a screen is asked to show
_YES, _NO = ("true", "yes", "on"), ("false", "no", "off", "none")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else () if value is None else [value]


def _switch(value: Any) -> Any:
    """A section is switched off by ``false``, and takes its defaults from ``true``."""
    word = str(value).lower()
    return None if word in _NO else {} if word in _YES else value


Texts = Annotated[
    tuple[Annotated[str, Field(min_length=1, max_length=LONGEST_TEXT)], ...], BeforeValidator(_as_list)
]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, str_strip_whitespace=True)


class ParadigmSettings(Paradigm):
    """A preset's name alone, or with any of its keys changed, or a whole layout of one's own."""

    preset: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _start_from_preset(cls, given: Any) -> Any:
        given = {"preset": given} if isinstance(given, str) else given
        if not isinstance(given, dict) or ("layout" in given and not given.get("preset")):
            return given
        try:
            preset = load_paradigm(str(given.get("preset") or "rowcol")).model_dump()
        except ParadigmError as error:
            raise ValueError(error) from error
        if "layout" in given:
            preset["alphabet"] = ()  # one's own symbols are meant as they are
        return preset | given


class CalibrationSettings(_Section):
    text: Texts = ()  # one a block; without any, the paradigm's blocks of random cues
    repetitions: int | None = Field(None, ge=1, le=10_000)
    stop_early: bool = False  # once more would gain little
    min_selections: int | None = Field(None, ge=FEWEST_SELECTIONS)
    max_selections: int | None = Field(None, ge=FEWEST_SELECTIONS)  # None: as planned

    @model_validator(mode="after")
    def _check_lengths(self) -> "CalibrationSettings":
        if (self.min_selections or self.max_selections) and not self.stop_early:
            raise ValueError(
                "min_selections and max_selections need 'stop_early: true'. Add it, or drop them"
            )
        return self

    @property
    def least(self) -> int:
        return self.min_selections or FEWEST_SELECTIONS


class SpellingSettings(_Section, LanguageOptions, SpellerOptions):
    text: Texts = ()  # one a block; without any, free spelling
    correct_errors: bool = True
    max_selections: int | None = Field(None, ge=1)
    idle: bool | None = None  # type: ignore[assignment]  # None: in free spelling only

    @field_validator(*_LONGEST)
    @classmethod
    def _check_length(cls, length: float | None, info: ValidationInfo) -> float | None:
        if length and length > (longest := _LONGEST[str(info.field_name)]):
            raise ValueError(f"should be less than or equal to {longest}; it is {length:g}")
        return length


class DecoderSettings(_Section):
    name: str = "default"  # or a plug-in's FILE.py
    params: dict[str, JsonValue] = {}
    model: Path | None = None  # an earlier model, in place of calibration; or "latest"
    accept_model: bool = False  # consent to one of another person, or of a simulation
    pool: Path | None = None

    @model_validator(mode="before")
    @classmethod
    def _accept_a_name(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given


class Study(_Section):
    version: int = Field(FORMAT_VERSION, ge=1)
    dataset: Path = Path("dataset")
    task: str | None = None
    seed: int | None = Field(None, ge=0)
    lsl: Scope = "local"
    paradigm: ParadigmSettings = Field(default_factory=lambda: ParadigmSettings.model_validate({}))
    screen: ScreenSettings = ScreenSettings()
    source: Annotated[tuple[SourceSettings, ...], BeforeValidator(_as_list)]
    calibration: Annotated[CalibrationSettings | None, BeforeValidator(_switch)] = CalibrationSettings()
    decoder: Annotated[DecoderSettings | None, BeforeValidator(_switch)] = DecoderSettings()
    spelling: Annotated[SpellingSettings | None, BeforeValidator(_switch)] = SpellingSettings()
    about: DatasetSettings = DatasetSettings()
    participants: dict[str, dict[str, str | None]] = {}

    @property
    def replay(self) -> Path | None:
        return self.source[0].replay

    def mains(self, subject_index: int) -> float | None:
        return self.source[subject_index].mains or self.about.mains

    def with_decoder(
        self,
        name: str | None,
        model: Path | None,
        *,
        params: dict[str, Any] | None = None,
        record_only: bool = False,
        accept_model: bool = False,
    ) -> "Study":
        """The study as the command line's options change it."""
        given = {"name": name, "model": model and model.absolute()}
        changes: dict[str, Any] = {key: value for key, value in given.items() if value}
        if params:
            changes["params"] = (self.decoder.params if self.decoder else {}) | params
        if record_only and changes:
            raise SessionError(
                "--record-only decodes nothing. Leave it out, or leave out --model and --decoder."
            )
        decoder = (self.decoder or DecoderSettings()).model_copy(update=changes) if changes else self.decoder
        if decoder and accept_model:
            decoder = decoder.model_copy(update={"accept_model": True})
        return self.model_copy(update={"decoder": None if record_only else decoder})

    @field_validator("source")
    @classmethod
    def _check_group(cls, sources: tuple[SourceSettings, ...]) -> tuple[SourceSettings, ...]:
        if not 1 <= len(sources) <= LARGEST_GROUP:
            raise ValueError(f"give one source a person, 1 to {LARGEST_GROUP} in all, not {len(sources)}")
        if len(sources) > 1 and any(source.replay for source in sources):
            raise ValueError("a replay is of one person. Decode a recorded group with evospell decode")
        if any(sources.count(source) > 1 for source in sources if not source.simulated):
            raise ValueError("two people have the same amplifier. Give each its own port, address or stream")
        return sources
