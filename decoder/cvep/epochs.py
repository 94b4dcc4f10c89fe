"""Codes as epochs: trials whose classes are the codes that were shown."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np

from decoder.base import Decoder, Epochs, HeldOut
from decoder.cvep.light_sensor import copies_code
from decoder.cvep.plugin_base import CodePlugin
from decoder.cvep.stimulus import Codes, CodeTrial
from decoder.epoching import Labelled
from decoder.recording import Classes, Recording
from decoder.signal.leak_tests import ChannelEpochs
from decoder.stimulation import Stimulation
from decoder.trials.epochs import TrialEpoching


class CodeEpoching(TrialEpoching[CodeTrial]):
    fewest_labels = 1  # a single code holds all the edges that the response is learnt from

    def classes(self, runs: Sequence[Recording], wanted: Classes | None = None) -> Codes:
        shown = [trial.shown for run in runs for trial in run.stimuli if isinstance(trial, CodeTrial)]
        return Codes.gather([*(Codes.of(wanted).sets if wanted else ()), *shown])

    def stimulation(self, recording: Recording) -> Stimulation:
        rates = [trial.bit_rate for trial in recording.stimuli if isinstance(trial, CodeTrial)]
        return Stimulation(display=recording.display, bit_rate=median(rates))

    def shortfall(self, epochs: Epochs, decoder: Decoder, name: str) -> str | None:
        if decoder.needs_calibration and not (epochs.y >= 0).any():
            return f"no trial with EEG attends a symbol, and {name!r} needs some. Calibrate again."
        return None

    def check_stimulus(self, stimulus: CodeTrial, classes: Classes | None, decoder: Decoder) -> None:
        if isinstance(decoder, CodePlugin):
            decoder.check_codes(stimulus.codes)

    def follows_stimulus(self, channel: ChannelEpochs[CodeTrial]) -> bool:
        return copies_code(channel)

    def expectation(
        self, group: Sequence[HeldOut], labelled: Sequence[Labelled[CodeTrial]], random: np.random.Generator
    ) -> tuple[float, float | None]:
        """Any trial can stand for any other, since subjects differ in their cues and measured bit rates."""
        rivals = min(np.isfinite(scores).sum(axis=1).max() for scores, _ in group) - 1
        alike = []
        for scores, y in group:
            others = np.where(np.arange(scores.shape[1]) == y[:, None], -np.inf, scores)
            order = np.argsort(~np.isfinite(others), axis=1, kind="stable")[:, :rivals]
            # The target comes last, so that a tie counts as wrong.
            columns = np.take_along_axis(others, order, 1), np.take_along_axis(scores, y[:, None], 1)
            alike.append((np.hstack(columns), np.full_like(y, rivals)))
        return super().expectation(alike, labelled, random)

    def store_classes(self, classes: Classes | None) -> dict[str, Any]:
        return {"code_sets": Codes.of(classes).stored()}

    def restore_classes(self, document: Mapping[str, Any]) -> Codes:
        return Codes.restore(document["code_sets"])


EPOCHING = CodeEpoching()
