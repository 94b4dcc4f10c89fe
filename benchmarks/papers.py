"""The papers' own comparisons on real recordings: PCA, the oversamplers, and their decision rules.

    python -m benchmarks.papers DATA [--only pca|oversamplers|rules] [--cache FOLDER]

DATA holds the BIDS datasets p300-guger and p300-commands. Each person's first run calibrates, and the second
is tested. A person's figures are averaged over seeds first, so that an interval counts each person once.
All of it takes about an hour on one core; with a cache, a rerun resumes.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

from evospell.analysis.evaluation.evaluate import gather
from evospell.analysis.evaluation.metrics import classification
from evospell.analysis.evaluation.outcomes import Outcome
from evospell.analysis.evaluation.plan import Plan
from evospell.analysis.evaluation.runner import Cache, run_jobs
from evospell.analysis.evaluation.runs import by_subject, survey
from evospell.analysis.options import EvaluateOptions
from evospell.analysis.variants import all_variants
from sessions.bids.reading import find_runs
from sessions.errors import SessionError

DATASETS = ("p300-guger", "p300-commands")
FLASH_FIGURES = ("auc", "precision", "recall", "f1")
FIGURES = (*FLASH_FIGURES, "right")
OVERSAMPLERS = ("adasyn", "smote", "svm-smote", "random", "none")
RULES = ("rule=posterior", "rule=paper", "rule=paper:repair=false")


class Comparison(NamedTuple):
    decoder: str
    settings: Sequence[str]  # the first is what the others are compared with
    seeds: int = 0  # none, for a decoder that draws nothing at random

    def variants(self, setting: str) -> list[str]:
        variant = f"{self.decoder}:{setting}"
        return [f"{variant}:seed={seed}" for seed in range(self.seeds)] or [variant]


COMPARISONS = {
    "pca": [Comparison("pca-cnn:rule=paper", ("pca=true", "pca=false"), seeds=3)],
    "oversamplers": [Comparison("clstm-ae:rule=paper", [f"oversampler={n}" for n in OVERSAMPLERS], seeds=1)],
    "rules": [
        Comparison("lda", RULES),
        Comparison("svm-ensemble", RULES),
        Comparison("cnn1", RULES, seeds=1),
        Comparison("pca-cnn", RULES, seeds=1),
    ],
}


def figures(outcome: Outcome) -> list[float | None]:
    """The share of right symbols is a mean over all fixed lengths, since nearly all are right at the last."""
    flashes = classification(outcome)
    right = np.mean([choice.symbol == choice.target for choice in outcome.choices if choice.length])
    return [*(flashes[name] for name in FLASH_FIGURES), float(right)]


def measure(dataset: Path, variants: Sequence[str], cache: Cache) -> np.ndarray:
    """Shape (variants, people, figures)."""
    sources = survey(find_runs(dataset))
    jobs = Plan(EvaluateOptions(), all_variants(variants), sources, set(by_subject(sources)), ()).jobs
    results, failures = gather(jobs, run_jobs(jobs, cache))
    if failures:  # the comparison would no longer be paired
        raise SessionError(failures[0])
    return np.array([[figures(each) for each in people.values()] for people in results.values()], float)


def paired_interval(differences: np.ndarray) -> str:
    """The mean over people, and its 95% interval by Student's t."""
    mean, margin = differences.mean(), stats.t.ppf(0.975, len(differences) - 1) * stats.sem(differences)
    return f"{mean:+.3f} ({mean - margin:+.3f} to {mean + margin:+.3f})"


def compare(data: Path, comparison: Comparison, cache: Cache) -> None:
    first = None
    for setting in comparison.settings:
        print(f"{comparison.decoder}:{setting}")
        measured = [measure(data / name, comparison.variants(setting), cache) for name in DATASETS]
        everyone = np.concatenate(measured, axis=1)
        for name, values in zip((*DATASETS, "all people"), (*measured, everyone), strict=True):
            means = zip(FIGURES, values.mean(axis=(0, 1)), strict=True)
            print(f"  {name:<16}" + "  ".join(f"{figure} {mean:.3f}" for figure, mean in means))
        if comparison.seeds > 1:
            print("  auc by seed     " + "  ".join(f"{auc:.3f}" for auc in everyone[..., 0].mean(axis=1)))
        people = everyone.mean(axis=0)
        if first is None:
            first = people
            continue
        for figure, differences in zip(FIGURES, (people - first).T, strict=True):
            change = f"{paired_interval(differences)}, higher for {np.sum(differences > 0)} of {len(people)}"
            print(f"  {figure} against {comparison.settings[0]}: {change}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=COMPARISONS)
    parser.add_argument("--cache", type=Path)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else COMPARISONS:
        for comparison in COMPARISONS[name]:
            compare(arguments.data, comparison, Cache(arguments.cache))


if __name__ == "__main__":
    main()
