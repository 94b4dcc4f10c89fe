"""The default P300 decoder on real recordings, beside pyRiemann's xDAWN + tangent space + SVM.

    python -m benchmarks.p300 DATA [--only speed|uncalibrated|groups] [--plot RELIABILITY.png]

DATA holds the BIDS datasets p300-guger and p300-commands. For AUC, each person's first run calibrates and the
second is tested. Rates come from the wide test: each run calibrates for the other, and each selection is
begun at four different repetitions. They count the flashes shown and a pause of 2.5 s, and use no prior.
"""

import argparse
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.reliability import plot_reliability
from benchmarks.scoring import Outcome, Person, attended, load_people, outcomes, score, with_interval
from decoder.auc import area_under_curve
from decoder.evidence.stopping import EvidenceStep, Trace, decide
from decoder.groups import match_recordings
from decoder.model import Model
from decoder.playback import candidate_symbols, decode, gather_evidence
from decoder.recording import IDLE, Recording, RunsBySubject
from decoder.speller import Decision, SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.metrics import Figures

# Each peer's own code, with zero-phase filters and the fixed length that was best in hindsight.
MEASURES = ("auc", "itr", "practical_rate")
PEERS = {
    "p300-guger": {
        "pyRiemann 0.12": (0.831, 24.1, 20.0),
        "BciPy 2.0.1": (0.846, 25.5, 19.8),
        "shrinkage LDA": (0.828, 22.9, 17.6),
    },
    "p300-commands": {
        "pyRiemann 0.12": (0.980, 31.9, 34.3),
        "BciPy 2.0.1": (0.970, 26.1, 27.5),
        "shrinkage LDA": (0.958, 24.3, 26.0),
    },
}
STARTS = 4  # of each selection in the wide test, a fifth of its repetitions apart
ALL_REPETITIONS = SpellerOptions(threshold=1.0)


def best_peers(peers: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, str]]:
    """For each measure, the highest figure and whose it is."""
    return {
        measure: max((figures[index], name) for name, figures in peers.items())
        for index, measure in enumerate(MEASURES)
    }


def both_ways(people: Sequence[Person]) -> list[Person]:
    """The plain split of everyone, and then its reverse."""
    return [*people, *(Person(person.tests, person.calibration) for person in people)]


def late_starts(runs: Sequence[Recording]) -> Iterator[Recording]:
    """Each run as if its selections began at repetition 1, 4, 7 and 10 of 15, or 1, 3, 5 and 7 of 10."""
    for run in runs:
        apart = max(flash.repetition for flash in run.stimuli) // (STARTS + 1)
        for skipped in range(0, STARTS * apart, apart):
            kept = (flash for flash in run.stimuli if flash.repetition > skipped)
            yield replace(run, stimuli=tuple(replace(f, repetition=f.repetition - skipped) for f in kept))


def spell_wide(
    model: Model | None, runs: Sequence[Recording], options: SpellerOptions, pool: RunsBySubject = ()
) -> list[Outcome]:
    """Each start is a pass of its own, so a decoder that learns never meets a flash twice."""
    return [
        outcome
        for run in late_starts(runs)
        for outcome in outcomes(run, decode(model, [run], options, pool=pool).decisions)
    ]


def replay(traced: Sequence[Outcome], options: SpellerOptions) -> list[Outcome]:
    return [replace(outcome, decision=decide(outcome.decision.trace, options)) for outcome in traced]


def wide_score(results: Sequence[Outcome]) -> Figures:
    return score(results, "p300", reuse=STARTS)


def show(what: str, results: Sequence[Outcome]) -> None:
    figures = wide_score(results)
    right, itr, practical = (with_interval(figures, name) for name in ("symbol_accuracy", *MEASURES[1:]))
    print(f"  {what:<54}{right} of {figures['selections']}; ITR {itr}; practical {practical}", flush=True)


