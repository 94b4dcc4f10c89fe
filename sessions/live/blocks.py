"""One block on the screen: cue, stimulate, feed back. One loop serves all paradigms and types of block."""

from collections.abc import Callable
from typing import Any

from decoder.language.candidates import Candidates, written
from hardware import lsl
from paradigms.presenter import Presenter
from paradigms.schedule import CountedPosterior
from sessions.live.inbox import PresenterInbox
from sessions.live.streams import MessageOutlet
from sessions.live.workers import Pipe
from sessions.messages.decisions import DecisionMessage
from sessions.messages.facts import Facts
from sessions.messages.markers import (
    FactsMarker,
    FeedbackMarker,
    PauseMarker,
    PlainMarker,
    RunStartMarker,
    SelectionEndMarker,
    SelectionMarker,
    StreamMarker,
)
from sessions.messages.pipes import Alert, ConsentGiven, Cued, Paused, Selected
from sessions.messages.presenter import PresenterCommand, Script
from sessions.performance import DecidedSelection, Performance, describe
from sessions.study.pauses import rest_of_pause
from sessions.study.plan import Block
from sessions.study.settings import SpellingSettings, Study

LEAD_IN_SECONDS = 1.0  # of EEG before the first cue, for filters to settle on
SLOW_ANSWER_SECONDS = 15.0  # a decoder that takes longer is named, and still waited for
LAST_ANSWER_SECONDS = 3.0  # after Escape, the most that the decoder is waited for
VERDICT_SECONDS = 4.0  # after a block of calibration, the most that its assessment is waited for
WINDOW_MARGIN = 0.2  # a trial outlasts a fixed window by the visual latency and a few frames
ATTEMPTS_PER_SELECTION = 4  # correcting errors must end, even for someone who cannot spell
TURNS_PER_SYMBOL = 4  # where the cells narrow an alphabet


