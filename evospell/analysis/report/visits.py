"""All that the report says about one subject's runs of one task in one session."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from decoder.errors import DecoderError
from decoder.notes import by_run
from evospell.analysis.evaluation.evaluate import gather
from evospell.analysis.evaluation.jobs import Job
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.evaluation.metrics import at_length
from evospell.analysis.evaluation.outcomes import Outcome
from evospell.analysis.evaluation.runner import Cache, run_jobs
from evospell.analysis.evaluation.runs import LabelledRun, labelled_run
from evospell.analysis.evaluation.screening import screen
from evospell.analysis.evaluation.splits import Fold, within_subject
from evospell.analysis.evaluation.tables import Row, length_rows, overall, score_rows
from evospell.analysis.report.figures import embedded, held_out_figure, response_figures
from evospell.analysis.report.methods import methods_paragraph
from evospell.analysis.report.responses import Responses
from evospell.analysis.report.runs import RunFacts, Spelt, name_runs, run_facts
from evospell.analysis.runs import labels_found
from evospell.analysis.variants import Variant
from sessions.bids.loading import load
from sessions.bids.reading import RunFile
from sessions.errors import SessionError
from sessions.performance import Performance
from sessions.study.pauses import rest_of_pause


@dataclass(frozen=True)
class HeldOutSection:
    """The default decoder on data that it was not fitted on."""

    outcome: Outcome
    scores: Row
    pause: float
    split: str
    image: str


@dataclass
class Visit:
    subject: str
    session: str | None
    task: str
    runs: list[RunFacts] = field(default_factory=list)
    images: list[tuple[str, str]] = field(default_factory=list)  # with their captions
    held_out: HeldOutSection | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def simulated(self) -> bool:
        return any(run.recorded("simulated") for run in self.runs)

    @property
    def anchor(self) -> str:
        return "_".join([self.subject, self.session or "", self.task, *["simulated"] * self.simulated])

    @property
    def methods(self) -> str:
        return methods_paragraph(self.runs)

    @property
    def aids(self) -> list[str]:
        """Of the runs behind ``spelt``."""
        cued = [run for run in self.runs if run.spelt and run.spelt.pairs]
        return list(dict.fromkeys(aid for run in cued for aid in run.aids))

    @property
    def spelt(self) -> Spelt | None:
        """The live runs whose targets are known, taken together."""
        known = [run.spelt for run in self.runs if run.spelt and run.spelt.pairs]
        if not known:
            return None
        return replace(
            known[0],
            performance=Performance.joined([spelt.performance for spelt in known]),
            durations=[duration for spelt in known for duration in spelt.durations],
            correct_characters=sum(spelt.correct_characters or 0 for spelt in known),
        )

    @property
    def confusions(self) -> Counter[tuple[str, str]]:
        """By target and choice: of the live decisions, or else of the held-out ones. "" is no choice."""
        choices = at_length([self.held_out.outcome], None) if self.held_out else []
        pairs = self.spelt.pairs if self.spelt else [(choice.target, choice.symbol) for choice in choices]
        return Counter((target, symbol or "") for target, symbol in pairs)


def study_visit(files: Sequence[RunFile], cache: Cache) -> Visit:
    """One run is in memory at a time, and one that cannot be read costs only its own part."""
    visit, responses = Visit(files[0].subject, files[0].session, files[0].task), Responses()
    labelled: dict[LabelledRun, RunFacts] = {}
    notes = []
    for file in files:
        try:
            recording = load(file)
            visit.runs.append(run_facts(file, recording))
            responses.add(recording, visit.runs[-1].unfit)
            if recording.labelled:
                labelled[labelled_run(file, recording)] = visit.runs[-1]
            on_model = visit.runs[-1].recorded("model_notes") or ()
            notes.append((f"Run {file.run}", [*recording.notes, *on_model]))
        except (SessionError, DecoderError, OSError) as error:
            visit.notes.append(f"Run {file.run} is left out. {error}".replace(str(file.root), file.root.name))
    visit.images = [(embedded(figure), caption) for figure, caption in response_figures(responses)]
    visit.notes += by_run(notes)
    # Live spelling stops early, and has a section of its own.
    whole = [run for run in labelled if not labelled[run].recorded("speller")] or list(labelled)
    if whole:
        runs, doubts = screen(whole)
        visit.notes += doubts
        _hold_out(visit, runs, labelled[whole[0]].recorded("settings", "paradigm") or {}, cache)
    elif visit.runs:
        found = labels_found([run.file for run in visit.runs])
        visit.notes.append(f"No stimulus is labelled with a target, so nothing can be scored.{found}")
    return visit


def _hold_out(visit: Visit, runs: list[LabelledRun], paradigm: Mapping[str, Any], cache: Cache) -> None:
    try:
        folds = within_subject(visit.subject, {visit.subject: runs})
    except SessionError as error:
        visit.notes.append(f"There are no held-out results. {error}")
        return
    jobs = [Job(Variant("default"), (visit.subject,), (fold,)) for fold in folds]
    results, failures = gather(jobs, run_jobs(jobs, cache))
    visit.notes += failures
    kind = runs[0].kind
    pause, wait = scoring_of(kind).pause, scoring_of(kind).wait
    if paradigm.get("pause") is not None:  # as a live run would stretch it
        pause = round(wait + rest_of_pause(paradigm["pause"], paradigm.get("cue_lead", 0), wait)[0], 3)
    for outcomes in results.values():
        outcome, scores = outcomes[visit.subject], overall(score_rows(results, pause))[0]
        figure = held_out_figure(outcome, overall(length_rows(results, kind, pause)))
        visit.held_out = HeldOutSection(outcome, scores, pause, _describe(folds), embedded(figure))


def _describe(folds: Sequence[Fold]) -> str:
    train, test = (name_runs(run.file.run for run in part) for part in (folds[0].train, folds[0].test))
    if len(folds) > 1:
        return f"cross-validated in {len(folds)} folds of {test}'s selections"
    return f"calibrated on {train} and tested on {test}"
