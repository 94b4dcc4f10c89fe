"""What was recorded about one run: its live decisions, its signal and its timing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from statistics import fmean, median_low
from typing import Any

import numpy as np

from decoder.itr import bits_per_minute
from decoder.language.candidates import written
from decoder.recording import IDLE, Recording, Stimulus
from evospell.analysis.evaluation.intervals import spelling_estimates
from hardware.quality import NOISY_MICROVOLTS, Quality, assess
from sessions.bids.columns import Row
from sessions.bids.events import GAP
from sessions.bids.reading import RunFile

QUALITY_SECONDS = 30  # from the middle of the run


@dataclass(frozen=True)
class Spelt:
    """Live decisions, on the time that really passed. Without targets, nothing is known to be right."""

    goal: str
    text: str
    selections: int
    seconds: float
    symbols: int
    pairs: list[tuple[str, str | None]]  # target and choice
    correct_characters: int | None
    durations: list[float]  # the seconds that each of the pairs took
    probability: float  # the decoder's own, as a mean over its choices

    @property
    def figures(self) -> dict[str, float | None]:
        """Accuracy and rates with their intervals, as ``evaluate`` names them. None without targets."""
        right = [target == choice for target, choice in self.pairs]
        # The rows tell how the selections differ. Their total is the presenter's, which the screen showed.
        mean, usual = self.seconds / self.selections, fmean(self.durations or [0])
        seconds = [mean * duration / usual if usual else mean for duration in self.durations]
        return spelling_estimates(self.symbols, right, seconds)

    @property
    def accuracy(self) -> float | None:
        return self.figures["symbol_accuracy"]

    @property
    def itr(self) -> float | None:
        return self.figures["itr"]

    @property
    def estimated_itr(self) -> float:
        """What free spelling shows: the decoder's probability stands in for the accuracy."""
        return bits_per_minute(self.symbols, self.probability, self.seconds / self.selections)

    @property
    def characters_a_minute(self) -> float | None:
        if self.correct_characters is None or self.seconds <= 0:
            return None
        return 60 * self.correct_characters / self.seconds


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
    made = [row for row in feedback if row["choice"] is not None or row["target"] not in (None, IDLE)]
    if not made:
        return None
    pairs = [(row["target"], row["choice"]) for row in made if row["target"] is not None]
    goal, text = (
        written(ours.get("goal") or ()),
        _nested(ours, "result", "text") or feedback[-1]["text"] or "",
    )
    began = min(row["onset"] for row in events if row["selection"] is not None)
    seconds = _nested(ours, "result", "seconds") or feedback[-1]["onset"] - began
    compared = list(zip(goal, text, strict=False)) if goal else pairs
    correct = sum(meant == typed for meant, typed in compared) if goal or pairs else None
    symbols = median_low([len(offer) for offer in recording.candidates.values()] or [0])
    took = np.diff([began, *(row["onset"] for row in made)]).tolist()
    durations = [each for each, row in zip(took, made, strict=True) if row["target"] is not None]
    probability = fmean(row["probability"] for row in made)
    return Spelt(goal, text, len(made), seconds, symbols, pairs, correct, durations, probability)
