"""A script in the operator's place."""

from typing import Any

from decoder.cross_validation import CrossValidation
from decoder.notes import SIMULATED_RUNS
from sessions.live.operator import Operator


class ScriptOperator(Operator):
    """Keeps the news that bears on the results."""

    def __init__(self) -> None:
        self.notes: list[str | None] = []

    def tell(self, kind: str, **fields: Any) -> None:
        if kind == "alert":
            self.notes.append(fields["message"])
        elif kind == "check":
            self.notes += fields["problems"]
            self.notes += [SIMULATED_RUNS] * any(source["simulated"] for source in fields["sources"])
        elif kind == "verdict":
            self.notes += [CrossValidation(bad_channels=fields["bad_channels"]).left_out(), fields["warning"]]
