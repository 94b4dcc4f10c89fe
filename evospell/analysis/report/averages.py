"""A mean over the runs of a visit."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class ChannelAverage:
    """A weighted mean over runs, channel by channel, since montages may differ."""

    count: int = 0
    _parts: dict[str, list[tuple[np.ndarray, int]]] = field(default_factory=dict)

    def add(self, channel: str, values: np.ndarray, weight: int) -> None:
        self._parts.setdefault(channel, []).append((values, weight))
        self.count = max(self.count, sum(count for _, count in self._parts[channel]))

    def by_channel(self) -> dict[str, np.ndarray]:
        return {
            channel: np.average(
                [values for values, _ in parts], axis=0, weights=[count for _, count in parts]
            )
            for channel, parts in self._parts.items()
        }
