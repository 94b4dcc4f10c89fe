"""The commands, as functions. They return plain values, and warn where a command prints a note."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from evospell.errors import as_public_error, warn_of


@as_public_error()
def run(
    study: str | Path,
    subject: str | Sequence[str],
    *,
    session: str | None = None,
    headless: bool = False,
    accept_model: bool = False,
) -> dict[str, Any]:
    """Run a study file, as ``evospell run`` does.

    Returns ``dataset``, ``runs`` (their names), ``model``, ``report``, ``completed``, and ``spelling``:
    the ``text``, ``accuracy`` and ``itr`` of each block that was spelt. In free spelling the rate is an
    estimate, and ``itr_estimated`` says so.
    """
    from evospell.analysis.report import report_visit
    from sessions.live.script_operator import ScriptOperator
    from sessions.live.visit import run_visit
    from sessions.study.delays import StoredDelays
    from sessions.study.reading import load_study

    subjects = [subject] if isinstance(subject, str | int) else subject
    settings, delays = load_study(study), StoredDelays.load(Path(study))
    settings, script = settings.with_decoder(None, None, accept_model=accept_model), ScriptOperator()
    visit = run_visit(
        settings,
        subjects,
        session=session,
        headless=headless,
        delays=delays,
        operator=script,
        report=report_visit,
    )
    warn_of(script.notes)
    return asdict(visit)


@as_public_error()
def train(
    dataset: str | Path,
    subject: str | Sequence[str],
    *,
    out: str | Path,
    runs: Sequence[int] | None = None,
    session: str | None = None,
    task: str | None = None,
    acquisition: str | None = None,
    markers: str | Path | None = None,
    decoder: str = "default",
    params: Mapping[str, Any] | None = None,
    pool: str | Path | None = None,
) -> dict[str, Any]:
    """Train on labelled runs and write the model to ``out``, as ``evospell train`` does.

    Returns the cross-validated ``auc`` and ``expected_accuracy``, any ``warning``, and ``bad_channels``.
    """
    from decoder.notes import SIMULATED_RUNS
    from evospell.analysis.training import train_model

    notes: list[str] = []
    model = train_model(
        dataset,
        subject,
        runs=runs,
        session=session,
        task=task,
        acquisition=acquisition,
        markers=markers,
        decoder=decoder,
        params=params,
        pool=pool,
        out=out,
        tell=notes.append,
    )
    simulated = SIMULATED_RUNS if model.simulated else None
    warn_of([*notes, model.cross_validation.left_out(), model.cross_validation.warning, simulated])
    return {
        key: getattr(model.cross_validation, key)
        for key in ("auc", "expected_accuracy", "warning", "bad_channels")
    }


@as_public_error()
def decode(
    dataset: str | Path,
    subject: str | Sequence[str],
    run: int,
    *,
    model: str | Path | None = None,
    session: str | None = None,
    task: str | None = None,
    acquisition: str | None = None,
    markers: str | Path | None = None,
    repetitions: int | None = None,
    window: float | None = None,
    language: str | None = None,
    idle: bool = False,
) -> dict[str, Any]:
    """Decode one run, and return what ``evospell decode --json`` prints."""
    from evospell.analysis.decoding import decode_run

    decoded = decode_run(
        dataset,
        subject,
        run,
        model=model,
        session=session,
        task=task,
        acquisition=acquisition,
        markers=markers,
        repetitions=repetitions,
        window=window,
        language=language,
        idle=idle,
    )
    warn_of(decoded.notes)
    return decoded.to_json()
