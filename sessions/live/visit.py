"""One sitting: check, calibrate, train, spell and report, with every block stored as it ends."""

import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from decoder.language.candidates import written
from sessions import logs
from sessions.bids.dataset import derivatives_folder, finish_writes
from sessions.bids.labels import clean_label
from sessions.bids.writing import check_labels, ensure_dataset
from sessions.errors import SessionError
from sessions.journal.files import journals_folder
from sessions.journal.saving import Postponed, recover, save_journal
from sessions.live.checkup import examine
from sessions.live.crew import Operator, Stopped
from sessions.live.headers import journal_header, participant_fields
from sessions.live.rig import Rig
from sessions.live.scoreboard import describe
from sessions.logs import log
from sessions.study.delays import StoredDelays
from sessions.study.plan import Block
from sessions.study.resuming import Agenda, Seating, make_agenda, recorded
from sessions.study.settings import Study

Reporter = Callable[[Path, Sequence[str], str | None, str], Path]  # of a dataset, subjects, session and task

_TITLES = {"calibration": "Calibration", "copy": "Copy spelling", "free": "Free spelling", "replay": "Replay"}


@dataclass
class VisitResult:
    dataset: Path
    runs: list[str] = field(default_factory=list)  # the names of those stored
    model: Path | None = None
    spelling: list[dict[str, Any]] = field(
        default_factory=list
    )  # of each decoded block, its sidecar's result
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
    seating = _seat(study, subjects, session)
    for subject in seating.subjects:
        if not participant_fields(study, subject) and study.participants:
            operator.tell("alert", message=f"The study's 'participants' gives no fields for {subject}.")
    rig = Rig(study, seating.subjects, operator, headless=headless)
    make_agenda(study, seating, restart=True)  # refuses a bad plan before the dataset is touched
    ensure_dataset(study.dataset, study.about)
    with logs.visit_log(study.dataset) as log_file:
        log.info("Visit: %s, paradigm %s", seating, study.paradigm.name)
        _recover(study.dataset, operator)
        visit = _Visit(rig, seating, make_agenda(study, seating, restart=restart), delays)
        with rig.crew, suppress(Stopped):
            visit.conduct()
        visit.finish_storing()
        if report and visit.result.runs:
            visit.result.report = _report(report, study, seating, operator, log_file)
        log.info("The visit is %s", "complete" if visit.result.completed else "stopped")
    return visit.result


def _recover(dataset: Path, operator: Operator) -> None:
    recovery = recover(dataset)
    for run in recovery.runs:
        log.info("Recovered %s", run.name)
        operator.tell("note", message=f"Recovered {run.name} from an interrupted run.")
    for problem in recovery.problems:
        operator.tell("alert", message=problem)


def _report(
    report: Reporter, study: Study, seating: Seating, operator: Operator, log_file: Path
) -> Path | None:
    operator.tell("closing", message="Writing the report…")
    try:
        path = report(study.dataset, seating.subjects, seating.session, seating.task)
    except Exception as error:  # the runs are safe, and the report can be made again
        logs.log_error(error)
        message = f"No report was written: {error} (The log is {log_file}.)"
        operator.tell("alert", message=f"{message} Try: evospell report {study.dataset}")
        return None
    operator.tell("note", message=f"Report: {path}")
    return path


def _seat(study: Study, subjects: Sequence[str], session: str | None) -> Seating:
    labels = tuple(clean_label(subject, "subject") for subject in subjects)
    if len(labels) != len(study.source) or len({label.casefold() for label in labels}) < len(labels):
        raise SessionError(
            f"The study has {len(study.source)} source(s), and the subjects are: {', '.join(labels)}. "
            "Give one --subject for each source, in the same order, each with a label of their own."
        )
    name = "replay" if study.replay else "".join(filter(str.isalnum, study.paradigm.name))
    seating = Seating(
        labels,
        None if session is None else clean_label(session, "session"),
        clean_label(study.task or name, "task"),
    )
    for label in labels:
        check_labels(study.dataset, label, seating.session, seating.task)
    return seating


