"""From the last sample needed to the decision, on made-up EEG: python -m benchmarks.latency [KIND ...]

Samples come in blocks of 10 ms. Every block that completes a flash or a window is timed, since any of them
may decide: from handing it to the speller until the result is encoded as a message. c-VEP has 40 keys.
"""

import json
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.synthetic import record
from decoder.kinds import KINDS
from decoder.model import Model
from decoder.playback import candidate_symbols
from decoder.recording import Recording
from decoder.speller import Belief, Decision, Speller, SpellerOptions
from decoder.training import train

BLOCK_SECONDS = 0.01
SETUPS = [(8, 250.0, 10), (64, 2000.0, 25)]  # channels, rate, and the most milliseconds allowed


def milliseconds(model: Model | None, run: Recording) -> np.ndarray:
    """Wall and CPU time of each step, shape (steps, 2)."""
    speller = Speller(model, [run.signal], run.kind, SpellerOptions(threshold=1.0))
    for selection, symbols in candidate_symbols(run).items():
        speller.open_selection(selection, symbols)
        for stimulus in run.stimuli:
            if stimulus.selection == selection:
                speller.push_stimulus([stimulus])
        speller.close_selection(selection)
    size, times = round(BLOCK_SECONDS * run.signal.rate), []
    for first in range(0, run.data.shape[1], size):
        wall, cpu = time.perf_counter(), time.process_time()
        speller.push_samples(0, run.data[:, first : first + size])
        results = speller.poll()
        if [json.dumps(result.posterior) for result in results if isinstance(result, Belief | Decision)]:
            times.append((time.perf_counter() - wall, time.process_time() - cpu))
        if results and isinstance(results[-1], Decision):
            speller.poll()  # learning, which falls in the pause
    return 1000 * np.array(times)


def main() -> None:
    print(f"{'decoder':<24}{'channels':>9}{'rate':>6}{'median':>8}{'p99':>7}{'CPU p99':>9}{'limit':>7}  (ms)")
    for kind in sys.argv[1:] or KINDS:
        for channels, rate, limit in SETUPS:
            calibration, test = (
                record("ABCD" * 3, kind=kind, seed=seed, channels=channels, rate=rate, code_seconds=6.3)
                for seed in (1, 2)
            )
            for name, model in ((kind, train([[calibration]])), (f"{kind}, no calibration", None)):
                times = milliseconds(model, test)
                wall, cpu = np.percentile(times, 99, axis=0)
                print(
                    f"{name:<24}{channels:9}{rate:6.0f}{np.median(times[:, 0]):8.1f}"
                    f"{wall:7.1f}{cpu:9.1f}{limit:7}"
                )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
