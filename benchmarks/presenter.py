"""The presenter's own work per frame, and its memory over a long run.

    python -m benchmarks.presenter        (without a display: xvfb-run -a python -m benchmarks.presenter)

A real window draws every frame, as it does with vertical sync. The clock is the frame count, so that no
time is spent waiting. Own work is all that happens from the end of one flip to the start of the next.
"""

import argparse
import json
import time
from array import array
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from random import Random
from string import ascii_lowercase, ascii_uppercase, digits
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from paradigms.kinds import kind_of
from paradigms.presenter import Presenter
from paradigms.presets import load_paradigm, preset_names
from paradigms.schedule import CountedPosterior, ScheduleRequest
from paradigms.screen.display import open_windows
from paradigms.screen.face import draw_face
from paradigms.screen.flashes import MOST_FLASH_PICTURES
from paradigms.screen.sprites import Surface
from paradigms.settings import ScreenSettings
from paradigms.spec import Paradigm

RATE = 60.0
SELECTION_SECONDS = 5  # of stimulation: about what dynamic stopping takes


class Stopwatch:
    """Times the work between flips, by the clock on the wall and by this thread's CPU."""

    def __init__(self, frames: int) -> None:
        self.frames = 0
        self.changes: list[int] = []  # the frames that brought new text and labels
        self._spans = array("d", bytes(16 * frames))  # taken up front, to keep out of the memory figures
        self._since = time.perf_counter(), time.thread_time()

    def flip(self, flip: Callable[[], None]) -> None:
        if (place := 2 * self.frames) < len(self._spans):
            self._spans[place] = time.perf_counter() - self._since[0]
            self._spans[place + 1] = time.thread_time() - self._since[1]
        flip()
        self.frames += 1
        self._since = time.perf_counter(), time.thread_time()

    def summary(self) -> str:
        spans = 1000 * np.reshape(self._spans, (-1, 2))[1:]  # the first holds the opening of the window
        wall, cpu = np.percentile(spans, (50, 99), axis=0).T
        return f"{wall[0]:7.2f}{wall[1]:7.2f}{cpu[1]:9.2f}"

    def change(self) -> float:
        """The median milliseconds of CPU for a frame with new text and labels."""
        return 1000 * float(np.median(np.array(self._spans[1::2])[self.changes[1:]]))


def spell(paradigm: Paradigm, frames: int, size: tuple[int, int]) -> tuple[Stopwatch, list[float]]:
    """Run whole selections, with new text for each. Return the timing, and the megabytes after each."""
    watch, random = Stopwatch(frames), Random(0)
    megabytes, typed = [], ""

    def belief() -> CountedPosterior:
        """A new one for each flash, which lags three flashes behind."""
        weights = {symbol: random.random() ** 8 for symbol in paradigm.symbols}
        shown = presenter.timing()["stimuli"] - before
        return CountedPosterior(weights, max(shown - 3, 0))

    def open_timed_windows(*arguments: Any) -> Surface:
        windows = open_windows(*arguments)
        windows.flip = partial(watch.flip, windows.flip)
        return windows

    with (
        patch("paradigms.window.measure_refresh", lambda *_: RATE),
        patch("paradigms.window.open_windows", open_timed_windows),
        Presenter(
            paradigm,
            ScreenSettings(fullscreen=False, size=size, photodiode=True),
            headless=False,
            simulated=True,
            seed=0,
            clock=lambda: watch.frames / RATE,
            emit=lambda marker, time: json.dumps(marker),
            tick=lambda: None,
        ) as presenter,
    ):
        for selection in count(1):
            target = random.choice(paradigm.symbols)
            presenter.set_text(
                "THE_QUICK_BROWN_FOX", typed, f"{selection} right, {60 * random.random():.1f} bits/min"
            )
            if paradigm.alphabet:
                groups = ["".join(random.sample(paradigm.alphabet, 8)) for _ in paradigm.symbols]
                presenter.set_cells(paradigm.symbols, groups)
            if paradigm.completions:
                words = ["".join(random.sample(ascii_uppercase, 6)) for _ in range(paradigm.completions)]
                presenter.set_cells([*paradigm.symbols, *words], [*paradigm.symbols, *words])
            watch.changes.append(watch.frames)
            presenter.hold(paradigm.pause, cue=target, feedback=typed[-1:])
            end, before = watch.frames + SELECTION_SECONDS * RATE, presenter.timing()["stimuli"]
            presenter.stimulate(selection, target, stop=lambda end=end: watch.frames >= end, belief=belief)
            typed += target
            megabytes.append(psutil.Process().memory_info().rss / 1e6)
            if watch.frames >= frames:
                break
    return watch, megabytes


