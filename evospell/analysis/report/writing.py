"""Write the report."""

from collections.abc import Sequence
from datetime import date
from importlib import resources
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Any

import jinja2
import numpy as np

from decoder.base import Progress
from evospell.analysis.evaluation.runner import Cache
from evospell.analysis.evaluation.tables import format_figure, format_interval
from evospell.analysis.report.runs import QUALITY_SECONDS
from evospell.analysis.report.visits import Visit, study_visit
from sessions.bids.dataset import derivatives_folder
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError
from sessions.text_files import read_json


def write_report(
    root: Path | str,
    out: Path | str | None = None,
    subject: str | Sequence[str] | None = None,
    session: str | None = None,
    *,
    task: str | None = None,
    acquisition: str | None = None,
    markers: Path | str | None = None,
    progress: Progress | None = None,
) -> Path:
    """Report on a dataset, or on some of it. Without ``out``, the file goes under its derivatives."""
    root = Path(root).resolve()
    subjects: Sequence[str | None] = [subject] if isinstance(subject, str) else subject or [None]
    found = (
        find_runs(root, subject=name, session=session, task=task, acquisition=acquisition, markers=markers)
        for name in subjects
    )
    files = list(dict.fromkeys(file for runs in found for file in runs))
    narrowed = {"sub": subject and "+".join(dict.fromkeys(file.subject for file in files))}
    narrowed |= {"ses": session and files[0].session, "task": task and files[0].task}
    narrowed |= {"acq": acquisition and files[0].acquisition}
    path = _checked(Path(out)) if out else _default_path(root, narrowed)
    cache = Cache(None if out else path.parent / "cache")
    groups: dict[tuple[object, ...], list[RunFile]] = {}
    for file in files:
        groups.setdefault(_visit_key(file), []).append(file)
    visits: list[Visit] = []
    for runs in groups.values():
        if progress:
            progress("Reporting", len(visits), len(groups))
        visits.append(study_visit(runs, cache))
    path.write_text(_render(root, visits), encoding="utf-8")
    return path


def _visit_key(file: RunFile) -> tuple[str, str | None, str, bool]:
    """A study is often tried in simulation first, under the label that a real subject then gets."""
    try:
        ours = file.sidecar().get("evospell")
    except (SessionError, OSError):  # its section says why
        ours = None
    return file.subject, file.session, file.task, isinstance(ours, dict) and bool(ours.get("simulated"))


def _checked(out: Path) -> Path:
    if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):
        raise SessionError(f"The report is one HTML file, and {out} is not. Give a name such as report.html.")
    out.parent.mkdir(parents=True, exist_ok=True)
    return out


def _default_path(root: Path, narrowed: dict[str, Any]) -> Path:
    try:
        folder = derivatives_folder(root) / "reports"
        folder.mkdir(exist_ok=True)
    except (OSError, SessionError) as error:
        raise SessionError(f"Cannot write into {root}. Give --out FILE.html.") from error
    return folder / ("".join(f"{key}-{label}_" for key, label in narrowed.items() if label) + "report.html")


def _render(root: Path, visits: list[Visit]) -> str:
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "figure": lambda value, column="": format_figure(column, value),
        "interval": lambda row, column: format_interval(column, row),
        "mean": lambda values: fmean(known) if (known := [v for v in values if v is not None]) else None,
        "in_order": lambda symbols: sorted(symbols, key=lambda symbol: (len(symbol), symbol)),
        "percentile": lambda values, share: float(np.percentile(values, share)),
    }
    template = (resources.files("assets") / "report" / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        name=_dataset_name(root),
        visits=visits,
        today=date.today().isoformat(),
        version=version("evospell"),
        quality_seconds=QUALITY_SECONDS,
    )


def _dataset_name(root: Path) -> str:
    try:
        return str(read_json(root / "dataset_description.json").get("Name") or root.name)
    except (SessionError, OSError):
        return root.name
