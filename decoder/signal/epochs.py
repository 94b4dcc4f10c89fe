"""Cut labelled epochs from recordings, through the same filter as the live speller's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decoder.base import VISUAL_LATENCY, Decoder, EpochInfo, Epochs, Preprocessing
from decoder.errors import DecoderError
from decoder.recording import IDLE, Recording, Stimulus
from decoder.signal.channels import shared_channels
from decoder.signal.repair import ChannelRepair, find_bad_channels
from decoder.signal.stream import FilteredStream

FREQUENCY_TOLERANCE = 0.05  # Hz
CHUNK_SECONDS = 10  # a long recording is filtered piece by piece, to bound memory


def epoch_length(steps: Preprocessing, rate: float, window: float = 0.0) -> int:
    """Samples in an epoch. For flicker it depends on the window, in seconds."""
    stop = VISUAL_LATENCY + window if steps.stop is None else steps.stop
    return max(round((stop - steps.start) * rate), 1)


def longest_window(stimulus: Stimulus) -> float:
    """The flicker's duration on a grid, so that a frame more or less changes nothing."""
    return max(math.floor((stimulus.duration + 0.03) * 20), 1) / 20


def frequency_classes(frequencies: Sequence[float], classes: Sequence[float]) -> list[int | None]:
    """The class that flickers at each frequency, if there is one."""
    if tuple(frequencies) == tuple(classes):
        return list(range(len(classes)))  # targets that share a frequency differ in phase
    distance = np.abs(np.subtract.outer(frequencies, classes))
    return [int(row.argmin()) if row.min() <= FREQUENCY_TOLERANCE else None for row in distance]


@dataclass(frozen=True)
class Trial:
    """A labelled stimulus."""

    run: int  # position among the person's recordings
    stimulus: Stimulus
    label: int


def labelled_trials(runs: Sequence[Recording], frequencies: Sequence[float] = ()) -> list[Trial]:
    """Flashes as 1 or 0. Flicker as its target's index among the frequencies, or -1 at rest."""
    return [
        Trial(run, stimulus, label)
        for run, recording in enumerate(runs)
        for stimulus in recording.stimuli
        if (label := _label(stimulus, frequencies)) is not None
    ]


def _label(stimulus: Stimulus, frequencies: Sequence[float]) -> int | None:
    if not stimulus.frequencies:
        return None if stimulus.attended is None else int(stimulus.attended)
    if stimulus.target in stimulus.symbols:
        return frequency_classes(stimulus.frequencies, frequencies)[stimulus.symbols.index(stimulus.target)]
    return -1 if stimulus.target == IDLE else None


def flicker_classes(runs: Sequence[Recording]) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The frequencies and phases on offer; both empty for flashes."""
    flickers = [stimulus for run in runs for stimulus in run.stimuli if stimulus.frequencies]
    if not flickers:
        return (), ()
    widest = max(flickers, key=lambda stimulus: len(stimulus.frequencies))
    for frequencies in {stimulus.frequencies for stimulus in flickers}:
        if None in frequency_classes(frequencies, widest.frequencies):
            raise DecoderError(
                f"These runs flicker at different frequencies: {frequencies} and {widest.frequencies} Hz. "
                "Choose runs of one layout with --run or --task."
            )
    return widest.frequencies, widest.phases


def cut_epochs(
    runs: Sequence[Recording],
    decoder: Decoder,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    frequencies: Sequence[float] | None = None,
) -> tuple[Epochs, list[Trial]]:
    """One person's filtered epochs, with NaN where samples were lost, and the trial of each."""
    steps = decoder.preprocessing
    channels = tuple(channels or shared_channels(*(run.signal.channels for run in runs)))
    rate = rate or steps.rate or min(run.signal.rate for run in runs)
    frequencies, phases = _classes(runs, frequencies)
    trials = [t for t in labelled_trials(runs, frequencies) if t.label >= 0 or decoder.learns_idle]
    window = 0.0
    if frequencies and trials:
        trials, window = _common_window(trials, ragged=decoder.accepts_nan)
    X = np.full((len(trials), len(channels), epoch_length(steps, rate, window)), np.nan)
    for number, run in enumerate(runs):
        stream = FilteredStream(run.signal, channels, steps, rate)
        rows = [row for row, trial in enumerate(trials) if trial.run == number]
        for row in sorted(rows, key=lambda row: trials[row].stimulus.sample):
            stimulus = trials[row].stimulus
            length = min(X.shape[2], epoch_length(steps, rate, longest_window(stimulus)))
            X[row, :, :length] = _advance_and_cut(stream, run, stimulus.sample, length)
    keys = [(trial.run, trial.stimulus.selection) for trial in trials]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    onsets = np.array([trial.stimulus.sample / runs[trial.run].signal.rate for trial in trials])
    info = EpochInfo(
        rate, channels, np.array([numbers[key] for key in keys], int), onsets, frequencies, phases
    )
    return Epochs(runs[0].signal.subject, X, np.array([trial.label for trial in trials], int), info), trials


