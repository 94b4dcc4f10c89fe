"""Average responses, for the eye only: the filters here are zero-phase, and nothing is decoded with them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from decoder.recording import Recording
from evospell.analysis.report.averages import ChannelAverage
from evospell.analysis.report.kinds import KINDS, ResponseAverages
from evospell.analysis.report.spectra import power_density

_SLOWEST = 40.0  # Hz: twice the upper edge of the band that is drawn


@dataclass
class Responses:
    """Those of one visit."""

    by_kind: dict[str, ResponseAverages] = field(
        default_factory=lambda: {name: kind.averages_type() for name, kind in KINDS.items()}
    )
    background: ChannelAverage = field(default_factory=ChannelAverage)  # the spectrum of whole runs
    left_out: dict[str, None] = field(default_factory=dict)  # channels that were unfit in some run

    def add(self, recording: Recording, unfit: Collection[str] = ()) -> None:
        """A loose electrode would set every figure's scale, so the unfit are left out, unless all are."""
        rate, stimuli = recording.signal.rate, recording.stimuli
        if recording.data.shape[1] < 2 * rate or rate <= _SLOWEST:
            return
        for channel, trace, lost in _traces(recording):
            self.background.add(channel, power_density(trace, rate, seconds=2), 1)
            if channel in unfit and len(unfit) < len(recording.data):
                self.left_out[channel] = None
            elif stimuli:
                self.by_kind[recording.kind].add(stimuli, rate, channel, trace, lost)


def _traces(recording: Recording) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each channel that has samples, with its gaps bridged, and where they are."""
    for channel, samples in zip(recording.signal.channels, recording.data, strict=True):
        lost = ~np.isfinite(samples)
        if not lost.all():
            yield channel, np.interp(np.arange(len(samples)), np.flatnonzero(~lost), samples[~lost]), lost
