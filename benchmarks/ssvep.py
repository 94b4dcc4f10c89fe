"""The SSVEP decoders on real recordings, through the speller's own training and stopping.

    python -m benchmarks.ssvep DATA [--only decoders|default|groups|latency]

DATA holds the BIDS datasets ssvep-nakanishi, ssvep-cyton and ssvep-exoskeleton. Each person's first half of
runs calibrates, and the rest is tested. ITR is pooled over attended trials, for the flicker shown and a pause
of 1 s. Under dynamic stopping the visual latency is shown; at a fixed length it falls in the pause.
Beside the share right stands the mean probability that the speller stated for its choices.
"""

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.scoring import Outcome, Person, accuracy, calibrate, load_people, score, show, spell
from decoder.base import EpochInfo
from decoder.evidence.stopping import Trace, decide
from decoder.groups import match_recordings
from decoder.playback import gather_evidence
from decoder.recording import IDLE, Recording
from decoder.registry import create
from decoder.speller import SpellerOptions
from decoder.ssvep.stimulus import Frequencies

# The best ITR of MetaBCI 0.2.0's filter-bank CCA, ensemble TRCA and TDCA, at the best window in hindsight.
BEST_PEER = {"ssvep-nakanishi": 115.4, "ssvep-cyton": 60.0, "ssvep-exoskeleton": 8.2}
DECODERS = ("default", "tdca", "trca", "fbcca", "cca")
OCCIPITAL = ("O1", "Oz", "O2")
GROUP_WINDOWS = (0.1, 0.2, 0.3, 0.5, 1.0, 2.0)


def occipital(person: Person) -> Person:
    def narrowed(run: Recording) -> Recording:
        rows = [row for row, name in enumerate(run.signal.channels) if name in OCCIPITAL]
        channels = tuple(run.signal.channels[row] for row in rows)
        return replace(run, data=run.data[rows], signal=replace(run.signal, channels=channels))

    return Person([narrowed(run) for run in person.calibration], [narrowed(run) for run in person.tests])


def one_trial_each(person: Person) -> Person:
    run = person.calibration[0]
    first = {stimulus.target: stimulus for stimulus in reversed(run.stimuli)}
    return Person([replace(run, stimuli=tuple(s for s in run.stimuli if s in first.values()))], person.tests)


def compare_decoders(people: Sequence[Person]) -> float:
    """Print every decoder's figures, and return the default's ITR."""
    rates = {}
    for name in DECODERS:
        models = calibrate(people, name)
        results = spell(people, models, SpellerOptions())
        fixed = [accuracy(spell(people, models, SpellerOptions(window=w))) for w in (0.5, 1.0)]
        show(name, results, "ssvep", "at a fixed 0.5 s / 1 s: {:.0%} / {:.0%}".format(*fixed))
        rates[name] = score(results, "ssvep")["itr"]
    return rates["default"]


def strain_default(people: Sequence[Person]) -> None:
    dynamic, models = SpellerOptions(), calibrate(people)
    for what, change in (("O1, Oz and O2 only", occipital), ("one trial a target", one_trial_each)):
        changed = [change(person) for person in people]
        show(what, spell(changed, calibrate(changed), dynamic), "ssvep")
    show("no calibration", spell(people, [None] * len(people), dynamic), "ssvep")
    show("--adapt", spell(people, models, SpellerOptions(adapt=True)), "ssvep")
    results = spell(people, models, SpellerOptions(idle=True))
    abstained = [outcome.decision.symbol is None for outcome in results if outcome.target == IDLE]
    show("--idle", results, "ssvep", f"{sum(abstained)} of {len(abstained)} rest trials abstain")


def joined(traces: Sequence[Trace]) -> Trace:
    """Several people's evidence about one trial, as the speller holds it for a group."""
    steps = [
        replace(steps[0], evidence=np.concatenate([step.evidence for step in steps]))
        for steps in zip(*(trace.steps for trace in traces), strict=True)
    ]
    return replace(traces[0], steps=steps)


def compare_groups(people: Sequence[Person]) -> None:
    """Accuracy by window over all groups of each size, and the same under dynamic stopping."""
    models, trials = calibrate(people), []
    for runs in map(match_recordings, zip(*(person.tests for person in people), strict=True)):
        traces = [gather_evidence(model, [run]).traces for model, run in zip(models, runs, strict=True)]
        trials += zip(runs[0].stimuli, zip(*traces, strict=True), strict=True)
    print("  O1, Oz and O2; windows of", ", ".join(map(str, GROUP_WINDOWS)), "s")
    for size in range(1, 5):
        together = [
            (joined(group), shown.target) for shown, each in trials for group in combinations(each, size)
        ]
        for fusion in ("evidence", "vote")[: min(size, 2)]:
            options = [SpellerOptions(window=window, fusion=fusion) for window in (*GROUP_WINDOWS, None)]
            results = [
                [Outcome(decide(trace, each), target) for trace, target in together] for each in options
            ]
            fixed = " ".join(f"{accuracy(each):6.1%}" for each in results[:-1])
            show(
                f"{size} by {fusion}", results[-1], "ssvep", fixed, reuse=math.comb(len(people) - 1, size - 1)
            )


def measure_latency(targets: int, channels: int) -> None:
    """CPU time of the default on noise, for two calibration trials a target of 4 s each."""
    decoder, random = create("default", "ssvep"), np.random.default_rng(0)
    rate, y = decoder.preprocessing.rate or 250.0, np.arange(2 * targets) % targets
    X = random.standard_normal((len(y), channels, decoder.preprocessing.length(rate, 4.0)))
    frequencies, phases = tuple(np.linspace(8, 15.8, targets)), tuple(np.arange(targets) / 2 % 2)
    info = EpochInfo(
        rate,
        tuple(f"E{n}" for n in range(channels)),
        np.arange(len(y)),
        None,
        Frequencies(frequencies, phases),
    )
    started = time.process_time()
    decoder.fit(X, y, info)
    report = f"  {targets} targets, {channels} channels: training {time.process_time() - started:.1f} s"
    for window in (0.5, 4.0):
        seconds = []
        for epoch in X[np.arange(200) % len(X), :, : decoder.preprocessing.length(rate, window)]:
            started = time.process_time()
            decoder.decision_function(epoch[None])
            seconds.append(time.process_time() - started)
        report += f"; a {window} s window {1000 * np.percentile(seconds, 99):.1f} ms"
    started = time.process_time()
    decoder.learn(X[0], np.eye(targets)[0])
    print(f"{report}; adapting {time.process_time() - started:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", choices=["decoders", "default", "groups", "latency"])
    arguments = parser.parse_args()
    ratios = []
    for name, peer in BEST_PEER.items() if arguments.only != "latency" else ():
        print(name)
        people = load_people(arguments.data / name, "ssvep")
        if arguments.only in (None, "decoders"):
            ratios.append(compare_decoders(people) / peer)
            print(f"  The default's ITR is {ratios[-1]:.2f} times the best peer's")
        if arguments.only in (None, "default"):
            strain_default(people)
        if arguments.only in (None, "groups") and name == "ssvep-nakanishi":
            compare_groups([occipital(person) for person in people])
    if ratios:
        print(f"Geometric mean of the ratios: {np.exp(np.log(ratios).mean()):.2f}")
    if arguments.only in (None, "latency"):
        print("CPU time on one thread; windows at the 99th percentile")
        with threadpool_limits(1):
            for targets, channels in ((4, 8), (40, 8), (40, 64)):
                measure_latency(targets, channels)


if __name__ == "__main__":
    main()
