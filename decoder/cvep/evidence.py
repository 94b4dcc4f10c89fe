"""Evidence from codes: each trial is scored against the codes that it showed, whatever was calibrated."""

import numpy as np

from decoder.cvep.base import CodeDecoder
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


EVIDENCE = TrialEvidenceModel(CodeTrial.kind, CodeAccumulator)