class _Visit:
    def __init__(self, rig: Rig, seating: Seating, agenda: Agenda, delays: StoredDelays | None) -> None:
        self._rig, self._study, self._seating, self._agenda = rig, rig.study, seating, agenda
        self._tell = rig.operator.tell
        self._stored_delays = delays
        self._unstored: list[Path] = []  # journals, oldest first
        self._left_out: list[str] = []  # members of a group whose calibration is of no use
        self._model_notes: list[str] = []  # how an earlier model does not fit this visit
        self._delays = delays.means(len(seating.subjects)) if delays else [0.0] * len(seating.subjects)
        self.result = VisitResult(
            self._study.dataset, model=self._study.decoder.model if self._study.decoder else None
        )

    def conduct(self) -> None:
        rig, blocks = self._rig, self._agenda.blocks
        if self._agenda.resumed:
            place = f"block {blocks[0].number} of {self._agenda.total}"
            self._tell("note", message=f"Going on with the last visit at {place}. (--restart begins anew.)")
        rig.open(self._delays, decoding=bool(self._study.decoder))
        self._check()
        if self.result.model:
            self._check_model()
        rig.warn_of_flicker()
        for before, block in zip((None, *blocks), blocks, strict=False):
            if block.decoded:
                self._train()
            self._introduce(block, before)
            if not self._record(block):
                return
        self.result.completed = True
        self._train()
        rig.confirm("That is all. Thank you.", wait=False)

    def _check(self) -> None:
        rig = self._rig
        checkup = examine(rig)
        self._tell("check", link_id=rig.link_id, subjects=rig.subjects, **checkup.to_json())
        log.info("Signal check: %s", " ".join(checkup.problems) or "all is fit")
        if None in checkup.quality:
            raise SessionError(
                "Nothing was recorded, since an amplifier sends no data. Mend it, and run again."
            )
        if self.result.model and any(source["description"].get("scaled") for source in rig.sources):
            message = (
                "The LSL stream's values are multiplied by its scaling_factor. A model that was trained on "
                "its raw values needs 'unit: uV' in the source, or a new calibration."
            )
            self._tell("alert", message=message)
        if self._stored_delays:
            self._stored_delays.check(rig.sources, rig.screen["timing"]["refresh_rate"])

    def _check_model(self) -> None:
        rig = self._rig
        found = rig.crew.ask("decoder", "check", sources=rig.sources, delay=self._delays[0])
        self._model_notes = found["foreign"] + found["changed"]
        for note in self._model_notes:
            log.warning("%s", note)
            self._tell("alert", message=note)
        if found["foreign"] and self._study.decoder and not self._study.decoder.accept_model:
            rig.ask_consent(
                " ".join(found["foreign"]),
                "Spell with it all the same?",
                "Calibrate this person, or consent beforehand: with --accept-model, or 'accept_model: true' "
                "in the study's decoder.",
            )

    def _introduce(self, block: Block, before: Block | None) -> None:
        paradigm, title = self._study.paradigm, _TITLES[block.step]
        goal = f": {written(block.goal)}" if block.goal else ""
        if before and before.step == block.step and paradigm.rest:
            self._tell("waiting", message=f"A rest of {paradigm.rest:g} s.")
            self._rig.show(f"Rest for {paradigm.rest:g} seconds.\n\nSpace goes on sooner.", paradigm.rest)
        if not before or before.step != block.step or self._rig.operator.starts_steps:
            self._rig.instruct(f"{title}\n\n{paradigm.instructions}")
        message = f"Block {block.number} of {self._agenda.total}. {title}{goal}"
        self._tell("block", message=message, step=block.step, goal=written(block.goal))

    def _record(self, block: Block) -> bool:
        """Record and store a block, whatever happens to it. False if the visit is to end."""
        log.info("Block %d of %d: %s", block.number, self._agenda.total, block.step)
        logs.withhold_text()
        started = f"{datetime.now(UTC):%Y%m%dT%H%M%S}"
        journals, headers = [], []
        for person, quality in enumerate(self._rig.signal_quality()):
            header = journal_header(self._rig, self._seating, self._agenda, block, person, quality)
            model = self.result.model.name if block.decoded and self.result.model else None
            header["sidecar"] |= {"delay": self._delays[person], "model": model}
            if self._model_notes:
                header["sidecar"]["model_notes"] = self._model_notes
            if self._left_out:
                header["sidecar"]["left_out"] = self._left_out
            headers.append(header | {"uid": secrets.token_hex(8)})
            journals.append(journals_folder(self._study.dataset) / f"{started}-{headers[-1]['uid']}")
        try:
            facts = self._rig.record(block, journals, headers)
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
            self._tell("note", message=f"Spelled: {result['text']}   {describe(result)}")
        if late := facts["timing"]["flagged_stimuli"]:
            self._tell(
                "note", message=f"Dropped frames touched {late} of {facts['timing']['stimuli']} stimuli."
            )
        self.result.completed = facts["completed"] and block is self._agenda.blocks[-1]
        return not self._rig.crew.stopping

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
            self._tell("alert", message=held)

    def _store(self) -> None:
        while self._unstored:
            if run := save_journal(self._study.dataset, self._unstored[0]):
                self.result.runs.append(run.name)
                log.info("Saved %s", run.name)
                self._tell("note", message=f"Saved {run.name}")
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
                if not self._rig.operator.present:
                    raise
                self._tell("alert", message=str(error))
                self._rig.confirm("Another program holds a file of the dataset. Close it.", wait=True)

    def _train(self) -> None:
        """Train on this visit's calibration, unless there is none or a model is at hand."""
        if self.result.model or not self._study.decoder:
            return
        self._store_calibration()
        runs = [
            [
                run
                for run, ours in recorded(self._study, self._seating, subject)
                if ours["visit"]["id"] == self._agenda.visit and ours["step"] == "calibration"
            ]
            for subject in self._seating.subjects
        ]
        if not any(runs):
            return
        last = runs[0][-1]
        folder = derivatives_folder(self._study.dataset) / f"sub-{last.subject}"
        out = _free_path(folder, last.name)
        self._rig.show("Training…")
        try:
            paths = [[str(run.path) for run in own] for own in runs]
            verdict = self._rig.crew.ask("decoder", "train", runs=paths, out=str(out))
        except SessionError as error:
            remedy = "The same command trains on it again, and --restart calibrates anew."
            if self.result.completed:  # no block is left, so the same command would begin a new visit
                remedy = "Train on it again with evospell train."
            raise type(error)(
                f"{error}\nThe calibration is safe in {self._study.dataset}. {remedy}"
            ) from error
        self.result.model, self._left_out = out, verdict.pop("left_out")
        self._tell("verdict", **verdict, model=str(out))


def _free_path(folder: Path, name: str) -> Path:
    """Earlier runs name the model that they used, so a second training never replaces the first."""
    path, count = folder / f"{name}.model", 1
    while path.exists():
        count += 1
        path = folder / f"{name}_{count}.model"
    return path
