"""Codes are scored as any trial is, but their control draws its labels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decoder.recording import Stimulus
from evospell.analysis.evaluation.kinds.trials import TrialScoring


class CodeScoring(TrialScoring):
    def relabel(self, stimuli: Sequence[Stimulus], donors: Sequence[Stimulus]) -> list[Stimulus]:
        """A donor says only whether a symbol is attended. Which one is drawn from all that were shown.

        A run may attend few of its codes, or just one. Their permutation would leave many labels true, and
        a decoder that needs no calibration would score far above chance.
        """
        random = np.random.default_rng([abs(donor.sample) for donor in donors])
        drawn = (trial.symbols[random.integers(len(trial.symbols))] for trial in stimuli)
        return [
            replace(own, target=symbol if donor.target in donor.symbols else donor.label)
            for own, donor, symbol in zip(stimuli, donors, drawn, strict=True)
        ]


KIND = CodeScoring()
