"""Take the manual's screenshot of each preset: python docs/images/regenerate.py (or under xvfb-run -a)."""

import time
from pathlib import Path

from PIL import Image

from decoder.language.keyboard import make_keyboard
from paradigms.markers import PresenterMarker
from paradigms.presenter import Presenter
from paradigms.presets import load_paradigm, preset_names
from paradigms.settings import ScreenSettings

SCREEN = ScreenSettings(fullscreen=False, size=(800, 500), pacing="software")
GOAL, TYPED = "BRAINSTORM", "BRAIN"
STATUS = "Accuracy 100%, ITR 31.2 bits/min"  # an illustration, not a result


def photograph(preset: str, **changes: object) -> Image.Image:
    """The screen at the first stimulus that lights the next letter: in `rowcol`, its row."""
    paradigm, shots = load_paradigm(preset, changes), []
    target = GOAL[len(TYPED)]
    early = preset == "rsvp-random"  # or it would look just like rsvp

    def look(marker: PresenterMarker, time: float) -> None:
        lit = marker.get("symbols", [])
        if early or (target in lit and (preset != "rowcol" or tuple(lit) in paradigm.layout)):
            shots.append(presenter.screenshot())

    clock = time.perf_counter
    with Presenter(
        paradigm, SCREEN, headless=False, simulated=True, seed=1, clock=clock, emit=look, tick=lambda: None
    ) as presenter:
        presenter.set_text(GOAL, TYPED, STATUS)
        if paradigm.alphabet:
            offer = make_keyboard(paradigm.symbols, blocks=paradigm.alphabet).candidates()
            presenter.set_cells(offer.symbols, offer.labels)
            target = offer.wanted([target], correct_errors=False)
        elif paradigm.completions:
            presenter.set_text(GOAL, GOAL[0], STATUS)
            keyboard = make_keyboard(paradigm.symbols, language="en", completions=paradigm.completions)
            keyboard.choose(GOAL[0], {GOAL[0]: 1.0})
            target = GOAL[1]
            presenter.set_cells(keyboard.candidates().symbols, keyboard.candidates().labels)
        presenter.stimulate(1, target, stop=lambda: bool(shots))
    return shots[0]


if __name__ == "__main__":
    for name in preset_names():
        photograph(name).save(Path(__file__).with_name(f"{name}.png"), optimize=True)
    for name in ("rowcol", "rsvp"):
        photograph(name, flash_picture="face").save(
            Path(__file__).with_name(f"{name}-face.png"), optimize=True
        )
