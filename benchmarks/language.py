"""A SIMULATION of typing with and without the language aids: python -m benchmarks.language DATA_FOLDER

Each flash's score is drawn from one real person's test runs, as the default decoder scored them. The
keyboards, flash orders, evidence and stopping rule are the product's. The typist corrects every error.
"""

import argparse
import math
import random
from bisect import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, takewhile
from pathlib import Path
from statistics import fmean

import numpy as np

from decoder.evidence.stopping import Decision, EvidenceStep, StoppingRule, Trace
from decoder.language.candidates import Candidates
from decoder.language.keyboard import make_keyboard
from decoder.model import FittedPipeline, Model
from decoder.p300.overlap import FlashEvidence, RecoveryTracker, target_strengths
from decoder.playback import gather_evidence
from decoder.recording import IDLE, Recording
from decoder.speller import SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.runs import by_subject, survey
from evospell.analysis.evaluation.splits import within_subject
from paradigms.adaptive import AdaptiveOrder
from paradigms.orders import rounds
from paradigms.presets import load_paradigm
from paradigms.spec import Paradigm
from sessions.bids.reading import find_runs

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
PATIENCE = 4  # selections a character, after which a sentence is given up, as in a live run
RECOVERY_BINS = (0.7, 0.95)  # about 0.25 s and 0.6 s after the previous target
GRID = ["A B C D E F", "G H I J K L", "M N O P Q R", "S T U V W X", "Y Z _ . , ?", "1 2 3 4 5 <"]
STREAM = " ".join("ABCDEFGHIJKLMNOPQRSTUVWXYZ_.<")

# The first of each paradigm is the baseline of its ratios.
CONDITIONS: dict[str, dict[str, tuple[str | None, dict]]] = {
    "rowcol": {
        "dynamic stopping alone": (None, {"layout": GRID}),
        "prior": ("en", {"layout": GRID}),
        "prior, 6 completions": ("en", {"layout": GRID, "completions": 6}),
    },
    "rsvp": {
        "fixed order": (None, {"layout": STREAM}),
        "fixed order, prior": ("en", {"layout": STREAM}),
        "adaptive": (None, {"layout": STREAM, "adaptive": True}),
        "adaptive, prior": ("en", {"layout": STREAM, "adaptive": True}),
        "adaptive, prior, 6 completions": ("en", {"layout": STREAM, "adaptive": True, "completions": 6}),
    },
}


@dataclass(frozen=True)
class Person:
    targets: list[list[float]]  # scores, by how soon each followed the previous target
    others: list[float]
    spacing: float  # seconds between their recorded flashes
    reader: FittedPipeline  # their calibrated decoder

    def score(self, strength: float, draw: random.Random) -> float:
        """A real score of a flash like this one. `strength` is the target's recovery, or 0 if unlit."""
        return draw.choice(self.targets[bisect(RECOVERY_BINS, strength)] if strength else self.others)


def real_people(dataset: Path) -> Iterator[Person]:
    people = by_subject(survey(find_runs(dataset)))
    for subject in people:
        (fold,) = within_subject(subject, people)
        model = train([[source.load() for source in fold.train]])
        flashes = np.vstack([scored_flashes(model, source.load()) for source in fold.test])
        scores, y, selections, onsets = flashes.T
        bins = np.digitize(target_strengths(y, selections, onsets), RECOVERY_BINS)[y == 1]
        targets = [scores[y == 1][bins == index].tolist() for index in range(len(RECOVERY_BINS) + 1)]
        targets = [alike or scores[y == 1].tolist() for alike in targets]
        yield Person(targets, scores[y == 0].tolist(), float(np.median(np.diff(onsets))), model.pipelines[0])


def scored_flashes(model: Model, run: Recording) -> np.ndarray:
    """Score, label, selection and onset of each flash in an attended selection, shape (flashes, 4)."""
    pairs = zip(gather_evidence(model, [run]).scores, run.stimuli, strict=True)
    return np.array([(f.score, s.attended, s.selection, s.onset) for f, s in pairs if s.target != IDLE])


