"""A SIMULATION of typing with and without the language aids: python -m benchmarks.language DATA_FOLDER

The typist is that of benchmarks/typing_simulation.py. Every condition of a paradigm has the same symbols,
flash timing and pause, but for the preset fast, which has its own.
"""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.typing_simulation import real_people, typing_rate
from decoder.language.keyboard import make_keyboard
from paradigms.presets import load_paradigm

SENTENCES = (
    "Could you open the window a little.",
    "I slept badly and my left shoulder hurts.",
    "Please tell Miriam that I will call her on Sunday.",
    "The soup was too salty but the bread was good.",
    "What time does the nurse come tomorrow.",
    "I would like to sit in the garden after lunch.",
    "Thank you for bringing the photos.",
    "My glasses are on the shelf next to the radio.",
    "We should buy a present for the baby.",
    "Turn the light off when you leave.",
    "Did the train to Leeds arrive on time.",
    "I am not tired yet so let us watch the match.",
    "Remind me to pay the electricity bill.",
    "It has been raining since this morning.",
)
DATASETS = ("p300-guger", "p300-commands")
QUICK = {"flash": 0.078, "gap": 0}  # the spacing of most of p300-guger
GRID = ["A B C D E F", "G H I J K L", "M N O P Q R", "S T U V W X", "Y Z _ . , ?", "1 2 3 4 5 <"]
STREAM = " ".join("ABCDEFGHIJKLMNOPQRSTUVWXYZ_.<")

# The first of each paradigm is the baseline of its ratios.
CONDITIONS: dict[str, dict[str, tuple[str, str | None, dict]]] = {
    "rowcol": {
        "dynamic stopping alone": ("rowcol", None, {"layout": GRID}),
        "prior": ("rowcol", "en", {"layout": GRID}),
        "prior, 6 completions": ("rowcol", "en", {"layout": GRID, "completions": 6}),
        "adaptive": ("rowcol", None, {"layout": GRID, "adaptive": True}),
        "adaptive, prior": ("rowcol", "en", {"layout": GRID, "adaptive": True}),
        "adaptive, prior, 6 completions": (
            "rowcol",
            "en",
            {"layout": GRID, "adaptive": True, "completions": 6},
        ),
        "the preset fast": ("fast", "en", {}),
    },
    "quick": {
        "dynamic stopping alone": ("rowcol", None, {"layout": GRID, **QUICK}),
        "adaptive": ("rowcol", None, {"layout": GRID, "adaptive": True, **QUICK}),
    },
    "rsvp": {
        "fixed order": ("rsvp", None, {"layout": STREAM}),
        "fixed order, prior": ("rsvp", "en", {"layout": STREAM}),
        "adaptive": ("rsvp", None, {"layout": STREAM, "adaptive": True}),
        "adaptive, prior": ("rsvp", "en", {"layout": STREAM, "adaptive": True}),
        "adaptive, prior, 6 completions": (
            "rsvp",
            "en",
            {"layout": STREAM, "adaptive": True, "completions": 6},
        ),
    },
}


def block_selections(language: str | None) -> float:
    """Selections a character with the four SSVEP blocks, when none goes wrong."""
    paradigm, count = load_paradigm("ssvep", {}), 0
    for sentence in SENTENCES:
        keyboard = make_keyboard(paradigm.symbols, language=language, blocks=paradigm.alphabet)
        goal = paradigm.spell(sentence)
        while (wanted := keyboard.candidates().wanted(goal, correct_errors=True)) is not None:
            keyboard.choose(wanted, {wanted: 1.0})
            count += 1
    return count / sum(map(len, SENTENCES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"the folder that holds {' and '.join(DATASETS)}")
    parser.add_argument("--only", choices=DATASETS)
    arguments = parser.parse_args()
    print(f"SIMULATION: correct characters a minute over {sum(map(len, SENTENCES))} characters")
    for dataset in [arguments.only] if arguments.only else DATASETS:
        people = real_people(arguments.data / dataset)
        print(f"\n{'Scores of ' + dataset:42}  mean  ratio  each person")
        for title, conditions in CONDITIONS.items():
            baseline = None
            for name, (preset, language, changes) in conditions.items():
                paradigm = load_paradigm(preset, changes)
                rates = [typing_rate(person, paradigm, language, SENTENCES) for person in people]
                baseline = baseline or fmean(rates)
                each = " ".join(f"{rate:5.1f}" for rate in rates)
                print(
                    f"{title:8}{name:34}{fmean(rates):6.1f}{fmean(rates) / baseline:7.2f} {each}", flush=True
                )
    print(f"\nFour blocks, selections a character: {block_selections(None):.2f} evenly split,", end=" ")
    print(f"{block_selections('en'):.2f} by probability")


if __name__ == "__main__":
    main()
