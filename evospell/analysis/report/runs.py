"""What was recorded about one run: its live decisions, its signal and its timing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean, median_low
from typing import Any

import numpy as np

from decoder.language.candidates import written
from decoder.recording import Recording, Stimulus
from evospell.analysis.evaluation.intervals import spelling_estimates
from hardware.quality import NOISY_MICROVOLTS, assess
from hardware.quality_report import Quality
from sessions.bids.columns import Row
from sessions.bids.events import GAP
from sessions.bids.reading import RunFile
from sessions.performance import DecidedSelection, Performance, correct_characters

QUALITY_SECONDS = 30  # from the middle of the run


@dataclass(frozen=True)
class Spelt:
    """Live decisions, on the time that really passed. Without targets, nothing is known to be right."""

    goal: str
    text: str
    performance: Performance
    correct_characters: int | None
    durations: list[float]  # the seconds that each of the pairs took

    @property
    def selections(self) -> int:
        return len(self.performance.counted)

    @property
    def pairs(self) -> list[tuple[str, str | None]]:
        """Target and choice, where the target is known."""
        return [(target, choice) for target, choice, _ in self.performance.counted if target is not None]

    @property
    def figures(self) -> dict[str, float | None]:
        """Accuracy and rates with their intervals, as ``evaluate`` names them. None without targets."""
        cued = self.performance.cued()
        # The rows tell how the selections differ. Their total is the presenter's, which the screen showed.
        mean, usual = self.performance.seconds / self.selections, fmean(self.durations or [0])
        seconds = [mean * duration / usual if usual else mean for duration in self.durations]
        figures = spelling_estimates(cued.symbols, [bool(each.right) for each in cued.counted], seconds)
        return figures | {"symbol_accuracy": cued.accuracy, "itr": cued.itr} if cued.counted else figures

    @property
    def accuracy(self) -> float | None:
        return self.figures["symbol_accuracy"]

    @property
    def itr(self) -> float | None:
        return self.figures["itr"]

    @property
    def characters_a_minute(self) -> float | None:
        if self.correct_characters is None or self.performance.seconds <= 0:
            return None
        return 60 * self.correct_characters / self.performance.seconds


@dataclass(frozen=True)
class RunFacts:
    file: RunFile
    sidecar: Mapping[str, Any]
    channels: tuple[str, ...]
    rate: float
    seconds: float
    stimuli: tuple[Stimulus, ...]
    gaps: list[float]  # seconds of each
    quality: Quality | None
    frame_intervals: np.ndarray
    spelt: Spelt | None
    notes: list[str]

    def recorded(self, *keys: str) -> Any:
        """A value under the sidecar's own key, or None where the run came from elsewhere."""
        return _nested(self.sidecar, "evospell", *keys)

    @property
    def selections(self) -> int:
        return len({stimulus.selection for stimulus in self.stimuli})

    @property
    def timed(self) -> bool:
        return bool(self.recorded("timing") or len(self.frame_intervals))

    @property
    def unfit(self) -> list[str]:
        """The channels whose responses would mislead. Mains hum alone lies above what is drawn."""
        return [
            channel.name
            for channel in (self.quality.channels if self.quality else ())
            if channel.problem and (channel.problem != "hum" or channel.rms > NOISY_MICROVOLTS)
        ]

    @property
    def state(self) -> str:
        if self.recorded("interrupted"):
            return "interrupted"
        return "stopped early" if self.recorded("completed") is False else ""

    @property
    def aids(self) -> list[str]:
        language, completions = self.recorded("speller", "language"), self.recorded("speller", "completions")
        named = {
            f"language prior ({language})": language,
            "own text as prior": self.recorded("speller", "corpus"),
            f"{completions} word completions": completions,
            "adaptive order": self.recorded("settings", "paradigm", "adaptive"),
            "spelling by blocks": self.recorded("speller", "blocks"),
            "adaptation": self.recorded("speller", "adapt"),
            "abstention": self.recorded("speller", "idle"),
        }
        return [name for name, on in named.items() if on]


def name_runs(numbers: Iterable[int]) -> str:
    """Such as "run 2" or "runs 1–3, 5"."""
    ordered = sorted(set(numbers))
    spans = [[n for _, n in span] for _, span in groupby(enumerate(ordered), lambda pair: pair[1] - pair[0])]
    named = (f"{span[0]}–{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"run{'s' * (len(ordered) > 1)} {', '.join(named)}"


def run_facts(file: RunFile, recording: Recording) -> RunFacts:
    sidecar, events, flips, signal = file.sidecar(), file.events(), file.flips(), recording.signal
    return RunFacts(
        file=file,
        sidecar=sidecar,
        channels=signal.channels,
        rate=signal.rate,
        seconds=recording.data.shape[1] / signal.rate,
        stimuli=recording.stimuli,
        gaps=[row["duration"] or 0.0 for row in events if row["trial_type"] == GAP],
        quality=_quality(recording),
        frame_intervals=np.empty(0) if flips is None else np.diff(flips[:, 0]),
        spelt=_spelt(events, recording, _nested(sidecar, "evospell") or {}),
        notes=[f"At {row['onset']:.1f} s: {row['note']}" for row in events if row.get("note")],
    )


def _nested(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def _quality(recording: Recording) -> Quality | None:
    signal, samples = recording.signal, recording.data.shape[1]
    if samples < 2 * signal.rate:
        return None
    length = round(QUALITY_SECONDS * signal.rate)
    stretch = recording.data[:, max(samples - length, 0) // 2 :][:, :length]
    return assess(stretch, signal.rate, signal.channels, signal.mains)


def _spelt(events: list[Row], recording: Recording, ours: Mapping[str, Any]) -> Spelt | None:
    feedback = [row for row in events if row["trial_type"] == "feedback" and row["probability"] is not None]
    decided = [(DecidedSelection(row["target"], row["choice"], row["probability"]), row) for row in feedback]
    counted = tuple(each for each, _ in decided if each.counts)
    if not counted:
        return None
    goal, text = (
        written(ours.get("goal") or ()),
        _nested(ours, "result", "text") or feedback[-1]["text"] or "",
    )
    began = min(row["onset"] for row in events if row["selection"] is not None)
    seconds = _nested(ours, "result", "seconds") or feedback[-1]["onset"] - began
    cued = [each for each in counted if each.target is not None]
    correct = (
        correct_characters(goal, text) if goal else sum(int(each.right) for each in cued) if cued else None
    )
    symbols = median_low([len(candidates) for candidates in recording.candidates.values()] or [0])
    took = np.diff([began, *(row["onset"] for each, row in decided if each.counts)]).tolist()
    durations = [duration for duration, each in zip(took, counted, strict=True) if each.target is not None]
    return Spelt(goal, text, Performance(counted, symbols, seconds), correct, durations)
