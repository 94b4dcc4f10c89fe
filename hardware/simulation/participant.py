"""A subject who watches markers, and the EEG that follows. It needs neither LSL nor real time."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from hardware.settings import UNUSED, SimulationSettings
from hardware.simulation.background import Background
from hardware.simulation.evoked import Component, SubjectTraits
from hardware.simulation.kinds import KINDS
from hardware.simulation.scalp import default_channels, positions, spread

# From a ``selection`` marker to the symbol to attend. Whoever sends the marker knows its type.
Intent = Callable[[Any], str | None]

PHOTODIODE = "photodiode"
LIGHT_LEVEL = 1000.0


class Participant:
    """Show it markers with ``see``, and collect its EEG with ``record_until``. Sample 0 is at ``began``."""

    def __init__(
        self,
        settings: SimulationSettings,
        channels: Sequence[str] | None = None,
        mains: float | None = None,
        intent: Intent | None = None,
    ) -> None:
        names = [name for name in channels or default_channels(settings.channel_count) if name != UNUSED]
        eeg = [name for name in names if name != PHOTODIODE]
        sensors = [] if settings.photodiode_delay is None else [PHOTODIODE]
        self.channels, self.types = (*eeg, *sensors), ("eeg",) * len(eeg) + ("misc",) * len(sensors)
        self.began = 0.0
        self.samples = 0
        self.true_rate = settings.rate * (1 + settings.drift_ppm * 1e-6)
        self._settings, self._intent = settings, intent or (lambda marker: marker.get("target"))
        subject, noise, variation = np.random.default_rng(settings.seed).spawn(3)
        places = positions(eeg)
        self._background = Background(places, settings.rate, mains or 50.0, noise)
        slowness = subject.random()
        parietal, occipital = (
            settings.response * spread(places, centre + subject.normal(0, 0.04, 2), width)
            for centre, width in (((0, -0.3), 0.5), ((0, -0.95), 0.45))
        )
        traits = SubjectTraits(slowness, *(np.pad(map_, (0, len(sensors))) for map_ in (parietal, occipital)))
        self._models = {kind.event: kind(traits, variation) for kind in KINDS.values()}
        self._attended: str | None = None
        self._components: list[Component] = []
        self._sustained: list[Component] = []  # those that end with the latest stimulus

    def see(self, marker: Mapping[str, Any], time: float) -> None:
        """React to any marker on the stream. Only ``selection`` tells what to attend."""
        kind = str(marker.get("kind"))
        if kind == "selection":
            self._attended = self._intent(marker)
        elif kind == "offset":
            for component in self._sustained:
                component.length = marker["duration"]
        elif kind in self._models:
            evoked = self._models[kind].respond(marker, time, self._attended)
            evoked += self._light(time, marker)
            self._sustained = [component for component in evoked if component.sustained]
            self._components += evoked

    def record_until(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The samples not yet given, up to ``time``: float32 (channels, samples) in µV, and their times."""
        count = max(math.ceil((time - self.began) * self.true_rate) - self.samples, 0)
        times = self.began + (self.samples + np.arange(count)) / self.true_rate
        self.samples += count
        data = np.zeros((len(self.channels), count))
        data[: self.types.count("eeg")] = self._background.take(count)
        for wave in self._components:
            span = slice(*np.searchsorted(times, (wave.start, wave.start + wave.length)))
            data[:, span] += np.outer(wave.weights, wave.shape(times[span] - wave.start, wave.length))
        self._components = [wave for wave in self._components if wave.start + wave.length > time]
        return data.astype(np.float32), times

    def _light(self, time: float, marker: Mapping[str, Any]) -> list[Component]:
        if self._settings.photodiode_delay is None:
            return []
        weights = LIGHT_LEVEL * (np.array(self.channels) == PHOTODIODE)
        start = time + self._settings.photodiode_delay
        return [
            Component(
                start, marker["duration"], weights, lambda times, _: np.ones_like(times), sustained=True
            )
        ]
