"""How good a calibration is, judged on epochs that the decoder was not fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from scipy.special import log_softmax
from scipy.stats import rankdata

from decoder.signal.epochs import Trial

HeldOut = tuple[np.ndarray, np.ndarray]  # calibrated scores, labels

_DRAWS = 2000
_POOR_ACCURACY = 0.7  # below this, correcting mistakes takes longer than spelling
_POOR_AUC = 0.65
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


def area_under_curve(scores: np.ndarray, is_target: np.ndarray) -> float:
    targets, others = int(is_target.sum()), int((~is_target).sum())
    return float((rankdata(scores)[is_target].sum() - targets * (targets + 1) / 2) / (targets * others))


def judge(
    voters: Sequence[HeldOut], trials: Sequence[Trial], bad_channels: dict[str, str]
) -> CrossValidation:
    """The verdict on everyone's summed evidence. ``trials`` tells what a selection looks like."""
    voters = [(scores[y >= 0], y[y >= 0]) for scores, y in voters if len(np.unique(y[y >= 0])) > 1]
    if not voters:
        warning = "The calibration is too short to be checked. Calibrate on more selections."
        return CrossValidation(warning=warning, bad_channels=bad_channels)
    random = np.random.default_rng(0)
    auc, accuracy = _flashes(voters, trials, random) if voters[0][0].ndim == 1 else _flicker(voters, random)
    poor = auc < _POOR_AUC or (accuracy is not None and accuracy < _POOR_ACCURACY)
    advice = f"This calibration is too poor to spell with. {_ADVICE}" if poor else None
    return CrossValidation(auc, accuracy, advice, bad_channels)


def _flashes(
    voters: Sequence[HeldOut], trials: Sequence[Trial], random: np.random.Generator
) -> tuple[float, float | None]:
    """A calibration has few selections, so they are played many times over with redrawn held-out scores."""

    def draw(is_target: np.ndarray) -> np.ndarray:
        total = np.zeros(is_target.shape)
        for scores, y in voters:
            targets, others = (random.choice(scores[y == label], is_target.shape) for label in (1, 0))
            total += np.where(is_target, targets, others)
        return total

    is_target = voters[0][1] == 1 if len(voters) == 1 else np.arange(10 * _DRAWS) % 2 == 1
    auc = area_under_curve(voters[0][0] if len(voters) == 1 else draw(is_target), is_target)
    layouts = _layouts(trials)
    right = [
        (draw(np.tile(lit[:, target], (_DRAWS // len(layouts) + 1, 1))) @ lit).argmax(axis=1) == target
        for lit, target in layouts
    ]
    return auc, float(np.mean(right)) if right else None


def _layouts(trials: Sequence[Trial]) -> list[tuple[np.ndarray, int]]:
    """For each cued selection, which symbols each flash lit, shape (flashes, symbols), and the target."""
    layouts = []
    for _, group in groupby(trials, key=lambda trial: (trial.run, trial.stimulus.selection)):
        flashes = [trial.stimulus for trial in group]
        symbols = sorted({symbol for flash in flashes for symbol in flash.symbols})
        if (target := flashes[0].target) is not None and target in symbols:
            lit = np.array([[symbol in flash.symbols for symbol in symbols] for flash in flashes])
            layouts.append((lit, symbols.index(target)))
    return layouts


def _flicker(voters: Sequence[HeldOut], random: np.random.Generator) -> tuple[float, float | None]:
    """A group's trials are made by joining each of the first person's to like trials of the others."""
    scores, y = (np.repeat(values, 20, axis=0) for values in voters[0])
    for their_scores, their_y in voters[1:]:
        for label in np.intersect1d(y, their_y):
            scores[y == label] += random.choice(their_scores[their_y == label], np.sum(y == label))
    is_target = y[:, None] == np.arange(scores.shape[1])
    auc = area_under_curve(log_softmax(scores, axis=1).ravel(), is_target.ravel())
    return auc, float(np.mean(scores.argmax(axis=1) == y))
