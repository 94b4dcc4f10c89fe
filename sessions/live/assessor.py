"""The assessor process: judges from the disk whether a calibration has enough. Nothing depends on it."""

import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from threadpoolctl import threadpool_limits

from decoder.errors import DecoderError
from decoder.recording import Recording
from decoder.sufficiency import assess_calibration
from decoder.training import held_out_scores
from sessions.bids.loading import load
from sessions.bids.reading import RunFile
from sessions.journal.so_far import recording_so_far
from sessions.live.workers import Pipe, serve
from sessions.logs import log
from sessions.messages.assessor import ASSESSOR_COMMANDS, AssessCalibration, AssessorCommand, OpenAssessor
from sessions.messages.facts import EarlyEnd

JOURNAL_SECONDS = 3.0  # for a selection's last marker to reach the journal
POLL_SECONDS = 0.1

if sys.platform == "win32":
    _LOW_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS
else:
    _LOW_PRIORITY = 10


def assess(dataset: Path, request: AssessCalibration) -> EarlyEnd | None:
    verdicts = []
    for paths, journal in zip(request.runs, request.journals, strict=True):
        if not (current := _await_journal(journal, request.done)):
            return None
        stored = (load(RunFile(dataset, path)) for path in paths)
        runs = [run for run in (*stored, current) if run.labelled]
        try:
            verdict = assess_calibration(*held_out_scores(runs))
        except DecoderError as error:  # too little EEG so far, or none of use
            log.info("Subject %s: %s", current.signal.subject, error)
            return None
        log.info("Subject %s: %s", current.signal.subject, verdict)
        if not verdict.enough:
            return None
        verdicts.append(verdict)
    return {
        "selections": sum(len({stimulus.selection for stimulus in run.stimuli}) for run in runs),
        "auc": [round(verdict.auc, 3) for verdict in verdicts],
        "expected_gain": [round(verdict.gain, 3) for verdict in verdicts],
    }


def _await_journal(journal: Path, done: int) -> Recording | None:
    deadline = time.monotonic() + JOURNAL_SECONDS
    while not (recording := recording_so_far(journal, done)) and time.monotonic() < deadline:
        time.sleep(POLL_SECONDS)
    return recording


def work(pipe: Pipe[AssessorCommand]) -> None:
    with suppress(psutil.Error, OSError):
        psutil.Process().nice(_LOW_PRIORITY)  # the presenter and the recorder come first
    opening = pipe.expect(OpenAssessor)
    pipe.answer(opening, None)
    with threadpool_limits(1):
        while request := pipe.expect(AssessCalibration):
            pipe.answer(request, assess(opening.dataset, request))


if __name__ == "__main__":
    serve(work, ASSESSOR_COMMANDS)
