"""Codes as epochs: trials whose classes are the codes that were shown."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from decoder.base import Decoder, Epochs
from decoder.cvep.light_sensor import copies_code
from decoder.cvep.plugin_base import CodePlugin
from decoder.cvep.stimulus import Codes, CodeTrial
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

    def store_classes(self, classes: Classes | None) -> dict[str, Any]:
        return {"code_sets": Codes.of(classes).stored()}

    def restore_classes(self, document: Mapping[str, Any]) -> Codes:
        return Codes.restore(document["code_sets"])


EPOCHING = CodeEpoching()
