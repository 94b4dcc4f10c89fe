"""The listeners of one person or a group, and whose evidence counts."""

from collections.abc import Sequence

import numpy as np

from decoder import registry
from decoder.base import EpochInfo
from decoder.errors import DecoderError
from decoder.evidence.listeners import FlashListener, FlickerListener, Listener, SelfTaughtListener
from decoder.evidence.stopping import Step
from decoder.model import FittedPipeline, Model
from decoder.pools import People, other_people, pool_channels, pool_epochs
from decoder.recording import Kind, Signal, Stimulus
from decoder.signal.epochs import epoch_length, longest_window


class Panel:
    """A joint decoder counts while it hears everyone. Otherwise, those who are heard count one by one."""

    def __init__(
        self, model: Model | None, signals: Sequence[Signal], kind: Kind, *, adapt: bool, pool: People = ()
    ) -> None:
        self.joint: Listener | None = None
        if model is None:
            pool = other_people(pool, kind, [signal.subject for signal in signals])
            self.members = [self._uncalibrated(*seated, kind, pool) for seated in enumerate(signals)]
        else:
            self._seat(model, signals, kind, adapt)
        self.listeners = [*self.members, self.joint] if self.joint else self.members
        self.threshold = max(listener.threshold for listener in self._preferred())
        self.longest_window = min(listener.reader.window or np.inf for listener in self._preferred())
        self.detects_idle = all(listener.detects_idle for listener in self._preferred())
        # Every listener is waited for, a joint decoder's fallbacks too.
        self.epoch_end = max(listener.decoder.preprocessing.stop or 0.0 for listener in self.listeners)
        self._joint_failed = False

    def _preferred(self) -> list[Listener]:
        return [self.joint] if self.joint else self.members

    def _seat(self, model: Model, signals: Sequence[Signal], kind: Kind, adapt: bool) -> None:
        if model.kind != kind:
            raise DecoderError(
                f"The model is for {model.kind.upper()}, and this run is {kind.upper()}. "
                "Train a model on this paradigm."
            )
        if adapt and not (model.joint or model.pipelines[0]).decoder.adapts:
            raise DecoderError(
                f"The decoder {model.decoder!r} cannot adapt. Use the default, or turn adapt off."
            )

        def listener(reader: FittedPipeline, people: list[int]) -> Listener:
            theirs = {person: signals[person] for person in people}
            if kind == "p300":
                return FlashListener(reader, theirs, learns=adapt)
            return FlickerListener(reader, theirs, model.frequencies, learns=adapt)

        seats = model.seats(signals)
        self.members = [listener(model.pipelines[seat], [person]) for person, seat in enumerate(seats)]
        if model.joint and len(seats) == len(model.pipelines):
            self.joint = listener(model.joint, np.argsort(seats).tolist())

    def _uncalibrated(self, person: int, signal: Signal, kind: Kind, pool: People) -> Listener:
        """Only the P300 learner has a use for a pool."""
        channels = pool_channels(signal.channels, pool) if kind == "p300" else signal.channels
        decoder = registry.create("default", kind)
        reader = FittedPipeline(kind, decoder, channels, decoder.preprocessing.rate or signal.rate)
        if kind == "ssvep":
            return FlickerListener(reader, {person: signal}, (), learns=decoder.adapts)
        others = pool_epochs(pool, decoder, EpochInfo(reader.rate, channels, np.empty(0, int)))
        return SelfTaughtListener(reader, {person: signal}, others)

    def begin(self, symbols: tuple[str, ...]) -> None:
        self._joint_failed = False
        for listener in self.listeners:
            listener.begin(symbols)

    def has_samples(self, stimuli: Sequence[Stimulus], window: float = 0.0) -> bool:
        return all(listener.has_samples(stimuli, window) for listener in self.listeners)

    def hear_flash(self, stimuli: Sequence[Stimulus], lit: np.ndarray | None) -> list[float]:
        """The scores of those who count and heard it."""
        scores = [each.hear(stimuli, lit) for each in self.listeners if isinstance(each, FlashListener)]
        if self.joint and (joint_score := scores.pop()) is not None:
            return [joint_score]
        heard = [score for score in scores if score is not None]
        self._joint_failed |= bool(heard)
        return heard

    def hear_flicker(self, stimuli: Sequence[Stimulus], window: float) -> None:
        for listener in self.listeners:
            if isinstance(listener, FlickerListener):
                if not listener.frequencies:
                    self._introduce(listener, stimuli[0])
                listener.hear(stimuli, window)

    def _introduce(self, listener: FlickerListener, stimulus: Stimulus) -> None:
        """Without a model, the first trial tells which frequencies there are."""
        reader, none = listener.reader, np.empty(0, int)
        info = EpochInfo(reader.rate, reader.channels, none, None, stimulus.frequencies, stimulus.phases)
        length = epoch_length(listener.decoder.preprocessing, reader.rate, longest_window(stimulus))
        listener.decoder.fit(np.empty((0, len(reader.channels), length)), none, info)
        listener.frequencies = stimulus.frequencies

    def step(self, seconds: float, repetition: int) -> Step:
        jointly = self.joint and self.joint.heard and not self._joint_failed
        voters = self._preferred() if jointly else [member for member in self.members if member.heard]
        evidence = np.array([voter.evidence for voter in voters]).reshape(-1, len(self.members[0].symbols))
        by_paper = voters and all(voter.follows_paper for voter in voters)
        outputs = np.array([voter.outputs for voter in voters]) if by_paper else None
        people = tuple(name for voter in voters for name in voter.people)
        return Step(seconds, repetition, evidence, people, outputs)

    def learn(self, posterior: np.ndarray) -> None:
        for listener in self.listeners:
            if listener.learns and listener.heard:
                listener.learn(posterior)
