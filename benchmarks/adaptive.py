"""The CPU time that the adaptive order takes for a flash: python -m benchmarks.adaptive

That is all that the presenter does to schedule one, between two frames. Each flash has a new belief.
"""

import time
from collections.abc import Iterator
from random import Random

import numpy as np

from paradigms.kinds import kind_of
from paradigms.presets import load_paradigm
from paradigms.schedule import CountedPosterior, ScheduleRequest

GRIDS = ((6, 6), (8, 9), (20, 20))
SELECTIONS, FLASHES = 100, 40
PENDING = 4.5  # flashes that the belief lags by


def flash_times(rows: int, columns: int, seed: int) -> Iterator[float]:
    layout = [[f"S{row}x{column}" for column in range(columns)] for row in range(rows)]
    paradigm, random = load_paradigm("rowcol", {"layout": layout, "adaptive": True}), Random(seed)
    posteriors = np.random.default_rng(seed).dirichlet(np.full(rows * columns, 0.2), FLASHES).tolist()
    beliefs = (
        CountedPosterior(dict(zip(paradigm.symbols, posterior, strict=True)), max(flash - PENDING, 0))
        for flash, posterior in enumerate(posteriors)
    )
    latest: list[CountedPosterior] = []
    request = ScheduleRequest(1, None, paradigm.symbols, 60, random, lambda: latest[-1])
    schedule = kind_of(paradigm).schedule(request)
    for belief in beliefs:
        latest.append(belief)
        start = time.thread_time()
        next(schedule)
        yield time.thread_time() - start


def main() -> None:
    print("Symbols  median  99th percentile, in ms of CPU")
    for rows, columns in GRIDS:
        times = [1000 * took for seed in range(SELECTIONS) for took in flash_times(rows, columns, seed)]
        print(f"{rows * columns:7}{np.median(times):8.2f}{np.percentile(times, 99):8.2f}")


if __name__ == "__main__":
    main()
