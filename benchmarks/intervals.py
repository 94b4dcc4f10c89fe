"""A SIMULATION of how often the 95% intervals of `evaluate` hold the truth: python -m benchmarks.intervals"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from decoder.itr import bits_per_minute, practical_bits_per_minute
from evospell.analysis.evaluation.intervals import WITH_INTERVALS, spelling_estimates

STIMULATION, PAUSE = 4.0, 2.5  # seconds; the first is the mean of a right selection
TRIALS = 2000


@dataclass(frozen=True)
class Typist:
    """Someone whose true figures are known. Times are log-normal, as stopping times roughly are."""

    symbols: int
    accuracy: float
    spread: float  # the SD of the logarithm of a selection's stimulation; 0 for a fixed length
    slowing: float  # how many times longer a wrong selection takes

    def spell(self, selections: int, random: np.random.Generator) -> tuple[list[bool], list[float]]:
        right = random.random(selections) < self.accuracy
        shown = STIMULATION * random.lognormal(-(self.spread**2) / 2, self.spread, selections)
        return right.tolist(), (np.where(right, shown, self.slowing * shown) + PAUSE).tolist()

    @property
    def truth(self) -> tuple[float, ...]:
        seconds = STIMULATION * (self.accuracy + (1 - self.accuracy) * self.slowing) + PAUSE
        formulas = bits_per_minute, practical_bits_per_minute
        return self.accuracy, *(formula(self.symbols, self.accuracy, seconds) for formula in formulas)


def coverage(typist: Typist, selections: int, trials: int = TRIALS) -> dict[str, float]:
    random = np.random.default_rng(0)
    samples = [spelling_estimates(typist.symbols, *typist.spell(selections, random)) for _ in range(trials)]
    return {
        name: float(np.mean([one[f"{name}_low"] <= true <= one[f"{name}_high"] for one in samples]))
        for name, true in zip(WITH_INTERVALS, typist.truth, strict=True)
    }


def main() -> None:
    timings = (0.0, 1.0), (0.6, 0.7), (0.6, 1.0), (0.6, 2.0)
    typists = [
        Typist(symbols, accuracy, *timing)
        for symbols, accuracy, timing in product((4, 36), (0.6, 0.8, 0.9, 0.97, 0.995), timings)
    ]
    print(f"Least and median coverage over {len(typists)} typists, {TRIALS} trials each")
    for selections in (5, 20, 100):
        results = [coverage(typist, selections) for typist in typists]
        shares = {name: [result[name] for result in results] for name in WITH_INTERVALS}
        cells = (f"{name} {min(each):.1%} {np.median(each):.1%}" for name, each in shares.items())
        print(f"{selections:4} selections:", "; ".join(cells), flush=True)


if __name__ == "__main__":
    main()
