"""Decode recorded runs through the live speller."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from decoder.base import Progress
from decoder.epochs import CHUNK_SECONDS
from decoder.errors import DecoderError
from decoder.evidence.stopping import Trace
from decoder.groups import match_recordings
from decoder.model import Model
from decoder.pipeline import FittedPipeline
from decoder.pools import other_subjects
from decoder.recording import Recording, RunsBySubject
from decoder.speller import Decision, Score, Speller, SpellerOptions

if TYPE_CHECKING:
    from decoder.language.keyboard import Keyboard


@dataclass(frozen=True)
class Decoded:
    scores: list[Score]  # of every flash, in the first subject's order
    decisions: list[Decision]
    pipelines: list[FittedPipeline] = field(default_factory=list, compare=False)  # with what they learnt

    @property
    def traces(self) -> list[Trace]:
        return [decision.trace for decision in self.decisions]


def candidate_symbols(recording: Recording) -> dict[int, tuple[str, ...]]:
    """The candidate symbols of each selection: as recorded, or else all that it shows."""
    shown: dict[int, set[str]] = {}
    for stimulus in recording.stimuli:
        shown.setdefault(stimulus.selection, set()).update(stimulus.symbols)
    return {
        selection: (recording.candidates.get(selection) or tuple(sorted(symbols))) if symbols else ()
        for selection, symbols in shown.items()
    }


def decode(
    model: Model | None,
    recordings: Sequence[Recording],
    options: SpellerOptions,
    *,
    keyboard: "Keyboard | None" = None,
    pool: RunsBySubject = (),
    steered: bool = False,
    progress: Progress | None = None,
) -> Decoded:
    """Decode one run of each subject. Without a model, the speller calibrates itself as it goes."""
    for recording in recordings:
        _check(recording)
    recordings = match_recordings(recordings)
    first, signals = recordings[0], [recording.signal for recording in recordings]
    pool = other_subjects(pool, first.kind, [signal.subject for signal in signals], recordings)
    speller = Speller(model, signals, first.kind, options, keyboard=keyboard, pool=pool, steered=steered)
    candidates = candidate_symbols(first)
    together = zip(*(recording.stimuli for recording in recordings), strict=True)
    for selection, group in groupby(together, key=lambda stimuli: stimuli[0].selection):
        shown = list(group)
        speller.open_selection(selection, candidates[selection], [stimuli[0] for stimuli in shown])
        for stimuli in shown:
            speller.push_stimulus(stimuli)
        speller.close_selection(selection)
    decoded = Decoded([], [])
    for chunks in _chunks(recordings):
        for index, chunk in enumerate(chunks):
            speller.push_samples(index, chunk)
        while results := speller.poll():
            decoded.scores.extend(result for result in results if isinstance(result, Score))
            decoded.decisions.extend(result for result in results if isinstance(result, Decision))
        if progress:
            progress("Decoding", len(decoded.decisions), len(candidates))
    return replace(decoded, pipelines=speller.pipelines())


def gather_evidence(model: Model, recordings: Sequence[Recording]) -> Decoded:
    """Decode without ever stopping early. ``stopping.decide`` replays its traces under any other options."""
    return decode(model, recordings, SpellerOptions(threshold=1.0))


def _check(recording: Recording) -> None:
    if (
        max((stimulus.sample for stimulus in recording.stimuli), default=0)
        > recording.data.shape[1] + 60 * recording.signal.rate
    ):
        raise DecoderError(
            f"{recording.name} has stimuli long after its EEG ends. "
            "Check that events.tsv belongs to this run, and that its onsets are in seconds."
        )


def _chunks(recordings: Sequence[Recording]) -> Iterator[list[np.ndarray]]:
    """Everyone's samples, piece by piece, and then NaN until the last epoch is whole."""
    last_second = max(
        stimulus.sample / recording.signal.rate + stimulus.duration
        for recording in recordings
        for stimulus in recording.stimuli
    )
    for piece in range(int(last_second // CHUNK_SECONDS) + 2):
        chunks = []
        for recording in recordings:
            size = round(CHUNK_SECONDS * recording.signal.rate)
            chunk = recording.data[:, piece * size : (piece + 1) * size]
            chunks.append(np.pad(chunk, ((0, 0), (0, size - chunk.shape[1])), constant_values=np.nan))
        yield chunks
