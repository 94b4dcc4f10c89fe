"""c-VEP: one row for each trial, with the code of every symbol."""

from typing import ClassVar

from decoder.cvep.stimulus import CodeTrial
from sessions.bids.columns import NUMBER, SYMBOLS, Column
from sessions.bids.kinds.trials import TrialEvents


class CodeEvents(TrialEvents[CodeTrial]):
    stimulus_type = CodeTrial
    trial_types: ClassVar = {CodeTrial.event: "A c-VEP trial: every symbol follows its own binary code"}
    columns: ClassVar = {
        "codes": Column("One cycle of each symbol's code, in the order of symbols; 1 is bright", SYMBOLS),
        "bit_rate": Column("Bits of the codes in a second", NUMBER, "Hz"),
    }
    per_symbol = ("codes",)
    task_description = "c-VEP speller: symbols follow binary codes, and the participant looks at one."


KIND = CodeEvents()
