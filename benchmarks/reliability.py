"""A reliability plot: the share of decisions that are right, against the probability that they state."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.scoring import Outcome, attended, score

EDGES = (0.3, 0.5, 0.7, 0.85, 0.95, 0.99)  # of the bins of stated probability
FEWEST = 8  # decisions in a bin that is drawn


def _draw(axes: Axes, results: Sequence[Outcome], reuse: int, label: str) -> None:
    results = attended(results)
    stated = np.array([outcome.decision.probability for outcome in results])
    bins, points = np.digitize(stated, EDGES), []
    for rows in (np.flatnonzero(bins == number) for number in np.unique(bins)):
        if len(rows) >= FEWEST:
            figures = score([results[row] for row in rows], "p300", reuse)
            points.append(
                [stated[rows].mean(), *(figures[f"symbol_accuracy{end}"] for end in ("", "_low", "_high"))]
            )
    x, right, low, high = 100 * np.array(points).T
    axes.errorbar(x, right, (right - low, high - right), marker="o", capsize=2, linewidth=1, label=label)


def plot_reliability(datasets: Mapping[str, Mapping[str, Sequence[Outcome]]], reuse: int, path: Path) -> None:
    """A panel for each dataset and a line for each rule. The same EEG counts in ``reuse`` decisions."""
    figure = Figure(figsize=(4 * len(datasets), 3.8), layout="constrained")
    for axes, (name, rules) in zip(
        figure.subplots(1, len(datasets), squeeze=False)[0], datasets.items(), strict=True
    ):
        axes.plot((0, 100), (0, 100), color="0.7", linewidth=1)
        for label, results in rules.items():
            _draw(axes, results, reuse, label)
        axes.set(
            title=name, xlabel="Stated probability (%)", ylabel="Right (%)", xlim=(0, 102), ylim=(0, 102)
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
