"""What training must know of a kind of stimulus: how runs become labelled epochs, and how to judge them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from decoder.base import Decoder, Epochs, HeldOut
from decoder.kinds import part_of
from decoder.pipeline import FittedPipeline
from decoder.recording import Classes, Kind, Recording, Stimulus
from decoder.signal.leak_tests import ChannelEpochs
from decoder.stimulation import Stimulation

S = TypeVar("S", bound=Stimulus)


@dataclass(frozen=True)
class Labelled(Generic[S]):
    """A stimulus that a decoder can be fitted on."""

    run: int  # position among the subject's recordings
    stimulus: S
    label: int  # as in Epochs.y


class Epoching(ABC, Generic[S]):
    crosstalk: ClassVar[bool] = False  # whether the sum of all channels is tested for leaks too
    fewest_labels: ClassVar[int] = 2  # different ones, from which a decoder can be fitted and checked

    # From runs to epochs

    @abstractmethod
    def classes(self, runs: Sequence[Recording], wanted: Classes | None = None) -> Classes | None:
        """The classes of these runs, in the order of ``wanted`` if given. None where labels are 1 and 0."""

    @abstractmethod
    def label(self, stimulus: S, classes: Classes | None) -> int | None:
        """As in ``Epochs.y``, or None when it is unknown."""

    @abstractmethod
    def choose(self, labelled: list[Labelled[S]], decoder: Decoder) -> tuple[list[Labelled[S]], list[float]]:
        """Those to fit on, and the window of each in seconds: 0 where the decoder's epoch is fixed."""

    # Checks

    @abstractmethod
    def leak(self, channel: ChannelEpochs[S]) -> str | None:
        """How this channel gives the labels away as no brain does, if it does."""

    @abstractmethod
    def stimulation(self, recording: Recording) -> Stimulation:
        """What a model remembers of how a run looked."""

    @abstractmethod
    def shortfall(self, epochs: Epochs, decoder: Decoder, name: str) -> str | None:
        """What these epochs lack for fitting the decoder of this name, with the remedy."""

    def check_stimulus(self, stimulus: S, classes: Classes | None, decoder: Decoder) -> None:
        """Refuse a stimulus that a decoder fitted on these classes would misread."""

    # After fitting

    @abstractmethod
    def complete(
        self, pipeline: FittedPipeline, epochs: Epochs, labelled: Sequence[Labelled[S]], held_out: np.ndarray
    ) -> tuple[FittedPipeline, np.ndarray]:
        """The pipeline with what its evidence needs, and the scores by which to judge it.

        ``held_out`` holds the indices of the epochs that the decoder scored without being fitted on them.
        """

    @abstractmethod
    def expectation(
        self, group: Sequence[HeldOut], labelled: Sequence[Labelled[S]], random: np.random.Generator
    ) -> tuple[float, float | None]:
        """The AUC and the share of right selections to expect from the summed evidence of these subjects."""

    def store_classes(self, classes: Classes | None) -> dict[str, Any]:
        """The keys of a model file that hold the classes."""
        return {}

    def restore_classes(self, document: Mapping[str, Any]) -> Classes | None:
        return None


def epoching_of(kind: Kind) -> Epoching[Any]:
    return part_of(kind, "epochs", "EPOCHING")


def labelled_stimuli(
    runs: Sequence[Recording], epoching: Epoching[Any], classes: Classes | None
) -> list[Labelled[Any]]:
    return [
        Labelled(run, stimulus, label)
        for run, recording in enumerate(runs)
        for stimulus in recording.stimuli
        if (label := epoching.label(stimulus, classes)) is not None
    ]


def stimulation_of(recording: Recording) -> Stimulation:
    if not recording.stimuli:
        return Stimulation(display=recording.display)
    return epoching_of(recording.kind).stimulation(recording)