def labels(runs: Sequence[Recording]) -> np.ndarray:
    return np.array([bool(stimulus.attended) for run in runs for stimulus in run.stimuli])


def calibrate(people: Sequence[Person]) -> tuple[list[Model], float]:
    """Each one's model, and the longest training in CPU seconds."""
    models, seconds = [], []
    for person in people:
        started = time.process_time()
        models.append(train([person.calibration]))
        seconds.append(time.process_time() - started)
    return models, max(seconds)


def mean_auc(people: Sequence[Person], models: Sequence[Model]) -> float:
    aucs = []
    for person, model in zip(people, models, strict=True):
        scores = [flash.score for run in person.tests for flash in gather_evidence(model, [run]).scores]
        aucs.append(area_under_curve(np.array(scores), labels(person.tests)))
    return float(np.mean(aucs))


def spell(people: Sequence[Person], models: Sequence[Model], options: SpellerOptions) -> list[Outcome]:
    pairs = zip(people, models, strict=True)
    return [outcome for person, model in pairs for outcome in spell_wide(model, person.tests, options)]


def peer_epochs(run: Recording) -> np.ndarray:
    """Zero-phase 1 to 24 Hz, 0.8 s at half the rate: the peer may look ahead."""
    sections = signal.butter(4, (1, 24), "bandpass", fs=run.signal.rate, output="sos")
    filtered = signal.sosfiltfilt(sections, run.data)
    length = round(0.8 * run.signal.rate)
    return np.array([filtered[:, flash.sample : flash.sample + length : 2] for flash in run.stimuli])


def summed_scores(run: Recording, scores: np.ndarray) -> list[Decision]:
    traces = {number: Trace(number, symbols, 1.0) for number, symbols in candidate_symbols(run).items()}
    spacing = float(np.median(np.diff([flash.onset for flash in run.stimuli])))
    for flash, flash_score in zip(run.stimuli, scores, strict=True):
        trace = traces[flash.selection]
        so_far = trace.steps[-1].evidence if trace.steps else 0
        evidence = so_far + flash_score * np.isin([trace.symbols], flash.symbols)
        trace.steps.append(
            EvidenceStep((len(trace.steps) + 1) * spacing, flash.repetition, evidence, (run.signal.subject,))
        )
    return [decide(trace, ALL_REPETITIONS) for trace in traces.values()]


def pyriemann_peer(people: Sequence[Person]) -> tuple[float, ...]:
    """Its ``MEASURES``, each rate at the number of repetitions that is best for it in hindsight."""
    from pyriemann.estimation import XdawnCovariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.pipeline import make_pipeline
    from sklearn.svm import SVC

    aucs, traced = [], []
    for person in both_ways(people):
        covariances = XdawnCovariances(nfilter=4, estimator="lwf", xdawn_estimator="scm")
        pipeline = make_pipeline(covariances, TangentSpace(), SVC(class_weight="balanced"))
        pipeline.fit(
            np.concatenate([peer_epochs(run) for run in person.calibration]), labels(person.calibration)
        )
        scores = [pipeline.decision_function(peer_epochs(run)) for run in person.tests]
        aucs.append(area_under_curve(np.concatenate(scores), labels(person.tests)))
        for run, each in zip(person.tests, scores, strict=True):
            by_sample = dict(zip((flash.sample for flash in run.stimuli), each, strict=True))
            for late in late_starts([run]):
                kept = np.array([by_sample[flash.sample] for flash in late.stimuli])
                traced += outcomes(late, summed_scores(late, kept))
    most = traced[0].decision.trace.steps[-1].repetition
    fixed = [wide_score(replay(traced, SpellerOptions(repetitions=count))) for count in range(1, most + 1)]
    return float(np.mean(aucs[: len(people)])), *(max(at[name] for at in fixed) for name in MEASURES[1:])


