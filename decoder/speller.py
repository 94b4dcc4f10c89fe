"""The speller's engine: samples and stimuli in; scores, posteriors and decisions out.

Live runs and recorded ones drive this same class. It works through the stimuli strictly in order, each once
its samples are there, so its results do not depend on how or when anything arrived.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from decoder.base import Decoder
from decoder.errors import DecoderError
from decoder.evidence.fusion import GroupFusion
from decoder.evidence.options import FIXED_LENGTHS, SpellerOptions
from decoder.evidence.selection import Belief, Score, Selection, SpellerOutput, Stop, evidence_of
from decoder.evidence.stopping import Decision
from decoder.model import Model
from decoder.pipeline import FittedPipeline
from decoder.pools import other_subjects
from decoder.recording import Kind, RunsBySubject, Signal, Stimulus

if TYPE_CHECKING:
    from decoder.language.keyboard import Keyboard

__all__ = ["Belief", "Decision", "Score", "Speller", "SpellerOptions", "Stop", "check_options"]

HISTORY_SECONDS = 30  # how late a stimulus may arrive after its samples
# The least default there, since a few more flashes settle the last doubt. Chosen in the typing simulation.
STEERED_THRESHOLD = 0.95


class Speller:
    """Spells for one subject or a group. Without a model it learns from its own decisions.

    Parameters
    ----------
    signals
        One for each subject. Their order is that of ``push_samples`` and ``push_stimulus``.
    keyboard
        Gives the prior of each selection, and is told each decision.
    pool
        Other subjects' calibrations to start from, where there is no model.
    steered
        Whether the stimuli follow the posterior, as the adaptive order's do.
    """

    def __init__(
        self,
        model: Model | None,
        signals: Sequence[Signal],
        kind: Kind,
        options: SpellerOptions,
        *,
        keyboard: "Keyboard | None" = None,
        pool: RunsBySubject = (),
        steered: bool = False,
    ) -> None:
        _check_length(options, kind)
        self._signals, self._kind, self._keyboard = tuple(signals), kind, keyboard
        if model is None:
            self._fusion = _uncalibrated(signals, kind, pool)
        else:
            self._fusion = _calibrated(model, signals, kind, options)
        if steered:
            self._fusion.threshold = max(self._fusion.threshold, STEERED_THRESHOLD)
        # Evidence that cannot tell idleness would lose to its odds every time.
        self._options = options if self._fusion.detects_idle else options.model_copy(update={"idle": False})
        self._selections: deque[Selection] = deque()

    def push_samples(self, subject_index: int, data: np.ndarray) -> None:
        """The subject's next samples, shape (channels, n), in µV. NaN stands for what was lost."""
        for accumulator in self._fusion.accumulators:
            if subject_index in accumulator.streams:
                accumulator.streams[subject_index].push(data)

    def open_selection(
        self, selection: int, symbols: Sequence[str], recorded: Sequence[Stimulus] = ()
    ) -> None:
        """Announce the candidate symbols. With none, flashes are scored and nothing is decided.

        ``recorded`` is all of the first subject's stimuli, where known. Only ``Decision.shown`` rests on it.
        """
        for earlier in self._selections:
            earlier.closed = True
        create, rate = evidence_of(self._kind).selection, self._signals[0].rate
        distinct = tuple(dict.fromkeys(symbols))
        self._selections.append(
            create(selection, distinct, recorded, rate, self._fusion, self._options, self._prior)
        )

    def push_stimulus(self, stimuli: Sequence[Stimulus]) -> None:
        """One stimulus, on each subject's own samples. Its labels are never read."""
        if (selection := self._find(stimuli[0].selection)) and not selection.closed:
            selection.waiting.append(stimuli)

    def close_selection(self, selection: int) -> None:
        """No more stimuli will come: decide once the last is scored."""
        if found := self._find(selection):
            found.closed = True

    def cancel_selection(self, selection: int) -> None:
        """Forget a selection, and learn nothing from it. A decision that is already out stays out."""
        self._selections = deque(other for other in self._selections if other.number != selection)

    def poll(self) -> list[SpellerOutput]:
        """What follows from everything pushed so far. It returns at a decision: poll until it is empty."""
        results: list[SpellerOutput] = []
        for result in self._advance():
            results.append(result)
            if isinstance(result, Decision):
                if self._keyboard is not None:
                    self._keyboard.choose(result.symbol, result.posterior)
                return results  # at once, before any learning; the next poll takes up from the stored state
        self._release_samples()
        return results

    def pipelines(self) -> list[FittedPipeline]:
        """Each subject's, with what it has learnt so far. Poll until nothing is left first."""
        return [replace(each.pipeline, decoder=each.decoder) for each in self._fusion.singles]

    def _find(self, number: int) -> Selection | None:
        return next((each for each in reversed(self._selections) if each.number == number), None)

    def _advance(self) -> Iterator[SpellerOutput]:
        while self._selections:
            selection = self._selections[0]
            yield from selection.advance()
            if not selection.finished:
                return
            if selection.rule:
                yield selection.decide(selection.rule)
            if selection.posterior is not None:
                self._fusion.learn(selection.posterior)
            self._selections.popleft()

    def _prior(self, symbols: tuple[str, ...]) -> np.ndarray | None:
        if self._keyboard is None:
            return None
        candidates = self._keyboard.candidates()
        known = dict(zip(candidates.symbols, candidates.prior, strict=True))
        return np.array([known.get(symbol, 1 / len(symbols)) for symbol in symbols])

    def _release_samples(self) -> None:
        waiting = [stimuli for selection in self._selections for stimuli in selection.waiting]
        for accumulator in self._fusion.accumulators:
            for index, stream in accumulator.streams.items():
                history = stream.count - round(HISTORY_SECONDS * self._signals[index].rate)
                stream.release(min([history, *(stimuli[index].sample for stimuli in waiting)]))


def check_options(options: SpellerOptions, decoder: Decoder, name: str) -> None:
    """Refuse those that this decoder cannot follow. It need not be fitted."""
    if options.adapt and not decoder.adapts:
        raise DecoderError(f"The decoder {name!r} cannot adapt. Use the default, or turn that off.")


def _check_length(options: SpellerOptions, kind: Kind) -> None:
    own = evidence_of(kind).fixed_length
    for name in FIXED_LENGTHS:
        if name != own and getattr(options, name) is not None:
            raise DecoderError(f"This run is {kind.upper()}, which takes no {name}. Give {own} instead.")


def _uncalibrated(signals: Sequence[Signal], kind: Kind, pool: RunsBySubject) -> GroupFusion:
    pool = other_subjects(pool, kind, [signal.subject for signal in signals])
    return GroupFusion([evidence_of(kind).uncalibrated(i, signal, pool) for i, signal in enumerate(signals)])


def _calibrated(model: Model, signals: Sequence[Signal], kind: Kind, options: SpellerOptions) -> GroupFusion:
    if model.kind != kind:
        raise DecoderError(
            f"The model is for {model.kind.upper()}, and this run is {kind.upper()}. "
            "Train a model on this paradigm."
        )
    check_options(options, model.main.decoder, model.decoder)
    learns = options.adapt
    evidence, assigned = evidence_of(kind), model.assign(signals)
    singles = [
        evidence.calibrated(model.pipelines[own], {index: signals[index]}, model.classes, learns=learns)
        for index, own in enumerate(assigned)
    ]
    if not model.joint or len(assigned) < len(model.pipelines):
        return GroupFusion(singles)
    in_order = {index: signals[index] for index in np.argsort(assigned).tolist()}
    return GroupFusion(singles, evidence.calibrated(model.joint, in_order, model.classes, learns=learns))
