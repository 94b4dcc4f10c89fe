"""Codes are scored as any trial is."""

from evospell.analysis.evaluation.kinds.trials import TrialScoring

KIND = TrialScoring()
