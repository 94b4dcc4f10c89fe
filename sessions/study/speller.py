"""What a study asks of the live speller."""

from dataclasses import dataclass
from typing import Any, Self

from decoder.evidence.options import LanguageOptions, SpellerOptions
from paradigms.kinds import kind_of
from sessions.study.settings import SpellingSettings, Study

COMPLETIONS_LANGUAGE = "en"  # where a study with completions names no words


@dataclass(frozen=True)
class SpellerSetup:
    options: SpellerOptions
    prior: LanguageOptions
    completions: int
    alphabet: tuple[str, ...]  # what the cells narrow down, if they do
    steered: bool  # whether the flashes follow the posterior

    @classmethod
    def of(cls, study: Study) -> Self:
        spelling = study.spelling or SpellingSettings()
        free = not spelling.text and not study.replay
        given = spelling.model_dump() | {"idle": free if spelling.idle is None else spelling.idle}
        completions = 0 if study.replay else study.paradigm.completions
        if completions and not (spelling.language or spelling.corpus):
            given["language"] = COMPLETIONS_LANGUAGE
        return cls(
            SpellerOptions(**{name: given[name] for name in SpellerOptions.model_fields}),
            LanguageOptions(**{name: given[name] for name in LanguageOptions.model_fields}),
            completions,
            () if study.replay else study.paradigm.alphabet,
            not study.replay and kind_of(study.paradigm).steered,
        )

    def for_sidecar(self) -> dict[str, Any]:
        """``decode`` and the report read these. Of a subject's own text it tells only that there was one."""
        aids = {
            "corpus": self.prior.corpus is not None,
            "completions": self.completions,
            "blocks": self.alphabet,
        }
        return self.options.model_dump() | self.prior.model_dump() | aids | {"early_evidence": True}
