"""Flashes as epochs: one of a fixed length for each flash, labelled 1 if it lit the target."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from statistics import fmean, median
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from decoder.auc import area_under_curve
from decoder.base import Decoder, Epochs, HeldOut
from decoder.epoching import Epoching, Labelled
from decoder.p300.early import overlap_of
from decoder.p300.likelihood import ScoreModel
from decoder.p300.stimulus import Flash
from decoder.papers.rules import FlashPaperDecoder, follows_paper
from decoder.pipeline import FittedPipeline
from decoder.recording import Classes, Recording
from decoder.signal.leak_tests import EARLY_CONTRAST, EARLY_LEAK, ChannelEpochs, contrast
from decoder.stimulation import Stimulation

FEWEST_FLASHES = 4  # of each class

_DRAWS = 2000  # selections that are simulated, which gives the expected accuracy to about a point
_STEP_CONTRAST = 1.5  # a d' of 2.4, in the step from one sample to the next
_EDGE_JITTERS = (0.06, 0.18)  # seconds by which the edge of a trigger or a button may vary


class FlashEpoching(Epoching[Flash]):
    crosstalk = True

    def classes(self, runs: Sequence[Recording], wanted: Classes | None = None) -> None:
        return None

    def label(self, stimulus: Flash, classes: Classes | None) -> int | None:
        return None if stimulus.attended is None else int(stimulus.attended)

    def choose(
        self, labelled: list[Labelled[Flash]], decoder: Decoder
    ) -> tuple[list[Labelled[Flash]], list[float]]:
        return labelled, [0.0] * len(labelled)

    def leak(self, channel: ChannelEpochs[Flash]) -> str | None:
        if channel.early_contrast() > EARLY_CONTRAST:
            return EARLY_LEAK
        # The largest step within a span finds an edge whose delay varies.
        steps = np.diff(channel.epochs)
        spans = (maximum_filter1d(np.abs(steps), channel.count(span)) for span in _EDGE_JITTERS)
        if contrast(np.hstack([steps, *spans]), channel.y) > _STEP_CONTRAST:
            return "its steps tell the label, as those of a trigger line or a button do"
        return None

    def stimulation(self, recording: Recording) -> Stimulation:
        flashes = recording.stimuli
        spacings = [b.onset - a.onset for a, b in pairwise(flashes) if a.selection == b.selection]
        first = [flash.symbols for flash in flashes if flash.selection == flashes[0].selection]
        candidates = recording.candidates.get(flashes[0].selection) or set().union(*first)
        return Stimulation(
            spacing=median(spacings or [0]) or None,
            flash=median([flash.duration for flash in flashes]) or None,
            lit=(fmean(map(len, first)) / len(candidates) or None) if candidates else None,
            display=recording.display,
        )

    def shortfall(self, epochs: Epochs, decoder: Decoder, name: str) -> str | None:
        others, targets = np.bincount(epochs.y, minlength=2)
        if min(others, targets) >= FEWEST_FLASHES:
            return None
        return (
            f"only {targets} target and {others} non-target flashes have EEG, and training needs at least "
            f"{FEWEST_FLASHES} of each. Record a longer calibration."
        )

    def complete(
        self,
        pipeline: FittedPipeline,
        epochs: Epochs,
        labelled: Sequence[Labelled[Flash]],
        held_out: np.ndarray,
    ) -> tuple[FittedPipeline, np.ndarray]:
        decoder = pipeline.decoder
        scores = np.array(decoder.held_out_["scores"])
        assert epochs.info.onsets is not None
        flashes = epochs.y[held_out], epochs.info.groups[held_out], epochs.info.onsets[held_out]
        pipeline = replace(pipeline, scores=ScoreModel.fit(scores, *flashes, overlap_of(decoder)))
        if isinstance(decoder, FlashPaperDecoder) and follows_paper(decoder):
            scores = decoder.outputs(scores)  # the expected accuracy is that of the rule in use
        return pipeline, scores

    def expectation(
        self, group: Sequence[HeldOut], labelled: Sequence[Labelled[Flash]], random: np.random.Generator
    ) -> tuple[float, float | None]:
        """A calibration has few selections, so they are played many times over with redrawn scores."""

        def draw(is_target: np.ndarray) -> np.ndarray:
            total = np.zeros(is_target.shape)
            for scores, y in group:
                targets, others = (random.choice(scores[y == label], is_target.shape) for label in (1, 0))
                total += np.where(is_target, targets, others)
            return total

        is_target = group[0][1] == 1 if len(group) == 1 else np.arange(10 * _DRAWS) % 2 == 1
        auc = area_under_curve(group[0][0] if len(group) == 1 else draw(is_target), is_target)
        layouts = _layouts(labelled)
        right = [
            (draw(np.tile(lit[:, target], (_DRAWS // len(layouts) + 1, 1))) @ lit).argmax(axis=1) == target
            for lit, target in layouts
        ]
        return auc, float(np.mean(right)) if right else None

    def store_classes(self, classes: Classes | None) -> dict[str, Any]:
        return {"frequencies": []}  # the first release reads this key in every model


def _layouts(labelled: Sequence[Labelled[Flash]]) -> list[tuple[np.ndarray, int]]:
    """For each cued selection, which symbols each flash lit, shape (flashes, symbols), and the target."""
    layouts = []
    for _, group in groupby(labelled, key=lambda each: (each.run, each.stimulus.selection)):
        flashes = [each.stimulus for each in group]
        symbols = sorted({symbol for flash in flashes for symbol in flash.symbols})
        if (target := flashes[0].target) is not None and target in symbols:
            lit = np.array([[symbol in flash.symbols for symbol in symbols] for flash in flashes])
            layouts.append((lit, symbols.index(target)))
    return layouts


EPOCHING = FlashEpoching()
