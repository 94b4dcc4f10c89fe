"""What each setting of the default P300 decoder earns, and its rate if they are chosen without each person.

    python -m benchmarks.p300_settings DATA

DATA holds the BIDS datasets p300-guger and p300-commands. Each variant changes one setting, and goes through
the wide test of p300.py with one look before each flash.
"""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.p300 import PEERS, best_peers, both_ways, late_starts
from benchmarks.score_replay import ScoreReplay, flash_scores
from benchmarks.scoring import Person, load_people
from decoder.auc import area_under_curve
from decoder.epochs import labelled_epochs
from decoder.itr import practical_bits_per_minute
from decoder.p300 import response
from decoder.p300.default import DefaultP300
from decoder.p300.noise import PREPROCESSING
from decoder.p300.overlap import Overlap
from decoder.playback import candidate_symbols
from decoder.recording import IDLE, Recording
from decoder.sufficiency import separation_at
from decoder.training import train
from evospell.analysis.evaluation.kinds import scoring_of

LEAD = 0.01  # seconds from the look to the next flash
BRIEF = 2, 3  # the selections and repetitions of a brief calibration
# By name, the values that attributes of decoder.p300 take
VARIANTS: dict[str, dict[str, Any]] = {
    "as shipped": {},
    "threshold 0.85": {"default.DefaultP300.threshold": 0.85},
    "threshold 0.95": {"default.DefaultP300.threshold": 0.95},
    "no recovery": {"likelihood.RECOVERY_SECONDS": 1e-6},
    "recovery in 0.2 s": {"likelihood.RECOVERY_SECONDS": 0.2},
    "recovery in 0.45 s": {"likelihood.RECOVERY_SECONDS": 0.45},
    "no overlap": {"overlap.Overlap.after": lambda self, seconds: np.zeros((len(seconds), len(self.shares)))},
    "no startle": {"likelihood._STARTLE_DEVIATION": 1e-6},
    "no missed flashes": {"likelihood._MISSED": 0},
    "no lapses": {"likelihood._LAPSES": 0},
    "high-pass of 0.7 Hz, order 2": {
        "default.PREPROCESSING": replace(PREPROCESSING, band=(0.7, 20.0), high_pass_order=2)
    },
    "one latency": {"default._JITTERS": (0.001,)},
    "no margin for the latency": {"default._JITTER_MARGIN": 0},
    "no covariance of an epoch's own": {"matched._LOCAL_SHARE": 0},
    "no learnt spatial prior": {"matched._ROUNDS": 0},
    "no weights against noise": {"noise._PRIOR_POWER_SHARE": 1},
    "no sensor noise": {"noise._RIDGE": 0},
    "no ridge for short calibrations": {"noise._SMALL_SAMPLE_RIDGE": 0},
    "no fast kernel": {"response._FAST_SHARE": 0},
    "no peak in the prior": {"response._ENVELOPE_FLOOR": 100},
    "no favoured scalp patterns": {"response._TYPICAL_VARIANCE": 0},
    "no prior mean": {"response._MEAN_SIZES": np.zeros(3)},
}


@dataclass(frozen=True)
class Result:
    """Of one person, with each of their runs calibrating for the other."""

    dataset: str
    selections: np.ndarray  # (selections, 4): right, stated probability, seconds shown, symbols
    separation: float  # the log of d'², from the AUC
    brief_separation: float  # the same after a brief calibration


def spell(person: Person) -> Iterator[tuple[float, ...]]:
    pipeline, (run,) = train([person.calibration]).main, person.tests
    assert isinstance(pipeline.decoder, DefaultP300)
    epochs = labelled_epochs([run], pipeline.decoder, channels=pipeline.channels)
    samples = [flash.sample for flash in run.stimuli]
    scores = dict(zip(samples, flash_scores(pipeline.decoder, epochs.X), strict=True))
    overlap: Overlap = pipeline.decoder.overlap()
    for late in late_starts([run]):
        candidates = candidate_symbols(late)
        for number, group in groupby(late.stimuli, lambda flash: flash.selection):
            flashes, symbols = list(group), candidates[number]
            if flashes[0].target == IDLE:
                continue
            spacing = (flashes[-1].onset - flashes[0].onset) / (len(flashes) - 1)
            replay, shown = ScoreReplay(pipeline.scores, overlap, symbols), 0.0
            for flash in flashes:
                replay.flash(flash.onset, np.isin(symbols, flash.symbols), scores[flash.sample])
                shown += spacing
                if replay.stops(flash.onset + spacing - LEAD):
                    break
            decision = replay.decision()
            yield decision.symbol == flashes[0].target, decision.probability, shown, len(symbols)


