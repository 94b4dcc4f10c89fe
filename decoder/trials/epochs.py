"""Trials as epochs: one for each selection, labelled with the class of its target."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.special import log_softmax

from decoder import registry
from decoder.auc import area_under_curve
from decoder.base import Decoder, Epochs, HeldOut
from decoder.epoching import Epoching, Labelled
from decoder.pipeline import FittedPipeline
from decoder.recording import IDLE, Classes, Stimulus, Trial
from decoder.signal.leak_tests import EARLY_CONTRAST, EARLY_LEAK, ChannelEpochs, contrast

T = TypeVar("T", bound=Trial)

WINDOWS_A_SECOND = 20  # windows lie on this grid
_FRAME_SLACK = 0.03  # seconds, about two frames, by which a trial may fall short of a window
_EARLY_OVER_LATE = 6  # times the contrast of the steady response, beyond which an early one is a leak
_DRAWS = 20  # of the other subjects' trials, for each trial of the first


def longest_window(trial: Stimulus) -> float:
    """A trial's duration in seconds, on the grid, so that a frame more or less changes nothing."""
    return max(math.floor((trial.duration + _FRAME_SLACK) * WINDOWS_A_SECOND), 1) / WINDOWS_A_SECOND


class TrialEpoching(Epoching[T]):
    @abstractmethod
    def follows_stimulus(self, channel: ChannelEpochs[T]) -> bool:
        """Whether the channel copies the light of the attended symbol."""

    def label(self, stimulus: T, classes: Classes | None) -> int | None:
        if classes and stimulus.target in stimulus.symbols:
            return classes.of_symbols(stimulus)[stimulus.symbols.index(stimulus.target)]
        return -1 if stimulus.target == IDLE else None

    def choose(self, labelled: list[Labelled[T]], decoder: Decoder) -> tuple[list[Labelled[T]], list[float]]:
        """Trials that stopped early are short. Keep the length, and the trials, that hold the most EEG."""
        labelled = [each for each in labelled if each.label >= 0 or decoder.learns_idle]
        windows = np.array([longest_window(each.stimulus) for each in labelled])
        if decoder.accepts_nan or not labelled:
            return labelled, windows.tolist()
        best = float(max(np.unique(windows), key=lambda window: window * np.sum(windows >= window)))
        kept = [each for each, window in zip(labelled, windows, strict=True) if window >= best]
        return kept, [best] * len(kept)

    def leak(self, channel: ChannelEpochs[T]) -> str | None:
        # Where the marker comes after the stimulus began, a brain tells as much at once as it does later.
        late = channel.epochs[:, channel.before + channel.after // 2 :]
        steady = contrast(late - late.mean(axis=1, keepdims=True), channel.y, chance=1)
        if channel.early_contrast() > max(EARLY_CONTRAST, _EARLY_OVER_LATE * steady):
            return EARLY_LEAK
        if self.follows_stimulus(channel):
            return f"it follows the attended {channel.stimuli[0].event}, as a light sensor does"
        return None

    def shortfall(self, epochs: Epochs, decoder: Decoder, name: str) -> str | None:
        classes = epochs.info.classes
        uncued = [index for index in range(len(classes or ())) if index not in epochs.y]
        if not (classes and uncued and decoder.needs_calibration):
            return None
        default = registry.create("default", decoder.kind)
        other = "" if default.needs_calibration else ", or use the default decoder"
        return (
            f"no trial with EEG attends {classes.describe(uncued)}, and {name!r} needs every target. "
            f"Calibrate on all of them{other}."
        )

    def complete(
        self, pipeline: FittedPipeline, epochs: Epochs, labelled: Sequence[Labelled[T]], held_out: np.ndarray
    ) -> tuple[FittedPipeline, np.ndarray]:
        decoder = pipeline.decoder
        for each in labelled:
            self.check_stimulus(each.stimulus, epochs.info.classes, decoder)
        if decoder.needs_calibration:
            windows = [longest_window(each.stimulus) for each in labelled]
            pipeline = replace(pipeline, window=max(windows) if decoder.accepts_nan else min(windows))
        return pipeline, np.array(decoder.held_out_["scores"])

    def expectation(
        self, group: Sequence[HeldOut], labelled: Sequence[Labelled[T]], random: np.random.Generator
    ) -> tuple[float, float | None]:
        """A group's trials are made by joining each of the first subject's to like trials of the others."""
        scores, y = (np.repeat(values, _DRAWS, axis=0) for values in group[0])
        for their_scores, their_y in group[1:]:
            for label in np.intersect1d(y, their_y):
                scores[y == label] += random.choice(their_scores[their_y == label], np.sum(y == label))
        is_target = y[:, None] == np.arange(scores.shape[1])
        shown = np.isfinite(scores)
        auc = area_under_curve(log_softmax(scores, axis=1)[shown], is_target[shown])
        return auc, float(np.mean(scores.argmax(axis=1) == y))
