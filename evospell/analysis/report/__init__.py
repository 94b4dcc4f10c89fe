"""One self-contained HTML file on a dataset or a visit."""

from collections.abc import Sequence
from pathlib import Path


def report_visit(dataset: Path, subjects: Sequence[str], session: str | None, task: str) -> Path:
    from evospell.analysis.report.writing import write_report  # heavy, so not while the participant waits

    return write_report(dataset, None, list(subjects), session, task=task)