def _classes(
    runs: Sequence[Recording], wanted: Sequence[float] | None
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    frequencies, phases = flicker_classes(runs)
    if not wanted:
        return frequencies, phases
    own = frequency_classes(wanted, frequencies)
    if None in own:
        raise DecoderError(
            f"Subject {runs[0].signal.subject} saw flicker at {frequencies} Hz, but {tuple(wanted)} Hz "
            "is needed. Use recordings that hold all these frequencies."
        )
    return tuple(wanted), tuple(phases[index] for index in own if phases and index is not None)


def _common_window(trials: list[Trial], *, ragged: bool) -> tuple[list[Trial], float]:
    """Trials that stopped early are short. Keep the length, and the trials, that hold the most EEG."""
    windows = np.array([longest_window(trial.stimulus) for trial in trials])
    if ragged:
        return trials, float(windows.max())
    best = max(np.unique(windows), key=lambda window: window * np.sum(windows >= window))
    return [trial for trial, window in zip(trials, windows, strict=True) if window >= best], float(best)


def _advance_and_cut(stream: FilteredStream, run: Recording, sample: int, length: int) -> np.ndarray:
    while stream.count < min(stream.end(sample, length), run.data.shape[1]):
        stream.release(sample)
        stream.push(run.data[:, stream.count : stream.count + round(CHUNK_SECONDS * run.signal.rate)])
    return stream.epoch(sample, length)


def clean_epochs(epochs: Epochs, guard: ChannelRepair, decoder: Decoder) -> tuple[Epochs, np.ndarray]:
    """The mended epochs, and which of them hold any evidence."""
    cleaned = [guard.clean(epoch, keep_nan=decoder.accepts_nan, repair=decoder.repair) for epoch in epochs.X]
    X = np.array([epoch for epoch, _ in cleaned]).reshape(epochs.X.shape)
    return replace(epochs, X=X), np.array([trust > 0 for _, trust in cleaned], bool)


def select_epochs(epochs: Epochs, rows: np.ndarray) -> Epochs:
    onsets = None if epochs.info.onsets is None else epochs.info.onsets[rows]
    info = replace(epochs.info, groups=epochs.info.groups[rows], onsets=onsets)
    return Epochs(epochs.subject, epochs.X[rows], epochs.y[rows], info)


def labelled_epochs(
    runs: Sequence[Recording],
    decoder: Decoder,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    frequencies: Sequence[float] | None = None,
) -> Epochs:
    """One person's epochs as this decoder would be fitted on them: filtered, mended, and none empty."""
    epochs, _ = cut_epochs(runs, decoder, channels=channels, rate=rate, frequencies=frequencies)
    if not len(epochs.y):
        return epochs
    bad = np.isin(epochs.info.channels, list(find_bad_channels(epochs.X, epochs.info.channels)))
    # In a pool, one person's failed electrode must not cost everyone's.
    if decoder.repair and bad.any() and not bad.all():
        epochs.X[:, bad] = epochs.X[:, ~bad].mean(axis=1, keepdims=True)
    return select_epochs(*clean_epochs(epochs, ChannelRepair.fit(epochs.X), decoder))