def flash_order(
    paradigm: Paradigm, offer: Candidates, spacing: float, draw: random.Random
) -> tuple[Callable[[dict[str, float]], tuple[int, ...]], int]:
    """A function from the belief to the cells to light, and the most flashes that a selection may take."""
    fixed = rounds(paradigm.order, paradigm.cells, draw)
    first = next(fixed)
    most = len(first) * paradigm.repetitions
    if paradigm.adaptive:
        order = AdaptiveOrder(offer.symbols, spacing, draw.getrandbits(32))
        return lambda belief: (offer.symbols.index(order.next_symbol(belief)),), most
    groups = chain(first, chain.from_iterable(fixed))
    return lambda belief: next(groups), most


def select(
    person: Person, paradigm: Paradigm, offer: Candidates, wanted: str, draw: random.Random
) -> tuple[Decision, float]:
    """The decision and its seconds. Flashes go on, and are ordered, while scores are still on their way."""
    spacing = person.spacing if paradigm.order == "rowcol" else paradigm.flash + paradigm.gap
    next_cells, most = flash_order(paradigm, offer, spacing, draw)
    decoder, count = person.reader.decoder, len(offer.symbols)
    rule = StoppingRule(Trace(1, offer.symbols, decoder.threshold), SpellerOptions(), np.array(offer.prior))
    recovery, evidence = RecoveryTracker(count), FlashEvidence(person.reader.scores, count)
    lag = decoder.preprocessing.stop or 0.0  # a score is known once its epoch has ended
    shown = [next_cells(rule.belief()) for _ in range(math.floor(lag / spacing) + 1)]
    for index in range(most):
        strengths = recovery.flash(index * spacing, np.bincount(shown[index], minlength=count) > 0)
        score = person.score(strengths[offer.symbols.index(wanted)], draw)
        if rule.add(
            EvidenceStep((index + 1) * spacing, 1, evidence.add(score, strengths)[None], ("simulated",))
        ):
            break
        shown.append(next_cells(rule.belief() if paradigm.adaptive else {}))
    return rule.decision(), min(len(shown), most) * spacing + paradigm.pause


def typing_rate(person: Person, paradigm: Paradigm, language: str | None) -> float:
    """Correct characters a minute. Only what stands before the first error left in a sentence counts."""
    draw, correct, seconds = random.Random(0), 0, 0.0
    for sentence in SENTENCES:
        goal = paradigm.spell(sentence)
        keyboard = make_keyboard(paradigm.symbols, language=language, completions=paradigm.completions)
        for _ in range(PATIENCE * len(goal)):
            offer = keyboard.candidates()
            if (wanted := offer.wanted(goal, correct_errors=True)) is None:
                break
            decision, took = select(person, paradigm, offer, wanted, draw)
            keyboard.choose(decision.symbol, decision.posterior)
            seconds += took
        correct += sum(takewhile(bool, map(str.__eq__, keyboard.text, goal)))
    return 60 * correct / seconds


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
        print(f"\n{'Scores of ' + dataset:42}  mean  ratio  each person")
        for preset, conditions in CONDITIONS.items():
            baseline = None
            for name, (language, changes) in conditions.items():
                rates = [typing_rate(person, load_paradigm(preset, changes), language) for person in people]
                baseline = baseline or fmean(rates)
                each = " ".join(f"{rate:5.1f}" for rate in rates)
                print(
                    f"{preset:8}{name:34}{fmean(rates):6.1f}{fmean(rates) / baseline:7.2f} {each}", flush=True
                )
    print(f"\nFour blocks, selections a character: {block_selections(None):.2f} evenly split,", end=" ")
    print(f"{block_selections('en'):.2f} by probability")


if __name__ == "__main__":
    main()