def speed(people: Sequence[Person], name: str) -> tuple[list[float], dict[str, list[Outcome]]]:
    """Print the default's figures beside the best peer's. Returns the two rates' ratios, and its outcomes."""
    wide = both_ways(people)
    models, training = calibrate(wide)
    print(f"  Training takes {training:.1f} s of CPU at most")
    traced = spell(wide, models, ALL_REPETITIONS)
    dynamic = replay(traced, SpellerOptions())
    show("dynamic stopping", dynamic)
    print(
        f"  Its mean stated probability is {np.mean([o.decision.probability for o in attended(dynamic)]):.1%}"
    )
    confident = replay(traced, SpellerOptions(threshold=0.95))
    show("--threshold 0.95", confident)
    show("of those, the ones that reach it", [o for o in confident if o.decision.probability >= 0.95])
    if any(outcome.target == IDLE for outcome in traced):
        results = replay(traced, SpellerOptions(idle=True))
        abstained = np.mean([o.decision.symbol is None for o in results if o.target == IDLE])
        show(f"--idle, with {abstained:.0%} of idle selections abstaining", results)
    show("--adapt", spell(wide, models, SpellerOptions(adapt=True)))
    ours = wide_score(dynamic) | {"auc": mean_auc(people, models[: len(people)])}
    here = pyriemann_peer(people)
    print("  pyRiemann in this run: AUC {:.3f}; ITR {:.1f}; practical {:.1f}".format(*here))
    best = best_peers(PEERS[name] | {"pyRiemann in this run": here})
    for measure, (figure, peer) in best.items():
        print(f"  {measure}: {ours[measure]:.3f}; the best peer {figure:.3f} ({peer})")
    rules = {"Dynamic stopping": dynamic, "One repetition": replay(traced, SpellerOptions(repetitions=1))}
    return [ours[measure] / best[measure][0] for measure in MEASURES[1:]], rules


def uncalibrated(people: Sequence[Person]) -> None:
    runs = [run for person in both_ways(people) for run in person.tests]
    everyone = [person.calibration for person in people]
    for what, options, pool in [
        ("no calibration, all repetitions that are left", ALL_REPETITIONS, []),
        ("no calibration, dynamic stopping", SpellerOptions(), []),
        ("no calibration, dynamic stopping, the others as pool", SpellerOptions(), everyone),
    ]:
        show(what, spell_wide(None, runs, options, pool))


def group_aucs(people: Sequence[Person]) -> dict[int, float]:
    """The mean AUC of summed evidence over all groups of each size."""
    runs = match_recordings([person.tests[0] for person in people])
    scores = [
        [flash.score for flash in gather_evidence(train([person.calibration]), [run]).scores]
        for person, run in zip(people, runs, strict=True)
    ]
    is_target = labels(runs[:1])
    return {
        size: float(
            np.mean(
                [area_under_curve(np.sum(group, axis=0), is_target) for group in combinations(scores, size)]
            )
        )
        for size in range(1, len(people) + 1)
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["speed", "uncalibrated", "groups"])
    parser.add_argument("--plot", type=Path, help="where to draw the reliability plot")
    arguments = parser.parse_args()
    ratios, decided = [], {}
    for name in PEERS:
        print(name)
        people = load_people(arguments.data / name)
        if arguments.only in (None, "speed"):
            ratio, decided[name] = speed(people, name)
            ratios.append(ratio)
        if arguments.only in (None, "uncalibrated"):
            uncalibrated(people)
        if arguments.only in (None, "groups") and name == "p300-guger":  # where all spelt the same words
            print(
                "  AUC by group size:", ", ".join(f"{n}: {auc:.3f}" for n, auc in group_aucs(people).items())
            )
    if ratios:
        itr, practical = np.exp(np.log(ratios).mean(axis=0))
        print(f"Geometric mean against the best peer: ITR {itr:.2f} times, practical {practical:.2f} times")
        if arguments.plot:
            plot_reliability(decided, STARTS, arguments.plot)


if __name__ == "__main__":
    main()
