"""A live visit from a study file, for the command and the function alike."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from pydantic import ConfigDict, Field

from decoder.evidence.options import Options
from evospell.options import Flag

if TYPE_CHECKING:
    from sessions.live.operator import Operator
    from sessions.live.visit import VisitResult


class RunOptions(Options):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    session: str | None = Field(None, description="The BIDS session label.")
    headless: bool = Field(False, description="Open no window.")
    model: Path | None = Field(
        None, description="Spell with this model, without calibrating. 'latest' is the subject's newest."
    )
    accept_model: bool = Field(False, description="Consent to another person's model, or a simulation's.")
    decoder: Annotated[str | Path | None, Flag(metavar="NAME")] = Field(
        None,
        description="A name from 'evospell list decoders', or FILE.py. Parameters follow a colon.",
    )
    record_only: bool = Field(False, description="Cue and record; decode nothing.")
    restart: bool = Field(False, description="Do not go on with an interrupted visit.")


def run_study(
    file: Path, subjects: Sequence[str], options: RunOptions, operator: "Operator"
) -> "VisitResult":
    from evospell.analysis.report import report_visit
    from evospell.analysis.variants import one_variant, split_decoder
    from sessions.live.visit import run_visit
    from sessions.study.delays import StoredDelays
    from sessions.study.reading import load_study

    name = split_decoder(str(options.decoder))[0] if options.decoder else None
    params = dict(one_variant(options.decoder).params) if options.decoder else {}
    study = load_study(file).with_decoder(
        name, options.model, params=params, record_only=options.record_only, accept_model=options.accept_model
    )
    return run_visit(
        study,
        subjects,
        session=options.session,
        headless=options.headless,
        restart=options.restart,
        delays=StoredDelays.load(file),
        operator=operator,
        report=report_visit,
    )
