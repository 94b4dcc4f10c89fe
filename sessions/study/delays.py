"""The measured delay from marker to light, stored beside its study file."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hardware.sources.base import SourceInfo
from sessions import disk
from sessions.errors import SessionError
from sessions.text_files import read_text

FORMAT_VERSION = 1
REFRESH_TOLERANCE = 0.02


class SourceDelay(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    source: str
    rate: float
    mean: float = Field(ge=-1, le=1, strict=True)  # seconds
    spread: float
    flashes: int


class StoredDelays(BaseModel):
    format_version: int = Field(FORMAT_VERSION, le=FORMAT_VERSION)
    refresh_rate: float = Field(gt=0)
    sources: list[SourceDelay | None]  # None for an amplifier with no sensor

    @staticmethod
    def path_for(study_file: Path) -> Path:
        return study_file.with_suffix(".delay.json")

    @classmethod
    def load(cls, study_file: Path) -> Self | None:
        if not (path := cls.path_for(study_file)).exists():
            return None
        try:
            return cls.model_validate_json(read_text(path))
        except ValidationError as error:
            raise SessionError(
                f"{path} is damaged, or from a newer evospell. Run evospell delay again, or delete it."
            ) from error

    def save(self, study_file: Path) -> None:
        with disk.replacing(self.path_for(study_file)) as draft:
            draft.write_text(json.dumps(self.model_dump(), indent=2) + "\n", encoding="utf-8")

    def means(self, subject_count: int) -> list[float]:
        known = [source.mean if source else 0.0 for source in self.sources]
        return [*known, *[0.0] * subject_count][:subject_count]

    def check(self, sources: Sequence[SourceInfo], refresh_rate: float) -> None:
        """A delay from other equipment would shift every marker without a sign."""
        same = len(sources) == len(self.sources) and all(
            stored is None or (stored.source, stored.rate) == (source.name, source.rate)
            for stored, source in zip(self.sources, sources, strict=True)
        )
        if not same or abs(refresh_rate / self.refresh_rate - 1) > REFRESH_TOLERANCE:
            raise SessionError(
                "The stored delay was measured with another amplifier or refresh rate. Measure again with "
                "evospell delay, or delete the .delay.json file beside the study."
            )
