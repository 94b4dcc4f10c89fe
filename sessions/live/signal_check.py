"""Are the screen, the amplifiers and the electrodes fit for a participant?"""

from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from sessions.errors import SessionError
from sessions.live.controller import SessionController
from sessions.live.operator import Operator
from sessions.live.supervisor import Stopped
from sessions.logs import scratch_log
from sessions.study.plan import plan_blocks
from sessions.study.settings import Study


@dataclass(frozen=True)
class SignalCheck:
    screen: dict[str, Any]  # its timing and notes
    sources: list[dict[str, Any]]
    quality: list[dict[str, Any] | None]  # of each source; None where no data came

    @property
    def problems(self) -> list[str]:
        """Each fault with its remedy."""
        lines = []
        for number, (source, quality) in enumerate(zip(self.sources, self.quality, strict=True), 1):
            who = f"Source {number}: " if len(self.sources) > 1 else ""
            if quality is None:
                lines.append(
                    f"{who}{source['name']} sends no data. Check its power, its cable and its range."
                )
            else:
                lines += [who + problem for problem in quality_problems(quality)]
        return lines

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "problems": self.problems}


def quality_problems(quality: dict[str, Any]) -> list[str]:
    faults: dict[str, list[str]] = {}
    for channel in quality["channels"]:
        if channel["problem"]:
            faults.setdefault(f"{channel['problem']}. {channel['remedy']}", []).append(channel["name"])
    electrodes = [f"{', '.join(names)}: {fault}" for fault, names in faults.items()]
    return [finding["message"] for finding in quality["findings"]] + electrodes


def check_signals(controller: SessionController) -> SignalCheck:
    return SignalCheck(controller.screen, controller.sources, controller.signal_quality())


def check_study(study: Study, operator: Operator, *, headless: bool = False) -> SignalCheck:
    plan_blocks(study, 0)  # refuses text that cannot be spelt
    labels = tuple(str(number) for number in range(1, len(study.source) + 1))
    controller = SessionController(study, labels, operator, headless=headless)
    with scratch_log(), controller.supervisor, suppress(Stopped):
        controller.open([0.0] * len(labels), decoding=False)
        return check_signals(controller)
    raise SessionError("The check was stopped.")