def separation(calibration: Recording, test: Recording) -> float:
    pipeline = train([[calibration]]).main
    epochs = labelled_epochs([test], pipeline.decoder, channels=pipeline.channels)
    return separation_at(area_under_curve(pipeline.decoder.decision_function(epochs.X), epochs.y == 1))


def brief(run: Recording) -> Recording:
    cued = list(dict.fromkeys(flash.selection for flash in run.stimuli if flash.target != IDLE))[: BRIEF[0]]
    return replace(
        run, stimuli=tuple(f for f in run.stimuli if f.selection in cued and f.repetition <= BRIEF[1])
    )


def measure(dataset: str, person: Person) -> Result:
    folds = both_ways([person])
    pairs = [(fold.calibration[0], fold.tests[0]) for fold in folds]
    return Result(
        dataset,
        np.array([row for fold in folds for row in spell(fold)], float),
        float(np.log(np.mean([separation(calibration, test) for calibration, test in pairs]))),
        float(np.log(np.mean([separation(brief(calibration), test) for calibration, test in pairs]))),
    )


def figures(results: Sequence[Result], dataset: str) -> tuple[float, float, float]:
    """The practical rate, the share right and the mean stated probability."""
    right, stated, shown, symbols = np.vstack([r.selections for r in results if r.dataset == dataset]).mean(0)
    return practical_bits_per_minute(round(symbols), right, shown + scoring_of("p300").pause), right, stated


def ratio(results: Sequence[Result]) -> float:
    """Of the practical rate to the best peer's, as a geometric mean."""
    peers = {name: best_peers(PEERS[name])["practical_rate"][0] for name in PEERS}
    return float(np.exp(np.mean([np.log(figures(results, name)[0] / peer) for name, peer in peers.items()])))


def row(name: str, results: Sequence[Result], shipped: Sequence[Result]) -> str:
    changes = 100 * np.array(
        [
            (own.separation - usual.separation, own.brief_separation - usual.brief_separation)
            for own, usual in zip(results, shipped, strict=True)
        ]
    )
    errors = changes.std(axis=0, ddof=1) / np.sqrt(len(changes))
    rates = "".join("{:7.1f}{:7.1%}{:7.1%}".format(*figures(results, dataset)) for dataset in PEERS)
    gains = "".join(f"{a:+7.1f} ±{b:4.1f}" for a, b in zip(changes.mean(axis=0), errors, strict=True))
    return f"{name:34}{ratio(results):6.3f}{rates}{gains}"


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    people = [(name, person) for name in PEERS for person in load_people(data / name)]
    print("Ratio to the best peer; practical rate, right and stated on each dataset;")
    print("% change of d'² with its standard error over people, after a whole and after a brief calibration")
    results: dict[str, list[Result]] = {}
    for name, values in VARIANTS.items():
        with ExitStack() as patches:
            for attribute, value in values.items():
                patches.enter_context(patch(f"decoder.p300.{attribute}", value))
            response._waveforms.cache_clear()
            results[name] = [measure(*each) for each in people]
        print(row(name, results[name], results["as shipped"]), flush=True)
    chosen = [
        max(results, key=lambda name: ratio(results[name][:out] + results[name][out + 1 :]))
        for out in range(len(people))
    ]
    held_out = [results[name][out] for out, name in enumerate(chosen)]
    print(row("the others' best, for each person", held_out, results["as shipped"]))
    print("Chosen:", "; ".join(chosen))


if __name__ == "__main__":
    main()