def with_pictures(folder: Path) -> dict[str, Paradigm]:
    """Paradigms with pictures, and one to compare with. Their files are made in `folder`."""
    signs = ascii_uppercase + ascii_lowercase + digits + "_.,?!+-=/<"
    large = {"layout": [list(signs[start : start + 9]) for start in range(0, 72, 9)], "completions": 6}
    files = {sign: folder / f"{number}.png" for number, sign in enumerate(signs)}
    face = draw_face().reduce(4)
    for number, file in enumerate(files.values()):
        face.rotate(5 * number).save(file)
    most = list(files.values())[:MOST_FLASH_PICTURES]
    return {
        "rowcol, face": load_paradigm("rowcol", {"flash_picture": "face"}),
        "rsvp, face": load_paradigm("rsvp", {"flash_picture": "face"}),
        "72 symbols and 6 words, no picture": load_paradigm("rowcol", large),
        "  face": load_paradigm("rowcol", large | {"flash_picture": "face"}),
        "  face, adaptive groups": load_paradigm(
            "rowcol", large | {"flash_picture": "face", "adaptive": True}
        ),
        f"  {len(most)} pictures in turn": load_paradigm("rowcol", large | {"flash_picture": most}),
        "  face, symbols as pictures": load_paradigm(
            "rowcol", large | {"flash_picture": "face", "pictures": files}
        ),
    }


def text_stims(preset: str, frames: int, size: tuple[int, int]) -> Stopwatch:
    """The usual way: a TextStim for each symbol, recoloured when it flashes. RSVP draws one of them."""
    from psychopy import visual

    paradigm, random = load_paradigm(preset), Random(0)
    kind = kind_of(paradigm)
    stimulus = next(kind.schedule(ScheduleRequest(1, None, paradigm.symbols, RATE)))
    with visual.Window(size, color="black", units="height", checkTiming=False, autoLog=False) as window:
        places = [(0.1 * column - 0.45, 0.3 - 0.1 * row) for row, column in paradigm.cells]
        stims = [
            visual.TextStim(window, s, pos=p, height=0.07)
            for s, p in zip(paradigm.symbols, places, strict=False)  # without completions
        ]
        watch = Stopwatch(frames)
        for frame in range(frames):
            if kind.one_trial:
                for stim, level in zip(stims, stimulus.levels(frame), strict=True):
                    stim.color = [2 * level - 1] * 3
            elif frame % 6 == 0:
                if frame % 12 == 0:
                    lit = random.sample(stims, 6 if paradigm.order in ("rowcol", "checkerboard") else 1)
                for stim in lit:
                    stim.color = "gray" if frame % 12 else "white"
            for stim in lit if paradigm.placement == "center" else stims:
                stim.draw()
            watch.flip(window.flip)
    return watch


def main() -> None:
    parser = argparse.ArgumentParser(description="The presenter's work per frame, and its memory.")
    parser.add_argument("--frames", type=int, default=3000, help="timed for each paradigm")
    parser.add_argument("--minutes", type=float, default=30, help="worth of frames for the memory figures")
    options = parser.parse_args()

    print(
        f"{'ms per frame, 800x600':22}{'median':>7}{'p99':>7}{'p99 CPU':>9}   TextStim: median, p99, p99 CPU"
    )
    for preset in preset_names():
        ours, _ = spell(load_paradigm(preset), options.frames, (800, 600))
        baseline = text_stims(preset, options.frames // 15, (800, 600))
        print(f"{preset:22}{ours.summary()}   {baseline.summary()}", flush=True)

    print(f"\n{'With pictures':34}{'median':>7}{'p99':>7}{'p99 CPU':>9}   new text and labels, CPU")
    with TemporaryDirectory() as folder:
        for name, paradigm in with_pictures(Path(folder)).items():
            ours, _ = spell(paradigm, options.frames, (800, 600))
            print(f"{name:34}{ours.summary()}{ours.change():9.1f}", flush=True)

    print(f"\nResident MB after each sixth of {options.minutes:g} minutes at {RATE:g} Hz, 200x200")
    for preset in ("rowcol", "ssvep"):
        _, megabytes = spell(load_paradigm(preset), round(options.minutes * 60 * RATE), (200, 200))
        print(
            f"{preset:22}" + "".join(f"{part[-1]:8.1f}" for part in np.array_split(megabytes, 6)), flush=True
        )


if __name__ == "__main__":
    main()
