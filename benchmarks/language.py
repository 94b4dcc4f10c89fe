"""A SIMULATION of typing with and without the language aids: python -m benchmarks.language DATA_FOLDER

The typist is that of benchmarks/typing_simulation.py. Every condition of a paradigm has the same symbols,
flash timing and pauses.
"""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.typing_simulation import Person, Typed, real_people, type_sentences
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
PAUSES = (2.5, 1.0)  # seconds: the presets', and a short one
GRID = ["A B C D E F", "G H I J K L", "M N O P Q R", "S T U V W X", "Y Z _ . , ?", "1 2 3 4 5 <"]
STREAM = " ".join("ABCDEFGHIJKLMNOPQRSTUVWXYZ_.<")

# The first of each paradigm is the baseline of its ratios.
CONDITIONS: dict[str, dict[str, tuple[str | None, dict]]] = {
    "rowcol": {
        "dynamic stopping alone": (None, {"layout": GRID}),
        "prior": ("en", {"layout": GRID}),
        "prior, 6 completions": ("en", {"layout": GRID, "completions": 6}),
        "adaptive": (None, {"layout": GRID, "adaptive": True}),
        "adaptive, prior": ("en", {"layout": GRID, "adaptive": True}),
        "adaptive, prior, 6 completions": ("en", {"layout": GRID, "adaptive": True, "completions": 6}),
    },
    "rsvp": {
        "fixed order": (None, {"layout": STREAM}),
        "fixed order, prior": ("en", {"layout": STREAM}),
        "adaptive": (None, {"layout": STREAM, "adaptive": True}),
        "adaptive, prior": ("en", {"layout": STREAM, "adaptive": True}),
        "adaptive, prior, 6 completions": ("en", {"layout": STREAM, "adaptive": True, "completions": 6}),
    },
}


def typed_by(person: Person, preset: str, language: str | None, changes: dict) -> Typed:
    """A grid flashes at the spacing at which the person's scores were recorded."""
    timing = {"flash": person.spacing, "gap": 0} if preset == "rowcol" else {}
    return type_sentences(person, load_paradigm(preset, changes | timing), language, SENTENCES)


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
    data = parser.parse_args().data
    print(f"SIMULATION: correct characters a minute over {sum(map(len, SENTENCES))} characters")
    for dataset in DATASETS:
        people = list(real_people(data / dataset))
        columns = "".join(f"{f'pause {pause} s':>13}" for pause in PAUSES)
        print(f"\n{'Scores of ' + dataset + ': mean, ratio':42}{columns}  each person, at the first")
        for preset, conditions in CONDITIONS.items():
            baseline: list[float] = []
            for name, (language, changes) in conditions.items():
                typed = [typed_by(person, preset, language, changes) for person in people]
                means = [fmean(each.rate(pause) for each in typed) for pause in PAUSES]
                baseline = baseline or means
                rates = "".join(f"{a:7.1f}{a / b:6.2f}" for a, b in zip(means, baseline, strict=True))
                singly = "".join(f"{each.rate(PAUSES[0]):6.1f}" for each in typed)
                print(f"{preset:8}{name:34}{rates}{singly}", flush=True)
    print(f"\nFour blocks, selections a character: {block_selections(None):.2f} evenly split,", end=" ")
    print(f"{block_selections('en'):.2f} by probability")


if __name__ == "__main__":
    main()
