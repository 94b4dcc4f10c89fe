"""One sitting: check, calibrate, train, spell and report, with every block stored as it ends."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path

from decoder.language.candidates import written
from sessions import logs
from sessions.bids.dataset import finish_writes
from sessions.bids.labels import clean_label
from sessions.bids.reading import RunFile
from sessions.bids.writing import check_labels, ensure_dataset
from sessions.errors import SessionError
from sessions.journal.files import journals_folder
from sessions.journal.saving import Postponed, recover, save_journal
from sessions.live.calibration_watch import CalibrationWatch
from sessions.live.controller import SessionController
from sessions.live.headers import journal_header, participant_fields
from sessions.live.operator import Operator
from sessions.live.signal_check import check_signals
from sessions.live.supervisor import Stopped
from sessions.logs import log
from sessions.messages.assessor import OpenAssessor
from sessions.messages.decoder import CheckModel, KeepAdapted, ResumeModel, TrainModel
from sessions.messages.facts import EarlyEnd
from sessions.messages.news import BlockStarted, Closing, Connected, Note, Waiting
from sessions.messages.pipes import Alert
from sessions.performance import SpellingResult, describe
from sessions.study.delays import StoredDelays
from sessions.study.models import model_to_resume, new_model_path, with_latest_model
from sessions.study.plan import Block, calibration_length, plan_blocks
from sessions.study.resuming import BlockPlan, Subjects, make_block_plan, recorded
from sessions.study.settings import Study

Reporter = Callable[[Path, Sequence[str], str | None, str], Path]  # of a dataset, subjects, session and task

SAVING_SECONDS = 10.0  # after Escape, which is how free spelling ends, for the decoder to save what it learnt
_TITLES = {"calibration": "Calibration", "copy": "Copy spelling", "free": "Free spelling", "replay": "Replay"}


@dataclass
class VisitResult:
    dataset: Path
    runs: list[str] = field(default_factory=list)  # the names of those stored
    model: Path | None = None  # the newest, where it adapts
    spelling: list[SpellingResult] = field(default_factory=list)  # of each decoded block
    report: Path | None = None
    completed: bool = False


def run_visit(
    study: Study,
    subjects: Sequence[str],
    *,
    session: str | None = None,
    headless: bool = False,
    restart: bool = False,
    delays: StoredDelays | None = None,
    operator: Operator | None = None,
    report: Reporter | None = None,
) -> VisitResult:
    operator = operator or Operator()
    labelled = _label(study, subjects, session)
    for subject in labelled.labels:
        if not participant_fields(study, subject) and study.participants:
            operator.tell(Alert(f"The study's 'participants' gives no fields for {subject}."))
    if (named := with_latest_model(study, labelled)) is not study and named.decoder:
        study = named
        operator.tell(Note(f"The latest model is {named.decoder.model}"))
    controller = SessionController(study, labelled.labels, operator, headless=headless)
    make_block_plan(study, labelled, restart=True)  # refuses a bad plan before the dataset is touched
    ensure_dataset(study.dataset, study.about)
    with logs.visit_log(study.dataset) as log_file:
        log.info("Visit: %s, paradigm %s", labelled, study.paradigm.name)
        _recover(study.dataset, operator)
        visit = _Visit(controller, labelled, make_block_plan(study, labelled, restart=restart), delays)
        with controller.supervisor, suppress(Stopped):
            visit.conduct()
        visit.finish_storing()
        if report and visit.result.runs:
            visit.result.report = _report(report, study, labelled, operator, log_file)
        log.info("The visit is %s", "complete" if visit.result.completed else "stopped")
    return visit.result


def _recover(dataset: Path, operator: Operator) -> None:
    recovery = recover(dataset)
    for run in recovery.runs:
        log.info("Recovered %s", run.name)
        operator.tell(Note(f"Recovered {run.name} from an interrupted run."))
    for problem in recovery.problems:
        operator.tell(Alert(problem))


def _report(
    report: Reporter, study: Study, subjects: Subjects, operator: Operator, log_file: Path
) -> Path | None:
    operator.tell(Closing("Writing the report…"))
    try:
        path = report(study.dataset, subjects.labels, subjects.session, subjects.task)
    except Exception as error:  # the runs are safe, and the report can be made again
        logs.log_error(error)
        message = f"No report was written: {error} (The log is {log_file}.)"
        operator.tell(Alert(f"{message} Try: evospell report {study.dataset}"))
        return None
    operator.tell(Note(f"Report: {path}"))
    return path


def _label(study: Study, subjects: Sequence[str], session: str | None) -> Subjects:
    labels = tuple(clean_label(subject, "subject") for subject in subjects)
    if len(labels) != len(study.source) or len({label.casefold() for label in labels}) < len(labels):
        raise SessionError(
            f"The study has {len(study.source)} source(s), and the subjects are: {', '.join(labels)}. "
            "Give one --subject for each source, in the same order, each with a label of their own."
        )
    name = "replay" if study.replay else "".join(filter(str.isalnum, study.paradigm.name))
    labelled = Subjects(
        labels,
        None if session is None else clean_label(session, "session"),
        clean_label(study.task or name, "task"),
    )
    for label in labels:
        check_labels(study.dataset, label, labelled.session, labelled.task)
    return labelled


class _Visit:
    def __init__(
        self, controller: SessionController, subjects: Subjects, plan: BlockPlan, delays: StoredDelays | None
    ) -> None:
        self._controller, self._study, self._subjects, self._plan = (
            controller,
            controller.study,
            subjects,
            plan,
        )
        self._tell = controller.operator.tell
        self._stored_delays = delays
        self._ahead = list(plan.blocks)  # that have not begun
        self._most = calibration_length(plan_blocks(self._study, plan.seed))
        self._watch: CalibrationWatch | None = None  # while a calibration may stop early
        self._unstored: list[Path] = []  # journals, oldest first
        self._stored: dict[Path, RunFile] = {}  # by journal
        self._adapts = bool(self._study.spelling and self._study.spelling.adapt)
        self._left_out: list[str] = []  # subjects of a group whose calibration is of no use
        self._model_notes: list[str] = []  # how an earlier model does not fit this visit
        self._delays = delays.means(len(subjects.labels)) if delays else [0.0] * len(subjects.labels)
        self.result = VisitResult(
            self._study.dataset, model=self._study.decoder.model if self._study.decoder else None
        )

    def conduct(self) -> None:
        controller = self._controller
        if self._plan.resumed:
            place = f"block {self._ahead[0].number} of {self._plan.total}"
            self._tell(Note(f"Going on with the last visit at {place}. (--restart begins anew.)"))
        self._start_watch()  # first, so that the assessor loads beside the others and not during the stimuli
        controller.open(self._delays, decoding=bool(self._study.decoder))
        self._check()
        if self.result.model:
            self._check_model()
        if self._plan.resumed and self._adapts:
            self._resume_model()
        controller.warn_of_flicker()
        before = None
        while self._ahead:
            block = self._ahead.pop(0)
            if block.decoded:
                self._train()
            self._introduce(block, before)
            if not self._record(block):
                return
            before = block
        self.result.completed = True
        self._train()
        controller.confirm("That is all. Thank you.", wait=False)

    def _start_watch(self) -> None:
        settings, supervisor = self._study.calibration, self._controller.supervisor
        if settings and settings.stop_early and calibration_length(self._ahead):
            self._watch = CalibrationWatch(settings.least, self._most, supervisor.send, self._tell)
            supervisor.observer = self._watch.hear
            supervisor.start(OpenAssessor(self._study.dataset))

    def _watched(self, watch: CalibrationWatch, block: Block, journals: list[Path]) -> Block:
        through = self._most - calibration_length(self._ahead)
        runs = [[run.path for run in own] for own in self._calibration_runs()]
        watch.begin(runs, journals, before=through - len(block.goal))
        return replace(block, awaits_verdict=watch.may_end_at(through))

    def _end_watched(self, watch: CalibrationWatch, early: EarlyEnd | None, completed: bool) -> None:
        watch.end()
        if early:
            self._ahead = [block for block in self._ahead if block.type != "calibration"]
            message = (
                f"The calibration has enough after {early['selections']} of {self._most} selections: "
                f"twice as many would add about {max(early['expected_gain']):.0%} to the evidence of a flash."
            )
            log.info("%s", message)
            self._tell(Note(message))
        if not calibration_length(self._ahead):
            if completed and not early:
                self._tell(Note(f"The calibration took all of its {self._most} selections."))
            self._watch = self._controller.supervisor.observer = None
            self._controller.supervisor.kill("assessor")

    def _check(self) -> None:
        controller = self._controller
        check = check_signals(controller)
        found = check.screen, check.sources, check.quality, check.problems
        self._tell(Connected(*found, controller.link_id, controller.subjects))
        log.info("Signal check: %s", " ".join(check.problems) or "all is fit")
        if None in check.quality:
            raise SessionError(
                "Nothing was recorded, since an amplifier sends no data. Mend it, and run again."
            )
        if self.result.model and any(source.description.get("scaled") for source in controller.sources):
            message = (
                "The LSL stream's values are multiplied by its scaling_factor. A model that was trained on "
                "its raw values needs 'unit: uV' in the source, or a new calibration."
            )
            self._tell(Alert(message))
        if self._stored_delays:
            self._stored_delays.check(controller.sources, controller.screen.timing["refresh_rate"])

    def _check_model(self) -> None:
        controller = self._controller
        rate = controller.screen.timing["refresh_rate"]
        found = controller.supervisor.ask(CheckModel(controller.sources, self._delays[0], rate))
        self._model_notes = found.foreign + found.changed
        for note in self._model_notes:
            log.warning("%s", note)
            self._tell(Alert(note))
        if found.foreign and self._study.decoder and not self._study.decoder.accept_model:
            controller.ask_consent(
                " ".join(found.foreign),
                "Spell with it all the same?",
                "Calibrate this person, or consent beforehand: with --accept-model, or 'accept_model: true' "
                "in the study's decoder.",
            )

    def _resume_model(self) -> None:
        if not (found := model_to_resume(self._study, self._subjects, self._plan.visit)):
            return
        if fault := self._controller.supervisor.ask(ResumeModel(*found)):
            self._tell(Alert(f"The visit goes on without what it had learnt. {fault}"))
            return
        self.result.model, self._left_out = found
        self._tell(Note(f"Going on with the model {self.result.model}"))

    def _introduce(self, block: Block, before: Block | None) -> None:
        paradigm, title = self._study.paradigm, _TITLES[block.type]
        goal = f": {written(block.goal)}" if block.goal else ""
        if before and before.type == block.type and paradigm.rest:
            self._tell(Waiting(f"A rest of {paradigm.rest:g} s."))
            self._controller.show(
                f"Rest for {paradigm.rest:g} seconds.\n\nSpace goes on sooner.", paradigm.rest
            )
        if not before or before.type != block.type or self._controller.operator.starts_blocks:
            self._controller.instruct(f"{title}\n\n{paradigm.instructions}")
        message = f"Block {block.number} of {self._plan.total}. {title}{goal}"
        self._tell(BlockStarted(message, block.type, written(block.goal)))

    def _record(self, block: Block) -> bool:
        """Record and store a block, whatever happens to it. False if the visit is to end."""
        log.info("Block %d of %d: %s", block.number, self._plan.total, block.type)
        logs.withhold_text()
        started = f"{datetime.now(UTC):%Y%m%dT%H%M%S}"
        journals, headers = [], []
        for subject_index, quality in enumerate(self._controller.signal_quality()):
            header = journal_header(
                self._controller, self._subjects, self._plan, block, subject_index, quality
            )
            model = self.result.model.name if block.decoded and self.result.model else None
            header["sidecar"] |= {"delay": self._delays[subject_index], "model": model}
            if self._model_notes:
                header["sidecar"]["model_notes"] = self._model_notes
            if self._left_out:
                header["sidecar"]["left_out"] = self._left_out
            headers.append(header | {"uid": secrets.token_hex(8)})
            journals.append(journals_folder(self._study.dataset) / f"{started}-{headers[-1]['uid']}")
        if self._watch:
            block = self._watched(self._watch, block, journals)
        try:
            facts = self._controller.record(block, journals, headers)
        except SessionError as failure:
            try:
                self._save(journals)
            except SessionError as unsaved:
                raise type(failure)(f"{failure}\n{unsaved}") from failure
            raise
        self._save(journals)
        log.info("Frames: %s", facts["timing"])
        if result := facts.get("result"):
            self.result.spelling.append(result)
            self._tell(Note(f"Spelled: {result['text']}   {describe(result)}"))
        if late := facts["timing"]["flagged_stimuli"]:
            self._tell(Note(f"Dropped frames touched {late} of {facts['timing']['stimuli']} stimuli."))
        if self._watch:
            self._end_watched(self._watch, facts.get("ended_early"), facts["completed"])
        self.result.completed = facts["completed"] and not self._ahead
        if result and result["selections"] and self._adapts and self.result.model:
            self._keep_adapted(journals, self.result.model)
        return not self._controller.supervisor.stopping

    def _keep_adapted(self, journals: Sequence[Path], start: Path) -> None:
        try:
            if not all(journal in self._stored for journal in journals):
                raise Postponed("its run is not stored yet")
            runs = [self._stored[journal] for journal in journals]
            request = KeepAdapted([run.path for run in runs], new_model_path(runs[0], adapted=True))
        except (SessionError, OSError) as error:
            fault: str | None = str(error)
        else:
            fault = self._controller.supervisor.ask(request, grace=SAVING_SECONDS)
        if fault is None:
            self.result.model = request.out
            self._tell(Note(f"Adapted model: {request.out}"))
            return
        message = f"What this block taught could not be saved ({fault}). The model stays {start.name}."
        log.warning("%s", message)
        self._tell(Alert(message))

    def _save(self, journals: Sequence[Path]) -> None:
        """Store these journals after any that are still waiting. A held file is no reason to end a visit."""
        self._unstored += filter(Path.exists, journals)
        try:
            self._store()
            held = finish_writes(self._study.dataset)
        except Postponed as error:
            held = f"{error}\nThe visit goes on, and tries again."
        if held:
            log.warning("%s", held)
            self._tell(Alert(held))

    def _store(self) -> None:
        while self._unstored:
            if run := save_journal(self._study.dataset, self._unstored[0]):
                self._stored[self._unstored[0]] = run
                self.result.runs.append(run.name)
                log.info("Saved %s", run.name)
                self._tell(Note(f"Saved {run.name}"))
            del self._unstored[0]

    def finish_storing(self) -> None:
        """The last try. A visit whose runs are not all stored must not end as if they were."""
        self._store()
        finish_writes(self._study.dataset)

    def _store_calibration(self) -> None:
        """Training reads the stored runs, so here the visit cannot go on without them."""
        while self._unstored:
            try:
                self._store()
            except Postponed as error:
                if not self._controller.operator.present:
                    raise
                self._tell(Alert(str(error)))
                self._controller.confirm("Another program holds a file of the dataset. Close it.", wait=True)

    def _calibration_runs(self) -> list[list[RunFile]]:
        return [
            [
                run
                for run, ours in recorded(self._study, self._subjects, subject)
                if ours["visit"]["id"] == self._plan.visit and ours["step"] == "calibration"
            ]
            for subject in self._subjects.labels
        ]

    def _train(self) -> None:
        """Train on this visit's calibration, unless there is none or a model is at hand."""
        if self.result.model or not self._study.decoder:
            return
        self._store_calibration()
        runs = self._calibration_runs()
        if not any(runs):
            return
        out = new_model_path(runs[0][-1])
        self._controller.show("Training…")
        try:
            paths = [[run.path for run in own] for own in runs]
            outcome = self._controller.supervisor.ask(TrainModel(paths, out))
        except SessionError as error:
            remedy = "The same command trains on it again, and --restart calibrates anew."
            if self.result.completed:  # no block is left, so the same command would begin a new visit
                remedy = "Train on it again with evospell train."
            raise type(error)(
                f"{error}\nThe calibration is safe in {self._study.dataset}. {remedy}"
            ) from error
        self.result.model, self._left_out = out, outcome.left_out
        self._tell(outcome.news)
