"""A paradigm as plain data: its layout, the settings of every kind of stimulus, and its pauses."""

from typing import TYPE_CHECKING, Literal

from pydantic import create_model

from paradigms.kinds import KINDS
from paradigms.layout import Count, Layout, Seconds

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
