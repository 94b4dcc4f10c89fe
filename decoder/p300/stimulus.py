"""A flash."""

from dataclasses import dataclass

from decoder.recording import Stimulus


@dataclass(frozen=True)
class Flash(Stimulus):
    """Some of the symbols light up. A selection has many."""

    kind = "p300"
    event = "flash"
    columns = ("repetition",)

    attended: bool | None = None  # whether it lit the target; None when unknown

    @property
    def label(self) -> str | None:
        return None if self.attended is None else str(self.attended)


STIMULUS = Flash
