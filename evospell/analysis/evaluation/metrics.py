"""The figures that describe held-out outcomes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import fmean, median_low

import numpy as np
from sklearn.metrics import precision_recall_fscore_support

from decoder.auc import area_under_curve
from evospell.analysis.evaluation.intervals import spelling_estimates
from evospell.analysis.evaluation.outcomes import Choice, Outcome

CLASSIFICATION = ("auc", "accuracy", "balanced_accuracy", "precision", "recall", "f1")
Figures = dict[str, float | None]

# Selections that stopped early are the easy ones, so a length that only a few lasted would mislead.
_LASTED = 0.8


def classification(outcome: Outcome) -> Figures:
    """Of single flashes, called targets above a likelihood ratio of 1; of trials, a mean over symbols."""
    scores, labels = np.array(outcome.scores), np.array(outcome.labels, bool)
    if labels.all() or not labels.any():
        return dict.fromkeys(CLASSIFICATION)
    truth, called = (
        map(np.array, zip(*outcome.finals, strict=True)) if outcome.finals else (labels, scores > 0)
    )
    precision, recall, f1, _ = precision_recall_fscore_support(
        truth, called, labels=np.unique(truth), average=None, zero_division=0
    )
    classes = slice(None) if outcome.finals else slice(1, 2)
    rates = (np.mean(values[classes]) for values in (precision, recall, f1))
    figures = area_under_curve(scores, labels), np.mean(truth == called), recall.mean(), *rates
    return dict(zip(CLASSIFICATION, map(float, figures), strict=True))


def mean_classification(outcomes: Iterable[Outcome]) -> Figures:
    each = [classification(outcome) for outcome in outcomes]
    known = {name: [value for one in each if (value := one[name]) is not None] for name in CLASSIFICATION}
    return {name: fmean(values) if values else None for name, values in known.items()}


def spelling(choices: Sequence[Choice], pause: float, reuse: int = 1) -> Figures:
    """Accuracy, mean stimulation and rates, pooled over the selections. Rates count what was shown."""
    estimates = spelling_estimates(
        median_low([choice.symbols for choice in choices] or [0]),
        [choice.symbol == choice.target for choice in choices],
        [choice.shown + pause for choice in choices],
        reuse,
    )
    return {
        "selections": len(choices),
        "symbol_accuracy": estimates["symbol_accuracy"],
        "seconds": fmean(choice.seconds for choice in choices) if choices else None,
        "itr": estimates["itr"],
        "shown": fmean(choice.shown for choice in choices) if choices else None,
    } | estimates


def at_length(outcomes: Iterable[Outcome], length: float | None) -> list[Choice]:
    return [choice for outcome in outcomes for choice in outcome.choices if choice.length == length]


def fixed_lengths(outcomes: Iterable[Outcome]) -> list[float]:
    """The repetitions or windows that nearly all selections lasted."""
    counts = Counter(choice.length for outcome in outcomes for choice in outcome.choices)
    return sorted(n for n, count in counts.items() if n is not None and count >= _LASTED * counts[None])
