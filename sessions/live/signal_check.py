"""Are the screen, the amplifiers and the electrodes fit for a subject?"""

from contextlib import suppress

from hardware.quality_report import Quality
from sessions.errors import SessionError
from sessions.live.controller import SessionController
from sessions.live.operator import Operator
from sessions.live.supervisor import Stopped
from sessions.logs import scratch_log
from sessions.messages.news import SignalCheck
from sessions.study.plan import plan_blocks
from sessions.study.settings import Study


def quality_problems(quality: Quality) -> list[str]:
    """Each fault with its remedy."""
    faults: dict[str, list[str]] = {}
    for channel in quality.channels:
        if channel.problem:
            faults.setdefault(f"{channel.problem}. {channel.remedy}", []).append(channel.name)
    electrodes = [f"{', '.join(names)}: {fault}" for fault, names in faults.items()]
    return [finding.message for finding in quality.findings] + electrodes


def check_signals(controller: SessionController) -> SignalCheck:
    sources, qualities = controller.sources, controller.signal_quality()
    problems = []
    for number, (source, quality) in enumerate(zip(sources, qualities, strict=True), 1):
        who = f"Source {number}: " if len(sources) > 1 else ""
        silent = f"{source.name} sends no data. Check its power, its cable and its range."
        problems += [who + problem for problem in (quality_problems(quality) if quality else [silent])]
    return SignalCheck(controller.screen, sources, qualities, problems)


def check_study(study: Study, operator: Operator, *, headless: bool = False) -> SignalCheck:
    plan_blocks(study, 0)  # refuses text that cannot be spelt
    labels = tuple(str(number) for number in range(1, len(study.source) + 1))
    controller = SessionController(study, labels, operator, headless=headless)
    with scratch_log(), controller.supervisor, suppress(Stopped):
        controller.open([0.0] * len(labels), decoding=False)
        return check_signals(controller)
    raise SessionError("The check was stopped.")
