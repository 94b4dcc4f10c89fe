"""What the kinds share whose every selection is one trial: following it until it ends or is stopped."""

from abc import abstractmethod
from collections import deque
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from decoder.recording import Trial
from evospell.console.history import SignalHistory
from evospell.console.kinds import LiveResponse, ResponseBuilder
from sessions.messages.markers import StreamMarker

SHORTEST, LONGEST = 0.5, 8.0  # seconds of a trial that are analysed

Followed = TypeVar("Followed", bound=Trial)
Built = TypeVar("Built", bound=LiveResponse)


@dataclass
class _Span(Generic[Followed]):
    trial: Followed  # whose sample is an index of the history
    stop: int


class TrialResponseBuilder(ResponseBuilder, Generic[Followed, Built]):
    stimulus_type: type[Followed]
    best_channels = ("OZ", "O1", "O2", "POZ")

    def __init__(self, history: SignalHistory) -> None:
        super().__init__(history)
        self._longest = round(LONGEST * history.rate)
        self._spans: deque[_Span[Followed]] = deque(maxlen=10)

    @abstractmethod
    def analyse(self, trial: Followed, data: np.ndarray, *, finished: bool) -> Built | None:
        """From its raw EEG so far: (channels, samples) in µV, NaN where lost. It is ``finished`` once.

        None if the response is as it was.
        """

    def hear(self, marker: StreamMarker, index: int) -> None:
        rate = self._history.rate
        if marker["kind"] == self.stimulus_type.event:
            trial = self.stimulus_type.of(marker, sample=index, onset=index / rate)
            self._spans.append(_Span(trial, index + min(round(trial.duration * rate), self._longest)))
        elif marker["kind"] == "offset" and self._spans:
            self._spans[-1].stop = min(self._spans[-1].stop, index)

    def update(self) -> Built | None:
        """The response, if a trial is on or has just ended."""
        history, response = self._history, None
        while self._spans:
            span = self._spans[0]
            finished = span.stop <= history.end
            data = history.cut(history.raw, span.trial.sample, min(span.stop, history.end))
            if data is not None and data.shape[1] >= SHORTEST * history.rate and not np.isnan(data).all():
                response = self.analyse(span.trial, data, finished=finished) or response
            if not finished:
                break
            self._spans.popleft()
        return response
