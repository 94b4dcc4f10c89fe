"""The c-VEP decoders on real recordings, through the speller's own training and stopping.

    python -m benchmarks.cvep DATA [--only decoders|calibration|default]

DATA holds the BIDS datasets cvep-thielen, cvep-unseen and cvep-medusa. Each person's first half of runs
calibrates, and the rest is tested. ITR is pooled over the trials, for the codes shown and a pause of 1 s.
Beside the share right stands the mean probability that the speller stated for its choices.
pyntbci runs beside ours where it can be imported: see benchmarks.pyntbci_peer.
"""

import argparse
import importlib.util
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.pyntbci_peer import REFERENCE, run_peer
from benchmarks.scoring import Person, accuracy, calibrate, load_people, score, show, spell
from decoder.cvep.stimulus import CodeTrial
from decoder.recording import IDLE, Recording
from decoder.speller import SpellerOptions
from decoder.trials.spatial import visual_rows

CALIBRATION_SECONDS = (10, 20, 30, 60, 120, 240)
DYNAMIC = SpellerOptions()


def changed(people: Sequence[Person], change: Callable[[Recording], Recording]) -> list[Person]:
    return [Person(list(map(change, each.calibration)), list(map(change, each.tests))) for each in people]


def four_channels(run: Recording) -> Recording:
    rows = visual_rows(run.signal.channels, 4)
    channels = tuple(run.signal.channels[row] for row in rows)
    return replace(run, data=run.data[rows], signal=replace(run.signal, channels=channels))


def unnamed(run: Recording) -> Recording:
    channels = tuple(f"Ch{number}" for number in range(1, len(run.data) + 1))
    return replace(run, signal=replace(run.signal, channels=channels))


def among(run: Recording, keep: Callable[[CodeTrial, str], bool]) -> Recording:
    """As if each trial had shown only some of its codes. One whose target is not among them is idle."""
    trials = []
    for trial in (trial for trial in run.stimuli if isinstance(trial, CodeTrial)):
        pairs = [pair for pair in zip(trial.symbols, trial.codes, strict=True) if keep(trial, pair[0])]
        symbols, codes = zip(*pairs, strict=True)
        target = trial.target if trial.target in symbols else IDLE
        trials.append(replace(trial, symbols=symbols, codes=codes, target=target))
    return replace(run, stimuli=tuple(trials), candidates={})


def other_codes(person: Person) -> Person:
    """Half of the symbols calibrate, and the other half are tested."""

    def half(run: Recording, which: int) -> Recording:
        run = among(run, lambda trial, symbol: trial.symbols.index(symbol) % 2 == which)
        return replace(run, stimuli=tuple(trial for trial in run.stimuli if trial.target != IDLE))

    return Person([half(run, 0) for run in person.calibration], [half(run, 1) for run in person.tests])


def shortened(person: Person, seconds: float) -> Person:
    """Calibrated on the first so many seconds of codes."""
    runs = []
    for run in person.calibration:
        starts = np.cumsum([0, *(trial.duration for trial in run.stimuli)]).tolist()
        trials = [
            replace(trial, duration=min(trial.duration, seconds - start))
            for trial, start in zip(run.stimuli, starts, strict=False)
            if start < seconds
        ]
        runs += [replace(run, stimuli=tuple(trials))] if trials else []
        seconds -= starts[-1]
    return Person(runs, person.tests)


def show_peer(people: Sequence[Person]) -> None:
    if importlib.util.find_spec("pyntbci"):
        print(f"  {'  pyntbci':<24}{run_peer(people)}", flush=True)


def compare_decoders(people: Sequence[Person]) -> float:
    """Print every decoder's figures, and return the default's ITR."""
    rates = {}
    for name in ("default", "rcca"):
        models = calibrate(people, name)
        results = spell(people, models, DYNAMIC)
        fixed = [accuracy(spell(people, models, SpellerOptions(window=w))) for w in (0.5, 1.0, 2.0)]
        show(name, results, "cvep", "at a fixed 0.5 s / 1 s / 2 s: {:.0%} / {:.0%} / {:.0%}".format(*fixed))
        rates[name] = score(results, "cvep")["itr"]
    show_peer(people)
    return rates["default"]


def shorten_calibration(people: Sequence[Person]) -> None:
    show("no calibration", spell(people, [None] * len(people), DYNAMIC), "cvep")
    whole = sum(trial.duration for run in people[0].calibration for trial in run.stimuli)
    for seconds in (seconds for seconds in CALIBRATION_SECONDS if seconds < whole):
        short = [shortened(person, seconds) for person in people]
        models = calibrate(short)
        show(f"{seconds} s", spell(short, models, DYNAMIC), "cvep")
        if seconds == 30:
            show("  with --adapt", spell(short, models, SpellerOptions(adapt=True)), "cvep")


def strain_default(people: Sequence[Person], *, halves: bool) -> None:
    few = changed(people, four_channels)
    variants = {"unnamed channels": changed(people, unnamed), "four channels": few}
    if halves:
        variants["  and other codes"] = list(map(other_codes, few))
    for what, variant in variants.items():
        show(what, spell(variant, calibrate(variant), DYNAMIC), "cvep")
        if what != "unnamed channels":
            show_peer(variant)
    models, idle = calibrate(people), SpellerOptions(idle=True)
    # No recording has anyone look away. The nearest to it is to withhold the code that was watched.
    away = changed(people, lambda run: among(run, lambda trial, symbol: symbol != trial.target))
    abstained = [outcome.decision.symbol is None for outcome in spell(away, models, idle)]
    note = f"{sum(abstained)} of {len(abstained)} abstain if the watched code is withheld"
    show("--idle", spell(people, models, idle), "cvep", note)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["decoders", "calibration", "default"])
    arguments = parser.parse_args()
    ratios = []
    for name, reference in REFERENCE.items():
        print(name)
        people = load_people(arguments.data / name, "cvep")
        if arguments.only in (None, "decoders"):
            ratios.append(compare_decoders(people) / reference)
            print(f"  The default's ITR is {ratios[-1]:.2f} times the reference of {reference}")
        if arguments.only in (None, "calibration"):
            shorten_calibration(people)
        if arguments.only in (None, "default"):
            strain_default(people, halves=name == "cvep-thielen")
    if ratios:
        print(f"Geometric mean of the ratios: {geometric_mean(ratios):.2f}")


if __name__ == "__main__":
    main()
