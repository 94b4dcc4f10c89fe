"""Measures the delay from marker to light, through the same processes as a run."""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from hardware.photodiode import measure_delay
from hardware.sources.base import SourceInfo
from sessions.errors import SessionError
from sessions.journal.files import read_journal
from sessions.live.controller import SessionController
from sessions.live.operator import Operator
from sessions.live.signal_check import check_signals
from sessions.live.supervisor import Stopped
from sessions.logs import scratch_log
from sessions.messages.markers import is_stimulus
from sessions.study.delays import SourceDelay, StoredDelays
from sessions.study.plan import Block
from sessions.study.settings import ParadigmSettings, Study

# Slow enough that a sensor's edge cannot be taken for its neighbour's
_PATCH_TEST = {"layout": "+ x", "order": "sequential", "flash": 0.1, "gap": 0.3, "pause": 1, "cue_lead": 0}


def measure_delays(
    study: Study, channel: str, flashes: int, operator: Operator, *, headless: bool = False
) -> StoredDelays:
    paradigm = ParadigmSettings.model_validate(_PATCH_TEST | {"repetitions": (flashes + 1) // 2})
    screen = study.screen.model_copy(update={"photodiode": True})
    test = study.model_copy(update={"paradigm": paradigm, "screen": screen, "calibration": None})
    labels = tuple(str(number) for number in range(1, len(study.source) + 1))
    controller = SessionController(test, labels, operator, headless=headless)
    with tempfile.TemporaryDirectory() as scratch:
        journals = [Path(scratch) / label for label in labels]
        completed = False
        with scratch_log(), controller.supervisor, suppress(Stopped):
            controller.open([0.0] * len(labels), decoding=False)
            _check_sensor(controller, channel)
            controller.warn_of_flicker()
            controller.instruct("Fix the light sensor over the patch that will flash at the left edge.")
            headers = [{"channels": source.channels} for source in controller.sources]
            completed = controller.record(Block("calibration", ("+",)), journals, headers)["completed"]
        if not completed:
            raise SessionError("The measurement was stopped, so nothing is stored.")
        measured = [
            _measure(path, source, channel) for path, source in zip(journals, controller.sources, strict=True)
        ]
    return StoredDelays(refresh_rate=controller.screen.timing["refresh_rate"], sources=measured)


def _check_sensor(controller: SessionController, channel: str) -> None:
    names = [name for source in controller.sources for name in source.channels]
    if channel.casefold() not in map(str.casefold, names):
        raise SessionError(
            f"No source has a channel {channel!r}. Name the sensor's input under 'aux' in the study file, "
            f"and give it with --channel. The channels are: {', '.join(names)}."
        )
    signal_check = check_signals(controller)
    if None in signal_check.quality:
        raise SessionError("\n".join(signal_check.problems))


def _measure(folder: Path, source: SourceInfo, channel: str) -> SourceDelay | None:
    names = [name.casefold() for name in source.channels]
    journal = read_journal(folder)
    if journal is None or channel.casefold() not in names:
        return None
    flashes = [record["position"] for record in journal.markers if is_stimulus(record["marker"])]
    light = np.array(journal.data[names.index(channel.casefold())])
    delay = measure_delay(light, source.rate, np.array(flashes))
    return SourceDelay(source=source.name, rate=source.rate, **delay._asdict())