class BlockRun:
    def __init__(
        self,
        presenter: Presenter,
        study: Study,
        block: Block,
        inbox: PresenterInbox,
        markers: MessageOutlet[StreamMarker],
        pipe: Pipe[PresenterCommand],
        *,
        simulated: bool,
    ) -> None:
        self._simulated = simulated
        self._presenter, self._study, self._block = presenter, study, block
        self._inbox, self._markers, self._pipe = inbox, markers, pipe
        self._spelling = study.spelling or SpellingSettings()
        symbols = study.paradigm.symbols
        self._candidates = Candidates(symbols, symbols, (1 / len(symbols),) * len(symbols), "")
        self._performance = Performance()
        self._first_cue = lsl.now()
        self._answered = 0  # selections that were not cancelled
        self._choice: str | None = None
        self._pause_began: float | None = None

    def present(self) -> Facts:
        """Run the block, and return the facts for its sidecar."""
        self._begin()
        self._show_text()
        self._presenter.hold(LEAD_IN_SECONDS)
        if self._block.decoded:
            self._await(lambda: 0 in self._inbox.candidates)
            self._candidates = self._inbox.candidates.pop(0, self._candidates)
        self._first_cue = lsl.now()
        selection = 0
        while not self._finished() and self._wait_until_ready():
            selection += 1
            self._select(selection)
        self._show_text()
        self._presenter.hold(LEAD_IN_SECONDS, feedback=self._choice)
        if self._block.awaits_verdict:
            self._presenter.hold(VERDICT_SECONDS, until=self._has_enough)
        return self._end(completed=self._finished() or self._block.type == "free")

    def replay(self, script: Script, start: float) -> Facts:
        """Send a recorded run's markers at their times, and record the decisions that they draw."""
        self._begin()
        self._first_cue = start + script[0][0]
        awaited: dict[int, str | None] = {}  # the target of each selection that is not decided yet
        for onset, marker in script:
            while lsl.now() < start + onset and not self._presenter.aborted:
                self._replay_frame(awaited)
            if self._presenter.aborted:
                break
            self._markers.send(marker, start + onset)
            if marker["kind"] == "selection" and marker["symbols"] and self._block.decoded:
                awaited[marker["selection"]] = marker["target"]
        while awaited and not self._presenter.aborted:
            self._replay_frame(awaited)
        return self._end(completed=not self._presenter.aborted)

    def _replay_frame(self, awaited: dict[int, str | None]) -> None:
        self._presenter.message("Replay")
        for selection in [number for number in awaited if number in self._inbox.candidates]:
            self._conclude(selection, awaited.pop(selection), shown=None)  # a replay shows no stimuli

    def _begin(self) -> None:
        self._presenter.flush()
        self._presenter.reseed(self._block.seed)
        self._presenter.reset_timing()
        facts: Facts = {"timing": self._presenter.timing()}
        self._markers.send(
            RunStartMarker(kind="run_start", step=self._block.type, simulated=self._simulated, facts=facts)
        )

    def _end(self, completed: bool) -> Facts:
        self._presenter.flush()
        facts = self._facts()
        facts["completed"] = completed
        if self._inbox.early_end and self._has_enough():
            facts["ended_early"] = self._inbox.early_end
        self._markers.send(FactsMarker(kind="run_end", facts=facts))
        return facts

    def _target(self) -> str | None:
        goal = self._block.goal
        if self._block.decoded:
            return self._candidates.wanted(goal, self._spelling.correct_errors) if goal else None
        return goal[self._answered] if self._answered < len(goal) else None

    def _has_enough(self) -> bool:
        return self._block.type == "calibration" and self._inbox.early_end is not None

    def _finished(self) -> bool:
        goal = self._block.goal
        if self._has_enough() or (goal and self._target() is None):
            return True
        most = len(goal) * ATTEMPTS_PER_SELECTION * (TURNS_PER_SYMBOL if self._candidates.groups else 1)
        return self._block.decoded and 0 < (self._spelling.max_selections or most) <= self._answered

    def _held(self) -> bool:
        return self._presenter.paused or self._presenter.aborted or self._inbox.stalled

    def _broken_off(self) -> bool:
        return self._held() or self._has_enough()

    def _wait_until_ready(self) -> bool:
        """Sit out a pause or a silent amplifier. False if the run is to end."""
        presenter, inbox = self._presenter, self._inbox
        if self._held() and not presenter.aborted:
            self._markers.send(
                PauseMarker(kind="pause", message="No EEG is arriving." if inbox.stalled else None)
            )
            self._pipe.send(Paused(True))
            while self._held() and not presenter.aborted:
                if inbox.stalled and inbox.question and not presenter.timing()["headless"]:
                    self._put(inbox.question)
                else:
                    presenter.message(
                        "Waiting for the amplifier…" if inbox.stalled else "Paused. Space goes on."
                    )
            self._markers.send(PlainMarker(kind="resume"))
            self._pipe.send(Paused(False))
            self._pause_began = None
        return not presenter.aborted

    def _put(self, question: str) -> None:
        """Ask in the window too, which may hide the terminal."""
        inbox = self._inbox
        self._presenter.message(
            f"{question}\n\nSpace accepts. Escape ends.",
            until=lambda: inbox.question != question,
            wait_for_key=True,
        )
        if inbox.question == question and not self._presenter.aborted:
            inbox.question = None
            self._pipe.send(ConsentGiven())

    def _select(self, selection: int) -> None:
        presenter, candidates, target = self._presenter, self._candidates, self._target()
        presenter.set_cells(candidates.symbols, candidates.labels)
        self._show_text()
        self._markers.send(
            SelectionMarker(
                kind="selection",
                selection=selection,
                symbols=candidates.symbols,
                target=target,
                offer=candidates.to_json(),
            )
        )
        waited = 0.0 if self._pause_began is None else lsl.now() - self._pause_began
        rest, lead = rest_of_pause(self._study.paradigm.pause, self._study.paradigm.cue_lead, waited)
        presenter.hold(rest, until=self._broken_off, cue=target, feedback=self._choice, cue_lead=lead)
        prior = dict(zip(candidates.symbols, candidates.prior, strict=True))
        self._inbox.belief = CountedPosterior(prior) if self._block.decoded else None
        shown = 0.0
        if whole := not self._broken_off():
            shown = presenter.stimulate(
                selection,
                target,
                stop=lambda: selection in self._inbox.stopped or self._inbox.stalled or self._has_enough(),
                belief=lambda: self._inbox.belief,
                **self._length(),
            )
            whole = not self._broken_off()
        self._pause_began = lsl.now()
        self._settle(selection, target, whole, shown)

    def _length(self) -> dict[str, Any]:
        if self._block.decoded:
            window = self._spelling.window
            return {"repetitions": self._spelling.repetitions, "seconds": window and window + WINDOW_MARGIN}
        calibrating = self._study.calibration if self._block.type == "calibration" else None
        return {"repetitions": calibrating and calibrating.repetitions}

    def _settle(self, selection: int, target: str | None, whole: bool, shown: float) -> None:
        """End a selection. A broken one is cancelled, unless the decoder had decided it already."""
        inbox = self._inbox
        if not whole:
            self._markers.send(SelectionEndMarker(kind="interrupt", selection=selection))
        self._markers.send(SelectionEndMarker(kind="selection_end", selection=selection))
        if self._block.decoded:
            self._await(lambda: selection in inbox.candidates or (whole and inbox.stalled))
            if selection not in inbox.candidates and whole:
                self._markers.send(SelectionEndMarker(kind="interrupt", selection=selection))
                self._await(lambda: selection in inbox.candidates)
            self._conclude(selection, target, shown)
        elif whole:
            self._answered += 1
            self._markers.send(FactsMarker(kind="progress", facts=self._facts()))
            self._pipe.send(Cued(self._answered, len(self._block.goal), self._presenter.timing()))
        else:
            self._markers.send(SelectionEndMarker(kind="cancelled", selection=selection))

    def _conclude(self, selection: int, target: str | None, shown: float | None) -> None:
        self._candidates = self._inbox.candidates.pop(selection, self._candidates)
        decision = self._inbox.decisions.pop(selection, None)
        self._choice = decision["symbol"] if decision else None
        if decision is None:
            self._markers.send(SelectionEndMarker(kind="cancelled", selection=selection))
            return
        self._answered += 1
        decided = DecidedSelection(target, decision["symbol"], decision["probability"])
        passed = lsl.now() - self._first_cue
        self._performance = self._performance.after(decided, len(decision["posterior"]), passed)
        self._feed_back(decision, target, shown)

    def _feed_back(self, decision: DecisionMessage, target: str | None, shown: float | None) -> None:
        """To the record, and to the operator."""
        selection, choice, text = decision["selection"], decision["symbol"], self._candidates.text
        probability, seconds, facts = decision["probability"], decision["seconds"], self._facts()
        self._markers.send(
            FeedbackMarker(
                kind="feedback",
                selection=selection,
                target=target,
                choice=choice,
                text=text,
                probability=probability,
                seconds=seconds,
                shown=shown,
                facts=facts,
            )
        )
        outcome = selection, target, choice, text, probability, seconds, shown, tuple(decision["people"])
        self._pipe.send(Selected(*outcome, facts["done"], facts["timing"], facts["result"]))

    def _await(self, answered: Callable[[], bool]) -> None:
        self._presenter.hold(SLOW_ANSWER_SECONDS, until=answered)
        if not (answered() or self._presenter.aborted or self._inbox.stalled):
            message = (
                "The decoder does not answer, and may be too slow for this computer. "
                "Wait, or press Escape to end the visit and keep what was recorded."
            )
            self._pipe.send(Alert(message))
        self._presenter.hold(until=answered)
        deadline = lsl.now() + LAST_ANSWER_SECONDS
        while not answered() and lsl.now() < deadline:
            self._presenter.hold()

    def _show_text(self) -> None:
        block = self._block
        if block.decoded:
            text = self._candidates.text
            self._presenter.set_text(written(block.goal), text, describe(self._performance.result(text)))
        else:
            status = f"{min(self._answered + 1, len(block.goal))} of {len(block.goal)}"
            self._presenter.set_text(written(block.goal), written(block.goal[: self._answered]), status)

    def _facts(self) -> Facts:
        """What the sidecar should say if the run ended now."""
        if not self._block.decoded:
            return {"done": self._answered, "timing": self._presenter.timing()}
        result = self._performance.result(self._candidates.text)
        return {"done": len(self._candidates.typed), "timing": self._presenter.timing(), "result": result}
