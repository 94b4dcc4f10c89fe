"""P300: the averages after flashes that lit the target, and after those that did not."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from evospell.console.history import SignalHistory
from evospell.console.kinds import LiveResponse, ResponseBuilder, ResponseChart
from sessions.messages.markers import StreamMarker

EPOCH_SECONDS = (-0.1, 0.8)
ARTEFACT_MICROVOLTS = 150.0  # a channel beyond this is left out of that epoch

_EMPTY = ResponseChart(
    "Average response", "ms after the flash", (1000 * EPOCH_SECONDS[0], 1000 * EPOCH_SECONDS[1]), (-5, 5)
)


@dataclass(frozen=True)
class ErpAverages(LiveResponse):
    times: np.ndarray  # seconds from the flash
    means: np.ndarray  # (non-target and target, channels, times) in µV; NaN before the first epoch
    counts: np.ndarray  # (non-target and target, channels)

    def chart(self, channel: int) -> ResponseChart:
        means, times = self.means[:, channel], 1000 * self.times
        top = 1.1 * max(2.0, float(np.abs(np.nan_to_num(means)).max()))
        others, targets = self.counts[:, channel]
        return replace(
            _EMPTY,
            across=(times[0], times[-1]),
            up=(-top, top),
            blue=(times, means[1]),
            grey=(times, means[0]),
            guides=(np.array([0, 0, 0, times[0], times[-1]]), np.array([-top, top, np.nan, 0, 0])),
            blue_key=f"━ target ({targets})",
            grey_key=f"━ non-target ({others})",
        )


class Averager(ResponseBuilder):
    """Target and non-target averages, over the flashes whose target is known."""

    best_channels = ("PZ", "CZ", "CPZ", "POZ")
    empty_chart = _EMPTY

    def __init__(self, history: SignalHistory) -> None:
        super().__init__(history)
        self._span = np.arange(*(round(seconds * history.rate) for seconds in EPOCH_SECONDS))
        self._sums = np.zeros((2, len(history.raw), len(self._span)))
        self._counts = np.zeros((2, len(history.raw)), int)
        self._waiting: deque[tuple[int, int]] = deque(maxlen=1000)

    def hear(self, marker: StreamMarker, index: int) -> None:
        if marker["kind"] == "flash" and marker["target"] is not None:
            self._waiting.append((index + self._span[0], int(marker["target"] in marker["symbols"])))

    def update(self) -> ErpAverages | None:
        """The averages, if they have changed."""
        history, changed = self._history, False
        while self._waiting and self._waiting[0][0] + len(self._span) <= history.end:
            first, is_target = self._waiting.popleft()
            if (epoch := history.cut(history.filtered, first, first + len(self._span))) is not None:
                epoch = epoch - epoch[:, self._span < 0].mean(axis=1, keepdims=True)
                clean = (np.abs(epoch) < ARTEFACT_MICROVOLTS).all(axis=1)
                self._sums[is_target, clean] += epoch[clean]
                self._counts[is_target] += clean
                changed = True
        if not changed:
            return None
        means = self._sums / np.where(self._counts, self._counts, np.nan)[..., None]
        return ErpAverages(self._span / history.rate, means, self._counts.copy())


KIND = Averager
