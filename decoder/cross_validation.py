"""How good a calibration is, judged on epochs that the decoder was not fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from decoder.base import HeldOut
from decoder.epoching import Labelled, epoching_of

_POOR_ACCURACY = 0.7  # below this, correcting mistakes takes longer than spelling
POOR_AUC = 0.65  # set in development
_ADVICE = "Check the electrodes, remind the participant to attend to the cued symbol, and calibrate again."


@dataclass(frozen=True)
class CrossValidation:
    auc: float | None = None  # per flash, or per class of a trial; None when nothing could be held out
    expected_accuracy: float | None = None  # with as much stimulation as a calibration selection had
    warning: str | None = None
    bad_channels: dict[str, str] = field(default_factory=dict)  # left out, and why

    def left_out(self) -> str | None:
        channels = ", ".join(f"{name} ({why})" for name, why in self.bad_channels.items())
        return f"Left out: {channels}." if channels else None

    def describe(self) -> str:
        figures = []
        if self.auc is not None:
            figures.append(f"AUC {self.auc:.2f}")
        if self.expected_accuracy is not None:
            figures.append(f"expected accuracy {self.expected_accuracy:.0%}")
        lines = [f"Cross-validated: {', '.join(figures)}."] if figures else []
        if left_out := self.left_out():
            lines.append(left_out)
        if self.warning:
            lines.append(f"Warning: {self.warning}")
        return "\n".join(lines)


def cross_validate_group(
    group: Sequence[HeldOut], labelled: Sequence[Labelled[Any]], bad_channels: dict[str, str]
) -> CrossValidation:
    """Of the summed evidence of these subjects. ``labelled`` tells what a selection looks like."""
    epoching = epoching_of(labelled[0].stimulus.kind)
    group = [(scores, y) for scores, y in map(_choices, group) if len(set(y)) >= epoching.fewest_labels]
    if not group:
        warning = (
            "The calibration is too short to be checked. Calibrate on more selections, among several symbols."
        )
        return CrossValidation(warning=warning, bad_channels=bad_channels)
    auc, accuracy = epoching.expectation(group, labelled, np.random.default_rng(0))
    poor = auc < POOR_AUC or (accuracy is not None and accuracy < _POOR_ACCURACY)
    advice = f"This calibration is too poor to spell with. {_ADVICE}" if poor else None
    return CrossValidation(auc, accuracy, advice, bad_channels)


def _choices(held_out: HeldOut) -> HeldOut:
    """Without rest, and without trials that showed their target alone."""
    scores, y = held_out
    kept = y >= 0
    if scores.ndim > 1:
        kept &= np.isfinite(scores).sum(axis=1) > 1
    return scores[kept], y[kept]
