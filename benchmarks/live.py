"""Real time, with all three processes, headless. The EEG is noise or simulated, so this measures plumbing.

python -m benchmarks.live stream [--channels 64] [--rate 2000] [--minutes 10]
python -m benchmarks.live group [--minutes 10]
"""

import argparse
import secrets
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from decoder.model import Model
from decoder.signal.stream import FilteredStream
from hardware import lsl
from sessions.bids.reading import RunFile, find_runs
from sessions.live.operator import Operator
from sessions.live.streams import DECISIONS, MessageInlet
from sessions.live.visit import run_visit
from sessions.messages.news import BlockStarted, Connected, News
from sessions.messages.orders import Order
from sessions.messages.pipes import Alert
from sessions.study.settings import Study

DRIFTS_PPM = (-200, -70, 80, 200)
RATES = (250, 256, 500, 1000)
SETTLING_SECONDS = 30  # before memory and load are taken


class Watcher(Operator):
    """Lets the spelling block run for a while, and notes the workers' load and each published score."""

    def __init__(self, seconds: float) -> None:
        self.loads: dict[str, list[tuple[float, float, float]]] = {}  # time, CPU seconds, MB
        self.scores: list[tuple[float, float]] = []  # when published, the flash's onset
        self._seconds, self._began, self._sampled = seconds, None, 0.0
        self._inlet = None

    def tell(self, news: News) -> None:
        match news:
            case Connected():
                self._inlet = MessageInlet(news.link_id, DECISIONS)
            case BlockStarted(block_type="copy"):
                self._began = time.monotonic()
            case Alert():
                print(f"Alert: {news.message}")

    def orders(self) -> list[Order]:
        if self._began is None:
            return []
        self.scores += [(at, sent["onset"]) for at, sent in self._inlet.pull() if sent["kind"] == "score"]
        passed = time.monotonic() - self._began
        if max(SETTLING_SECONDS, self._sampled + 5) < passed < self._seconds:
            self._sampled = passed
            for child in psutil.Process().children():
                load = (passed, sum(child.cpu_times()[:2]), child.memory_info().rss / 2**20)
                self.loads.setdefault(child.cmdline()[-1].rpartition(".")[2], []).append(load)
        return [Order.STOP] if passed > self._seconds else []

    def print_loads(self) -> None:
        for role, (first, *_, last) in self.loads.items():
            cores = (last[1] - first[1]) / (last[0] - first[0])
            print(
                f"{role}: {cores:.2f} cores; {first[2]:.0f} MB at {first[0]:.0f} s, {last[2]:.0f} MB at last"
            )


class Amplifier(threading.Thread):
    """An LSL stream of noise, in chunks of 10 ms, whose last channel counts its samples."""

    def __init__(self, channels: int, rate: int) -> None:
        super().__init__(daemon=True)
        pylsl = lsl.library()
        self.name, self._rate, self._channels = f"benchmark-{secrets.token_hex(4)}", rate, channels
        info = pylsl.StreamInfo(self.name, "EEG", channels + 1, rate, "float32", self.name)
        info.set_channel_labels([*(f"E{n + 1}" for n in range(channels)), "count"])
        info.set_channel_units("microvolts")
        self._outlet = pylsl.StreamOutlet(info)
        self.pushes: list[tuple[int, float]] = []  # the last sample of each chunk, and when it left

    def run(self) -> None:
        random, began, sent = np.random.default_rng(0), lsl.now(), 0
        while True:
            time.sleep(0.01)
            if len(counts := np.arange(sent, int((lsl.now() - began) * self._rate))):
                chunk = 10 * random.standard_normal((len(counts), self._channels + 1), np.float32)
                chunk[:, -1], sent = counts, counts[-1] + 1
                self.pushes.append((counts[-1], lsl.now()))
                self._outlet.push_chunk(chunk, began + counts[-1] / self._rate)


def spell(dataset: Path, sources: list[dict], minutes: float) -> tuple[Watcher, Model]:
    settings = {"calibration": {"text": "WAVE", "repetitions": 4}, "spelling": {"text": "HELLO_WORLD_" * 100}}
    study = Study.model_validate({"dataset": dataset, "source": sources, **settings})
    watcher = Watcher(60 * minutes)
    visit = run_visit(study, [str(n + 1) for n in range(len(sources))], headless=True, operator=watcher)
    watcher.print_loads()
    return watcher, Model.load(visit.model)


def last_channel(run: RunFile) -> np.ndarray:
    return np.array(
        np.memmap(run.path.with_suffix(".eeg"), "<f4", "r").reshape(-1, len(run.channels()))[:, -1]
    )


def measure_stream(dataset: Path, channels: int, rate: int, minutes: float) -> None:
    amplifier = Amplifier(channels, rate)
    amplifier.start()
    watcher, model = spell(dataset, [{"stream": amplifier.name, "aux": ["count"]}], minutes)
    counts = last_channel(find_runs(dataset, runs=[2])[0])
    print(f"{len(counts):,} samples stored; {np.count_nonzero(np.diff(counts) != 1)} lost or out of order")

    pipeline = model.pipelines[0]
    steps = pipeline.decoder.preprocessing
    stream = FilteredStream(model.signals[0], pipeline.channels, steps, pipeline.rate)
    published, onsets = np.array(watcher.scores).T
    needed = [stream.end(round(onset * rate), steps.length(pipeline.rate)) - 1 for onset in onsets]
    last_samples, pushed = np.array(amplifier.pushes).T
    latency = 1000 * (published - pushed[np.searchsorted(last_samples, counts[needed])])
    median, p99 = np.percentile(latency, (50, 99))
    print(f"Last sample to published score, {len(latency)} flashes: median {median:.1f} ms, p99 {p99:.1f} ms")


def measure_group(dataset: Path, minutes: float) -> None:
    sources = [
        {"simulated": {"seed": seed, "drift_ppm": drift, "rate": rate, "photodiode_delay": 0}}
        for seed, (drift, rate) in enumerate(zip(DRIFTS_PPM, RATES, strict=True))
    ]
    watcher, _ = spell(dataset, sources, minutes)
    for run, drift, rate in zip(find_runs(dataset, runs=[2]), DRIFTS_PPM, RATES, strict=True):
        light = last_channel(run)
        edges = np.flatnonzero(np.diff((light > light.max() / 2).astype(int)) == 1) + 1
        flashes = [row["sample"] for row in run.events() if row["trial_type"] in ("target", "nontarget")]
        errors = [np.abs(edges - sample).min() for sample in flashes]
        print(
            f"{rate} Hz, {drift:+} ppm: {len(errors)} flashes, at most {max(errors)} sample(s) off the light"
        )
    published, onsets = np.array(watcher.scores).T
    lag = published - onsets / (1 + DRIFTS_PPM[0] * 1e-6)
    early, late = (1000 * (np.median(part) - lag.min()) for part in (lag[:100], lag[-100:]))
    print(f"Lag of scores behind the quickest: {early:.0f} ms at the start, {late:.0f} ms at the end")
    print("Result:", run.sidecar()["evospell"]["result"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("stream", "group"))
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=int, default=2000)
    parser.add_argument("--minutes", type=float, default=10)
    options = parser.parse_args()
    if options.minutes < 1:
        parser.error("--minutes must be 1 or more")
    with tempfile.TemporaryDirectory() as scratch:
        if options.what == "stream":
            measure_stream(Path(scratch), options.channels, options.rate, options.minutes)
        else:
            measure_group(Path(scratch), options.minutes)


if __name__ == "__main__":
    main()
