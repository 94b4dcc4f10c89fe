"""The presenter's one entry point: messages, cues and stimuli for any paradigm, with or without a window."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from random import Random
from typing import Self

from PIL import Image

from paradigms.durations import rounding_notes, shown_durations, to_frames
from paradigms.flip_log import FlipLog, FrameTiming, Totals
from paradigms.kinds import kind_of
from paradigms.markers import Emit
from paradigms.schedule import Belief, ScheduledStimulus, ScheduleRequest
from paradigms.screen.display import display_available
from paradigms.screen.gallery import Gallery
from paradigms.screen.lettering import Lettering
from paradigms.screen.scene import Scene
from paradigms.screen.sprites import Layer
from paradigms.settings import ScreenSettings
from paradigms.spec import Paradigm
from paradigms.window import StimulusWindow

__all__ = ["SEIZURE_NOTICE", "Presenter", "check_paradigm", "display_available"]

SEIZURE_NOTICE = (
    "Flashing and flickering light can provoke seizures in photosensitive people. Do not go on if the "
    "participant, or anyone who can see the screen, has had a seizure or has epilepsy in the family. "
    "Stop at once on dizziness, twitching or altered vision: Escape ends the flashing."
)
_SETTLE = 0.25  # seconds without a cue before the flashes, or its going would answer for the first of them

Condition = Callable[[], bool]


def check_paradigm(paradigm: Paradigm, screen: ScreenSettings) -> None:
    """Refuse what can be refused before a window is open and its refresh rate known."""
    _check_settings(paradigm, screen)
    Gallery(paradigm)


def _check_settings(paradigm: Paradigm, screen: ScreenSettings) -> None:
    lettered = (symbol for symbol in paradigm.symbols if symbol not in paradigm.pictures)
    Lettering(paradigm.font).check((*lettered, *paradigm.alphabet))
    kind = kind_of(paradigm)
    if screen.photodiode:
        kind.check_photodiode()
    if screen.pacing == "software":
        kind.check_rate(screen.refresh_rate)


class Presenter:
    """Shows a paradigm frame by frame. Every frame calls `tick` once, and reads Space and Escape.

    Markers go to `emit` after the flip that they describe, with its time on `clock`.
    """

    def __init__(
        self,
        paradigm: Paradigm,
        screen: ScreenSettings,
        *,
        headless: bool,
        simulated: bool,
        seed: int,
        clock: Callable[[], float],
        emit: Emit,
        tick: Callable[[], None],
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        _check_settings(paradigm, screen)
        gallery = Gallery(paradigm)
        self.paradigm, self._kind = paradigm, kind_of(paradigm)
        self.paused = self.aborted = False
        self._headless, self._seed, self._tick = headless, seed, tick
        self._symbols = paradigm.symbols
        self._log = FlipLog(emit)
        self._window = StimulusWindow(
            screen, paradigm.background, self._log, clock, sleep, headless=headless, simulated=simulated
        )
        self.rate = self._window.counter.rate
        try:
            self._kind.check_rate(self.rate)
            self.scene = Scene(
                paradigm,
                self._kind.matrix_type,
                gallery,
                self._window.surface.size,
                simulated=simulated,
                photodiode=screen.photodiode,
            )
        except BaseException:
            self.close()
            raise
        self.notes = rounding_notes(self._kind.durations, self.rate) + self._window.notes
        if self._window.counter.pacing == "software":
            self.notes.append(f"Frames are paced by software at {self.rate:g} Hz, not by a screen's refresh.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._window.surface.close()

    def reseed(self, seed: int) -> None:
        self._seed = seed

    def set_text(self, goal: str, typed: str, status: str) -> None:
        self.scene.set_text(goal, typed, status)

    def set_cells(self, symbols: Sequence[str], labels: Sequence[str]) -> None:
        """Give the cells, in order, the symbols that markers name and the labels that the screen shows."""
        if not 2 <= len(symbols) == len(labels) <= len(self.paradigm.cells):
            raise ValueError(f"{len(symbols)} symbols and {len(labels)} labels do not fit the layout's cells")
        self._symbols = self._kind.shown_symbols(symbols)
        self.scene.set_labels((*labels, *[""] * (len(self._symbols) - len(labels))))

    def message(
        self,
        text: str,
        *,
        seconds: float | None = None,
        until: Condition | None = None,
        wait_for_key: bool = False,
    ) -> None:
        """Show text in place of the matrix until the time is up, `until` holds, or Space confirms it."""
        picture = self.scene.message(text)
        if wait_for_key and self._headless:  # nobody can press one
            seconds = seconds or 0
        for frame in self._frames(seconds, until, endless=wait_for_key):
            self._window.show(picture)
            # A press from before the text was up confirms nothing.
            if self._listen(space_pauses=not wait_for_key) and wait_for_key and frame > 0:
                break

    def hold(
        self,
        seconds: float | None = None,
        *,
        until: Condition | None = None,
        cue: str | None = None,
        feedback: str | None = None,
        cue_lead: float | None = None,
    ) -> None:
        """Show the resting matrix with the chosen symbol, and the cue for the last `cue_lead` seconds.

        Those are the paradigm's, unless given.
        """
        matrix = self.scene.matrix
        # Unseen as yet, so that the first stimulus finds it on the graphics card
        reminder = self._mark(cue, self.scene.reminder)
        ready = () if reminder is None else (reminder.at(0),)
        chosen = self.scene.cells(mark=self._mark(feedback, matrix.feedback)) + ready
        cued = self.scene.cells(mark=self._mark(cue, matrix.cue)) + ready
        settled = self.scene.cells() + ready
        cue_start, settle_start = 0.0, math.inf
        if seconds is not None:
            lead = min(seconds, self.paradigm.cue_lead if cue_lead is None else cue_lead)
            cue_start = to_frames(seconds, self.rate) - to_frames(lead, self.rate)
            if not matrix.keeps_cue:
                settle_start = to_frames(seconds - min(_SETTLE, lead / 4), self.rate)
        for frame in self._frames(seconds, until):
            marked = cued if cue is not None and frame >= cue_start else chosen
            self._window.show(marked if frame < settle_start else settled)
            self._listen()

    def stimulate(
        self,
        selection: int,
        target: str | None,
        *,
        stop: Condition,
        belief: Belief = lambda: None,
        repetitions: int | None = None,
        seconds: float | None = None,
    ) -> float:
        """Show one selection's stimuli, and return the seconds shown, with the stimulus off.

        Space and Escape end it on the next frame. So does `stop`, where the selection is one trial.
        Otherwise `stop` lets a stimulus run its length, and each that began counts with its gap.
        """
        random = Random(f"{self._seed}/{selection}")  # however early the selections before it stopped
        request = ScheduleRequest(
            selection, target, self._symbols, self.rate, random, belief, repetitions, seconds
        )
        reminder = self._mark(target, self.scene.reminder)
        began = due = None
        for turn, stimulus in enumerate(self._kind.schedule(request), selection - 1):
            if self._interrupted or stop():
                break
            onset, due = self._present(stimulus, turn, due, reminder, stop)
            began = onset if began is None else began
        self._darken(reminder)
        if began is None or due is None:
            return 0.0
        ended = self._window.counter.frame if self._kind.one_trial else due
        return (ended - began) / self.rate

    def flush(self) -> None:
        """Emit the flips that no `frames` marker holds yet."""
        self._log.flush()

    def reset_timing(self) -> None:
        self._log.totals = Totals()

    def timing(self) -> FrameTiming:
        """The screen, the durations in whole frames, and the counts since `reset_timing`, as JSON values."""
        return {
            "refresh_rate": self.rate,
            "mode_refresh_rate": self._window.mode_rate,
            "pacing": self._window.counter.pacing,
            "headless": self._headless,
            "priority_raised": self._window.priority_raised,
            "size": list(self._window.surface.size),
            "durations": shown_durations(self._kind.durations, self.rate),
            "frames": self._log.totals.frames,
            "dropped_frames": self._log.totals.dropped_frames,
            "stimuli": self._log.totals.stimuli,
            "flagged_stimuli": self._log.totals.flagged_stimuli,
        }

    def screenshot(self) -> Image.Image:
        return self._window.surface.screenshot()

    @property
    def _interrupted(self) -> bool:
        return self.paused or self.aborted

    def _present(
        self, stimulus: ScheduledStimulus, turn: int, due: int | None, mark: Layer | None, stop: Condition
    ) -> tuple[int, int]:
        """Show one stimulus that was due at frame `due`. Return its first frame, and when the next is due."""
        window = self._window
        window.show(self.scene.cells(stimulus.levels(0), mark, turn))
        onset = window.counter.frame
        late = 0 if due is None else max(0, onset - due)
        self._log.onset(stimulus.marker, late)
        self._listen()
        # A late stimulus is cut short to keep the schedule. After a longer stall that would bunch them.
        start = onset - late if late < stimulus.on + stimulus.off else onset
        end = max(
            start + stimulus.on, onset + min(stimulus.on, 2)
        )  # a late flip can leave little of its own frame
        while window.next_frame < end:
            if self._interrupted or (self._kind.one_trial and stop()):
                break
            window.show(self.scene.cells(stimulus.levels(window.next_frame - onset), mark, turn))
            self._listen()
        if stimulus.off:
            self._darken(mark)
        while window.next_frame < start + stimulus.on + stimulus.off and not (self._interrupted or stop()):
            self._darken(mark)
        return onset, start + stimulus.on + stimulus.off

    def _darken(self, mark: Layer | None) -> None:
        self._window.show(self.scene.cells(mark=mark))
        self._log.offset()
        self._listen()

    def _frames(
        self, seconds: float | None, until: Condition | None, *, endless: bool = False
    ) -> Iterable[int]:
        """The frame that each picture is for, from 0, until the time is up, `until` holds, or Escape."""
        untimed = math.inf if until or endless else 1
        length = untimed if seconds is None else to_frames(seconds, self.rate)
        yield 0
        first = self._window.counter.frame
        while (frame := self._window.next_frame - first) < length and not (
            self.aborted or (until and until())
        ):
            yield frame

    def _listen(self, *, space_pauses: bool = True) -> bool:
        """Let the caller work, and read the keys. Return whether Space was pressed."""
        self._tick()
        keys = self._window.surface.keys()
        self.aborted |= "escape" in keys
        if space_pauses and keys.count("space") % 2:
            self.paused = not self.paused
        return "space" in keys

    def _mark(self, symbol: str | None, make: Callable[[int], Layer]) -> Layer | None:
        return make(self._symbols.index(symbol)) if symbol in self._symbols else None
