"""Liu et al. (2020): does a pool chosen by likeness beat one chosen at random, and who is alike?"""

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np
from scipy.stats import ttest_rel

from decoder.epochs import labelled_epochs
from decoder.papers.car import Car, cosine_similarity, count_matches
from decoder.signal.channels import shared_channels
from evospell.analysis.evaluation.metrics import classification
from evospell.analysis.evaluation.runs import LabelledRun
from evospell.analysis.evaluation.tables import OVERALL, Method, Results, Row
from evospell.analysis.variants import Variant

RANDOM_DRAWS = 5


def pool_variants(size: int) -> list[Variant]:
    """The ranked pool, and then the random ones."""
    ranked = (("pool_size", size),)
    draws = [(*ranked, ("ranking", "random"), ("seed", seed)) for seed in range(RANDOM_DRAWS)]
    return [Variant("car", params) for params in (ranked, *draws)]


def pool_rows(results: Results, sizes: Sequence[int]) -> list[Row]:
    """AUC by pool size, with a two-sided t-test that is paired by subject."""
    rows: list[Row] = []
    for size in sizes:
        ranked, *draws = (_aucs(results, variant) for variant in pool_variants(size))
        subjects = [subject for subject in ranked if all(subject in draw for draw in draws)]
        if not subjects:
            continue
        car, random = [ranked[s] for s in subjects], [fmean(draw[s] for draw in draws) for s in subjects]
        each = [(*aucs, None, None) for aucs in zip(subjects, car, random, strict=True)]
        for values in (*each, (OVERALL, fmean(car), fmean(random), *_paired_test(car, random))):
            columns = "pool_size", "subject", "auc_car", "auc_random", "t", "p"
            rows.append(dict(zip(columns, (size, *values), strict=True)))
    return rows


def _aucs(results: Results, variant: Variant) -> dict[str, float]:
    subjects = results.get(Method(variant.label), {})
    return {s: auc for s, outcome in subjects.items() if (auc := classification(outcome)["auc"]) is not None}


def _paired_test(first: Sequence[float], second: Sequence[float]) -> tuple[float | None, float | None]:
    if np.ptp(np.subtract(first, second)) < 1e-6:  # one subject, or the whole pool either way
        return None, None
    test = ttest_rel(first, second)
    return float(test.statistic), float(test.pvalue)


def similarity_rows(calibrations: Mapping[str, Sequence[LabelledRun]]) -> list[Row]:
    """The cosine between subjects' mean target responses, and how many others each resembles."""
    montages = (run.load().signal.channels for runs in calibrations.values() for run in runs)
    channels, subjects = shared_channels(*montages), {}
    for subject, runs in calibrations.items() if channels else ():
        epochs = labelled_epochs([run.load() for run in runs], Car(), channels=channels)
        if epochs.y.any():
            subjects[subject] = epochs.select(epochs.y == 1)
    if len(subjects) < 2:
        return []
    similarity = cosine_similarity(list(subjects.values()))
    return [
        {"subject": subject, "matches": int(matches)}
        | {f"sub-{other}": float(cosine) for other, cosine in zip(subjects, row, strict=True)}
        for subject, row, matches in zip(subjects, similarity, count_matches(similarity), strict=True)
    ]
