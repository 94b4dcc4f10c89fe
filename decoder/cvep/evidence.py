"""Evidence from codes: each trial is scored against the codes that it showed, whatever was calibrated."""

from collections.abc import Sequence

import numpy as np

from decoder.cvep.base import CodeDecoder
from decoder.cvep.shifts import confusions
from decoder.cvep.stimulus import CodeTrial
from decoder.recording import Stimulus
from decoder.trials.evidence import TrialAccumulator, TrialEvidenceModel


class CodeAccumulator(TrialAccumulator):
    decoder: CodeDecoder

    def _symbol_evidence(self, trial: Stimulus, epoch: np.ndarray) -> np.ndarray:
        assert isinstance(trial, CodeTrial)
        return self.decoder.evidence(epoch, trial.shown)

    def learn(self, posterior: np.ndarray) -> None:
        """From every trial: before a response is known, an attended one can look idle."""
        trial, epoch = self._latest
        assert isinstance(trial, CodeTrial)
        self.decoder.learn(epoch, posterior, trial.shown)


class CodeEvidenceModel(TrialEvidenceModel):
    def doubts_without_model(self, stimuli: Sequence[Stimulus]) -> list[str]:
        if all(confusions(trial.shown) is None for trial in stimuli if isinstance(trial, CodeTrial)):
            return []
        return [
            "These codes are shifts of one another, and only a calibration tells a shift from an earlier or "
            "later response. Every symbol may be off by one code. Train a model on a few trials."
        ]


EVIDENCE = CodeEvidenceModel(CodeTrial.kind, CodeAccumulator)
