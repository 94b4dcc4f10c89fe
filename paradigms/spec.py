"""A paradigm as plain data: its layout, the settings of every kind of stimulus, and its pauses."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import create_model, model_validator

from paradigms.kinds import KINDS
from paradigms.layout import Count, Layout, Seconds
from paradigms.screen.squares import SquareLook

# A study file has one flat section for all kinds. Only a kind's own module reads its keys.
if TYPE_CHECKING:
    _KindName = str
    _KindSettings = Layout
else:
    _KindName = Literal[tuple(KINDS)]
    _KindSettings = create_model(
        "KindSettings", __base__=tuple(kind.settings_type for kind in reversed(KINDS.values()))
    )


class Paradigm(_KindSettings):
    """Everything that a preset or a study file says about the stimuli. Times are in seconds."""

    kind: _KindName = "p300"

    pause: Seconds = 2.5  # between selections
    cue_lead: Seconds = 1.75  # the end of the pause in which the cue shows
    selections_per_block: Count = 5
    blocks: Count = 2
    rest: Seconds = 20.0  # between blocks

    @model_validator(mode="after")
    def _check_contrast(self) -> Self:
        """Whoever lowers it for comfort must not be shown the full contrast all the same."""
        able = [name for name, kind in KINDS.items() if issubclass(kind.settings_type, SquareLook)]
        if isinstance(self, SquareLook) and self.contrast != 1 and self.kind not in able:
            raise ValueError(f"contrast needs kind: {' or '.join(able)}. Here, choose dimmer 'colors'")
        return self

    @model_validator(mode="after")
    def _check_stray_keys(self) -> Self:
        """Another kind's key would have no effect, as a `flicker` that was meant to set the `trial`."""
        own = KINDS[self.kind]
        for name, other in KINDS.items():
            if own.allows_stray_keys and other.allows_stray_keys:
                continue
            for key, field in other.settings_type.model_fields.items():
                if key not in own.settings_type.model_fields and getattr(self, key) != field.default:
                    raise ValueError(f"{key} needs kind: {name}. Remove it")
        return self
