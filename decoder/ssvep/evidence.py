"""Evidence from flicker: that of any trial."""

from decoder.ssvep.stimulus import Flicker
from decoder.trials.evidence import TrialEvidenceModel

EVIDENCE = TrialEvidenceModel(Flicker.kind)
