"""Peak memory and time of writing a long journal to BIDS: ``python -m benchmarks.bids_writing``.

Needs twice the run's size on disk: 3.7 GB for the default hour of 64 channels at 2,000 Hz.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import psutil

from sessions.bids.columns import Row
from sessions.bids.writing import RunToWrite, write_run

CHANNELS = 64
RATE = 2000
FLASH_SAMPLES = 250
REFRESH_RATE = 240


def make_journal(path: Path, seconds: int) -> np.ndarray:
    second = np.random.default_rng(0).normal(0, 20, (RATE, CHANNELS)).astype("<f4")
    with path.open("wb") as file:
        for _ in range(seconds):
            file.write(second.data)
    return np.memmap(path, "<f4", "r", shape=(seconds * RATE, CHANNELS)).T


def flashes(samples: int) -> list[Row]:
    flash = {"duration": 0.1, "trial_type": "nontarget", "symbols": list("ABCDEF"), "target": "Z"}
    return [
        {**flash, "onset": sample / RATE, "sample": sample, "selection": number // 180 + 1}
        for number, sample in enumerate(range(0, samples, FLASH_SAMPLES))
    ]


def measure(folder: Path, seconds: int) -> None:
    flips = np.arange(seconds * REFRESH_RATE) / REFRESH_RATE
    run = RunToWrite(
        subject="01",
        task="rowcol",
        data=make_journal(folder / "samples.f32", seconds),
        rate=RATE,
        channels=[f"EEG{number + 1}" for number in range(CHANNELS)],
        types=["eeg"] * CHANNELS,
        events=flashes(seconds * RATE),
        gaps=[(first, 300) for first in range(RATE, seconds * RATE, 60 * RATE)],
        flips=np.column_stack([flips, np.zeros_like(flips)]),
    )
    process, peak = psutil.Process(), 0
    wall, cpu = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write_run, folder / "dataset", run)
        while wait([writing], timeout=0.01).not_done:
            peak = max(peak, process.memory_info().rss)
    size = writing.result().path.with_suffix(".eeg").stat().st_size
    print(
        f"{size / 1e9:.2f} GB written and read back: peak memory {peak / 1e6:.0f} MB, "
        f"{time.process_time() - cpu:.1f} s of CPU, {time.perf_counter() - wall:.1f} s in all"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--folder", type=Path, help="where the temporary files go")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        measure(Path(folder), arguments.minutes * 60)


if __name__ == "__main__":
    main()
