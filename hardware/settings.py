"""The study file's description of one amplifier."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from hardware.units import microvolts_per

UNUSED = "-"  # in a montage: an input with no electrode on it

CONNECTION_KEYS = (
    "serial_port",
    "mac_address",
    "serial_number",
    "ip_address",
    "ip_port",
    "other_info",
    "timeout",
    "file",
)
_BOARDS_WITHOUT_ELECTRODES = ("synthetic", "playback")
_KEYS_OF_KIND = {
    "board": (*CONNECTION_KEYS, "master_board", "commands", "rate", "unit", "reconnect"),
    "stream": ("unit", "reconnect"),
    "replay": (),
    "simulated": (),
}


class SimulationSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    response: float = Field(1.0, ge=0, le=100, description="Scales the evoked responses; 0 switches them off")
    seed: int = Field(0, ge=0, description="Another seed is another person")
    text: str | None = Field(None, description="What they mean to type in free spelling")
    drift_ppm: float = Field(0.0, ge=-5000, le=5000, description="How fast the amplifier's clock runs")
    photodiode_delay: float | None = Field(
        None, ge=0, le=0.2, description="Adds a 'photodiode' channel that sees each stimulus this late (s)"
    )
    channel_count: int = Field(8, ge=1, le=256, description="Used unless 'channels' names them")
    rate: float = Field(250.0, ge=100, le=16000, description="Hz")


class SourceSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    board: str | None = Field(None, description="A BrainFlow board, as 'evospell list boards' names it")
    serial_port: str | None = Field(None, description="Such as COM3 or /dev/ttyUSB0")
    mac_address: str | None = None
    serial_number: str | None = None
    ip_address: str | None = None
    ip_port: int | None = Field(None, ge=1, le=65535)
    other_info: str | None = Field(None, description="Passed to BrainFlow as it is")
    timeout: int | None = Field(None, ge=1, le=600, description="Seconds to search for the board")
    file: Path | None = Field(None, description="The BrainFlow file that the playback board plays")
    master_board: str | None = Field(None, description="The board behind 'playback' or 'streaming'")
    commands: tuple[str, ...] = Field((), description="Sent to the board before it streams, such as gains")
    rate: float | None = Field(
        None, gt=0, description="Hz, where the board's differs from what BrainFlow reports"
    )

    stream: str | None = Field(None, description="The name of an LSL stream")
    stream_type: str | None = Field(None, description="The type of an LSL stream, such as EEG")
    stream_id: str | None = Field(None, description="Its source ID, where streams share a name")
    unit: str | None = Field(None, description="V, mV, uV, nV, or the microvolts in one step of the values")
    reconnect: Literal["ask", "auto"] | None = Field(
        None, description="auto takes a device that could be another person's without asking"
    )

    replay: Path | None = Field(None, description="A BIDS run to play in real time")
    simulated: SimulationSettings | None = None

    channels: tuple[str, ...] | None = Field(
        None, description="The electrode on each input, in order; '-' or null for an unused one"
    )
    eeg: tuple[str, ...] = Field((), description="Channels that are electrodes, whatever their name or type")
    aux: tuple[str, ...] = Field((), description="Channels that are recorded but are not EEG")
    mains: float | None = Field(None, ge=40, le=70, description="Hz")

    @property
    def kind(self) -> Literal["board", "stream", "replay", "simulated"]:
        if self.board:
            return "board"
        if self.replay:
            return "replay"
        return "simulated" if self.simulated else "stream"

    @property
    def needs_subject(self) -> bool:
        """Whether its EEG comes from someone who watches the screen now.

        EEG that needs nobody may still be real, as in a replay. Only ``SourceInfo.simulated`` tells.
        """
        if self.board:
            return not self.board.lower().startswith(_BOARDS_WITHOUT_ELECTRODES)
        return self.kind == "stream"

    @field_validator("simulated", mode="before")
    @classmethod
    def _accept_yes_or_no(cls, value: object) -> object:
        if isinstance(value, str) and value.lower() in ("true", "yes", "false", "no"):
            value = value.lower() in ("true", "yes")
        return ({} if value else None) if isinstance(value, bool) else value

    @field_validator("channels", "eeg", "aux", mode="before")
    @classmethod
    def _tidy_names(cls, value: object) -> object:
        names = value.split(",") if isinstance(value, str) else value
        if not isinstance(names, list | tuple):
            return value
        names = [UNUSED if name is None else str(name).strip() or UNUSED for name in names]
        used = [name.casefold() for name in names if name != UNUSED]
        if twice := [name for name in names if used.count(name.casefold()) > 1]:
            raise ValueError(f"{twice[0]} is named twice. Give each input its own name, or '-' if unused")
        return names

    @field_validator("commands", mode="before")
    @classmethod
    def _accept_one_command(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @field_validator("unit")
    @classmethod
    def _know_unit(cls, unit: str | None) -> str | None:
        if unit is not None and microvolts_per(unit) is None:
            raise ValueError(f"'{unit}' is no unit. Write V, mV, uV, nV, or the microvolts in one step")
        return unit

    @model_validator(mode="after")
    def _be_one_kind(self) -> Self:
        stream = self.stream or self.stream_type or self.stream_id
        if sum(bool(choice) for choice in (self.board, stream, self.replay, self.simulated)) != 1:
            raise ValueError("give exactly one of board, stream (or stream_type), replay and simulated")
        for key in _KEYS_OF_KIND["board"]:
            if getattr(self, key) and key not in _KEYS_OF_KIND[self.kind]:
                raise ValueError(f"{key} has no meaning with '{self.kind}'. Remove it")
        return self
