"""Outcomes as the rows of result tables."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from evospell.analysis.evaluation.kinds import length_name
from evospell.analysis.evaluation.metrics import at_length, fixed_lengths, mean_classification, spelling
from evospell.analysis.evaluation.outcomes import Outcome

OVERALL = "all people"  # in the subject column; no label can hold a space
Row = dict[str, Any]

_TITLES = {
    "auc": "AUC",
    "f1": "F1",
    "itr": "ITR (bits/min)",
    "practical_rate": "Practical (bits/min)",
    "window": "Window (s)",
    "auc_car": "AUC, ranked",
    "auc_random": "AUC, random",
    "t": "t",
    "p": "p",
}
_FORMATS = {
    "symbol_accuracy": ".1%",
    **dict.fromkeys(("itr", "practical_rate"), ".1f"),
    **dict.fromkeys(("seconds", "shown", "t"), ".2f"),
    "p": ".2g",
}


class Method(NamedTuple):
    decoder: str
    group_size: int = 1
    fusion: str = ""


Results = Mapping[Method, Mapping[str, Outcome]]  # by subject, or by subjects joined with +


def title(column: str) -> str:
    return _TITLES.get(column) or (column if "-" in column else column.replace("_", " ").capitalize())


def format_figure(column: str, value: Any) -> str:
    if value is None:
        return "n/a"
    return format(value, _FORMATS.get(column, ".3f")) if isinstance(value, float) else str(value)


def format_interval(column: str, row: Row) -> str:
    """Such as "68.3–98.8%". Empty for a figure that has none."""
    if row.get(f"{column}_low") is None:
        return ""
    low, high = (format_figure(column, row[f"{column}_{side}"]) for side in ("low", "high"))
    return f"{low.removesuffix('%')}–{high}"


def method_name(row: Row) -> str:
    return row["decoder"] + (f", {row['people']} people, {row['fusion']}" if row["people"] > 1 else "")


def score_rows(results: Results, pause: float) -> list[Row]:
    """Classification, and spelling under dynamic stopping."""
    return [
        head | mean_classification(outcomes) | spelling(at_length(outcomes, None), pause, reuse)
        for head, outcomes, reuse in _each_and_overall(results)
    ]


def length_rows(results: Results, kind: str, pause: float) -> list[Row]:
    """Spelling by repetitions or window."""
    return [
        head | {length_name(kind): length} | spelling(at_length(outcomes, length), pause, reuse)
        for head, outcomes, reuse in _each_and_overall(results)
        for length in fixed_lengths(outcomes)
    ]


def overall(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["subject"] == OVERALL]


def _each_and_overall(results: Results) -> Iterator[tuple[Row, list[Outcome], int]]:
    """Each row's first columns, its outcomes, and the most of them that rest on one subject's EEG."""
    for method, outcomes in results.items():
        head = {"decoder": method.decoder, "people": method.group_size, "fusion": method.fusion or None}
        for subject, outcome in outcomes.items():
            yield head | {"subject": subject}, [outcome], 1
        memberships = Counter(name for group in outcomes for name in group.split("+", method.group_size - 1))
        yield head | {"subject": OVERALL}, list(outcomes.values()), max(memberships.values(), default=1)
