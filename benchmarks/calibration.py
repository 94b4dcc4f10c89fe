"""What ending a calibration early saves and costs, and what an adapted model keeps, on real recordings.

    python -m benchmarks.calibration DATA [--only stopping|carrying|ssvep]

DATA holds the BIDS datasets p300-guger, p300-commands and ssvep-nakanishi. Each P300 run calibrates for the
other, with its attended selections cut in halves, and the other is spelt as in the wide test of p300.py.
The rule's one fitted constant comes from the other people of both datasets.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.p300 import PEERS, both_ways, labels, late_starts, wide_score
from benchmarks.scoring import Outcome, Person, attended_only, load_people, outcomes, score
from decoder.adaptation import adapted_model
from decoder.auc import area_under_curve
from decoder.base import HeldOut
from decoder.model import Model
from decoder.playback import decode
from decoder.recording import Recording
from decoder.speller import SpellerOptions
from decoder.sufficiency import LITTLE_GAIN, assess_calibration, separation_at
from decoder.training import held_out_scores, train
from evospell.analysis.evaluation.kinds import scoring_of
from sessions.study.settings import FEWEST_SELECTIONS

Tested = tuple[float, list[Outcome]]  # the AUC, and the outcomes of the wide test


@dataclass(frozen=True)
class Length:
    """A calibration, had it ended here."""

    seconds: float
    held_out: HeldOut
    tested: Tested


@dataclass(frozen=True)
class Curve:
    person: tuple[str, str]  # dataset and subject
    lengths: dict[int, Length]  # by selections

    def end(self, parameters: float, little: float) -> Length:
        for length in self.lengths.values():
            if assess_calibration(*length.held_out, parameters=parameters, little=little).enough:
                break
        return length


def halved(run: Recording) -> Recording:
    """Each attended selection as two, of half its repetitions."""
    half = (max(flash.repetition for flash in run.stimuli) + 1) // 2
    parts = groupby(attended_only(run).stimuli, lambda flash: (flash.selection, flash.repetition > half))
    flashes = (
        replace(flash, selection=number, repetition=flash.repetition - half * late)
        for number, ((_, late), part) in enumerate(parts, 1)
        for flash in part
    )
    return replace(run, stimuli=tuple(flashes), candidates={})


def split(run: Recording, selections: int) -> tuple[Recording, Recording]:
    """The first so many selections, and the rest."""
    count = sum(stimulus.selection <= selections for stimulus in run.stimuli)
    return replace(run, stimuli=run.stimuli[:count]), replace(run, stimuli=run.stimuli[count:])


def duration(run: Recording) -> float:
    spacing = float(np.median(np.diff([flash.onset for flash in run.stimuli])))
    return len(run.stimuli) * spacing + run.stimuli[-1].selection * scoring_of("p300").pause


def spell(model: Model, run: Recording) -> Tested:
    starts = list(late_starts([attended_only(run)]))
    passes = [decode(model, [start], SpellerOptions()) for start in starts]
    auc = area_under_curve(np.array([flash.score for flash in passes[0].scores]), labels(starts[:1]))
    return auc, [outcome for each in passes for outcome in outcomes(run, each.decisions)]


def figures(tested: Sequence[Tested]) -> tuple[float, float]:
    """The mean AUC, and the pooled practical rate."""
    pooled = wide_score([outcome for _, results in tested for outcome in results])
    return float(np.mean([auc for auc, _ in tested])), pooled["practical_rate"]


def learning_curve(dataset: str, person: Person) -> Curve:
    run, lengths = halved(person.calibration[0]), {}
    for count in range(FEWEST_SELECTIONS, run.stimuli[-1].selection + 1):
        part, _ = split(run, count)
        lengths[count] = Length(
            duration(part), held_out_scores([part]), spell(train([[part]]), person.tests[0])
        )
    return Curve((dataset, run.signal.subject), lengths)


def fit_parameters(curves: Sequence[Curve]) -> float:
    """The number with which the rule best foretells what doubling a calibration added in the other run."""
    doublings = [
        (length.held_out, separation_at(curve.lengths[2 * n].tested[0]) / separation_at(length.tested[0]))
        for curve in curves
        for n, length in curve.lengths.items()
        if 2 * n in curve.lengths
    ]

    def error(parameters: float) -> float:
        foretold = [
            1 + assess_calibration(*held_out, parameters=parameters).gain for held_out, _ in doublings
        ]
        return float(np.sum(np.log(np.divide(foretold, [ratio for _, ratio in doublings])) ** 2))

    return float(minimize_scalar(error, bounds=(1, 1000), options={"xatol": 0.1}).x)


def at(lengths: Sequence[Length]) -> tuple[float, ...]:
    return float(np.mean([each.seconds for each in lengths])), *figures([each.tested for each in lengths])


def stopping(curves: Sequence[Curve]) -> None:
    people = dict.fromkeys(curve.person for curve in curves)
    fitted = {person: fit_parameters([c for c in curves if c.person != person]) for person in people}
    low, high = min(fitted.values()), max(fitted.values())
    print(f"Free parameters: {fit_parameters(curves):.0f}; without one person, {low:.0f} to {high:.0f}")
    row = "  {:<42}{:4.0f} s; AUC {:.3f}; practical {:.1f}".format
    for name in PEERS:
        print(name)
        own = [curve for curve in curves if curve.person[0] == name]
        fixed = np.array([at([curve.lengths[n] for curve in own]) for n in own[0].lengths])
        print(row("the whole run", *fixed[-1]))
        for little in (LITTLE_GAIN / 2, LITTLE_GAIN, 1.5 * LITTLE_GAIN):
            ends = [curve.end(fitted[curve.person], little) for curve in own]
            seconds = sorted(round(end.seconds) for end in ends)
            print(row(f"until the gain is {little:.0%}", *at(ends)), f"(each: {seconds})")
            alike = (np.interp(at(ends)[0], fixed[:, 0], column) for column in fixed.T)
            print(row("  a fixed length of the same mean", *alike))


def carrying(people: Sequence[Person]) -> None:
    """Two half selections calibrate, the rest of that run is spelt, and the other is the next day."""
    tested: dict[str, list[Tested]] = {"as calibrated": [], "as saved after adapting": []}
    for person in people:
        start, rest = split(halved(person.calibration[0]), FEWEST_SELECTIONS)
        model = train([[start]])
        adapted = adapted_model(model, decode(model, [rest], SpellerOptions(adapt=True)).pipelines, [rest])
        for results, each in zip(tested.values(), (model, adapted), strict=True):
            results.append(spell(each, person.tests[0]))
    for what, results in tested.items():
        print("  {:<42}AUC {:.3f}; practical {:.1f}".format(what, *figures(results)), flush=True)


def ssvep(people: Sequence[Person]) -> None:
    """Why its calibration cannot stop early: whole trials, held out, say little of the rate."""
    for runs in range(1, len(people[0].calibration) + 1):
        models = [train([person.calibration[:runs]]) for person in people]
        right = np.mean([model.cross_validation.expected_accuracy for model in models])
        results = [
            outcome
            for person, model in zip(people, models, strict=True)
            for run in person.tests
            for outcome in outcomes(run, decode(model, [run], SpellerOptions()).decisions)
        ]
        print(
            f"  {runs} of each target: {right:.0%} right held out; ITR {score(results, 'ssvep')['itr']:.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["stopping", "carrying", "ssvep"])
    arguments = parser.parse_args()
    people = {name: both_ways(load_people(arguments.data / name)) for name in PEERS}
    if arguments.only in (None, "stopping"):
        stopping([learning_curve(name, person) for name, own in people.items() for person in own])
    if arguments.only in (None, "carrying"):
        for name, own in people.items():
            print(f"{name}, from two half selections")
            carrying(own)
    if arguments.only in (None, "ssvep"):
        print("ssvep-nakanishi")
        ssvep(load_people(arguments.data / "ssvep-nakanishi", "ssvep"))


if __name__ == "__main__":
    main()
