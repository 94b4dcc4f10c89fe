"""A presenter on virtual time, in front of a monitor whose refresh and faults a test chooses."""

import math
from dataclasses import dataclass, field
from random import Random
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from paradigms.presenter import Presenter
from paradigms.presets import load_paradigm
from paradigms.screen.headless import Headless
from paradigms.settings import ScreenSettings


class Emitted(NamedTuple):
    kind: str
    time: float
    fields: dict


@dataclass
class Monitor:
    rate: float | None = 60.0  # None: flips wait for no refresh
    mode_rate: float | None = None  # what the system says that it runs at
    flip_cost: float = 0.0005
    jitter: float = 0.0  # the most by which a flip's return lags behind its refresh
    now: float = 1000.0
    shown_at: float = 0.0
    random: Random = field(default_factory=Random)

    def __post_init__(self):
        self.random.seed(0)

    def sleep(self, seconds):
        self.now += seconds

    def refresh(self):
        self.now += self.flip_cost
        if self.rate:
            self.now = math.ceil(self.now * self.rate) / self.rate
        self.shown_at = self.now
        self.now += self.random.uniform(0, self.jitter)


class MonitorSurface(Headless):
    def __init__(self, monitor, settings, background):
        super().__init__(settings.size, background)
        self.monitor, self.pressed, self.closed = monitor, [], False
        self.mode_rate, self.priority_raised = monitor.mode_rate, False

    def flip(self):
        super().flip()
        self.monitor.refresh()

    def keys(self):
        pressed, self.pressed = self.pressed, []
        return pressed

    def unsync(self):
        self.monitor.rate = None

    def close(self):
        self.closed = True


class Rig:
    """`each_frame` runs after every flip and its markers. With `window`, the pixels are PsychoPy's."""

    def __init__(
        self, preset, changes=None, *, monitor=None, window=False, headless=False, simulated=False, **screen
    ):
        self.monitor = monitor or Monitor()
        self.markers, self.frames, self.each_frame = [], 0, lambda: None
        screen = {"fullscreen": False, "size": (400, 300), **screen}
        arguments = load_paradigm(preset, changes), ScreenSettings(**screen)
        options = {"headless": headless, "simulated": simulated, "seed": 1, "emit": self._emit}
        options |= {"clock": lambda: self.monitor.now, "sleep": self.monitor.sleep, "tick": self._tick}
        with patch("paradigms.window.open_windows", self._real if window else self._virtual):
            self.presenter = Presenter(*arguments, **options)

    def _virtual(self, settings, background):
        self.surface = MonitorSurface(self.monitor, settings, background)
        return self.surface

    def _real(self, settings, background):
        from paradigms.screen.display import open_windows

        self.surface = open_windows(settings, background)
        flip = self.surface.flip
        self.surface.flip = lambda: (flip(), self.monitor.refresh())
        return self.surface

    def _emit(self, marker, time):
        fields = dict(marker)
        self.markers.append(Emitted(fields.pop("kind"), time, fields))

    def _tick(self):
        self.frames += 1
        self.each_frame()

    def at_frame(self, frame, action):
        first = self.frames
        self.each_frame = lambda: self.frames - first == frame and action()

    def stimulate(self, selection=1, target=None, stop=lambda: False, **options):
        self.presenter.stimulate(selection, target, stop=stop, **options)

    def of_kind(self, kind):
        return [marker for marker in self.markers if marker.kind == kind]

    @property
    def showing(self):
        """The marker of the stimulus that is on, by the markers alone."""
        latest = next((m for m in reversed(self.markers) if m.kind != "frames"), None)
        return latest if latest and latest.kind != "offset" else None

    def cell_pixels(self, image):
        pixels = np.asarray(image)
        return [
            pixels[round(y - h / 2) + 1 : round(y + h / 2) - 1, round(x - w / 2) + 1 : round(x + w / 2) - 1]
            for x, y, w, h in self.presenter.scene.matrix.boxes
        ]

    def watch_trial(self, seconds, stalls=(), look=None):
        """When each frame was shown, from the onset, and its (frames, cells) brightness from 0 to 1."""
        times, levels = [], []

        def watch():
            if self.showing:
                times.append(self.monitor.shown_at)
                image = (look or self.presenter.screenshot)()
                levels.append(
                    [np.mean(image.getpixel(box[:2])) / 255 for box in self.presenter.scene.matrix.boxes]
                )
                self.monitor.sleep(0.04 if len(times) in stalls else 0)

        self.each_frame = watch
        self.stimulate(seconds=seconds)
        return np.array(times) - times[0], np.array(levels)


def assert_flicker(times, levels, marker, *, phase_error=0.02):
    """Each cell's strongest frequency is within 0.05 Hz of the marker's, and so is its phase (in π)."""
    for wave, frequency, phase in zip(
        levels.T, marker.fields["frequencies"], marker.fields["phases"], strict=True
    ):

        def fit(hertz, wave=wave):
            angles = 2 * np.pi * hertz * times
            return np.linalg.lstsq(np.c_[np.sin(angles), np.cos(angles), np.ones_like(angles)], wave)

        best = min(frequency + np.arange(-1, 1, 0.01), key=lambda hertz: fit(hertz)[1][0])
        assert abs(best - frequency) < 0.05
        sine, cosine, _ = fit(frequency)[0]
        assert math.hypot(sine, cosine) > 0.45
        assert abs((math.atan2(cosine, sine) / np.pi - phase + 1) % 2 - 1) < phase_error


def assert_codes(times, levels, marker):
    """Each cell is as bright as the bit that its code, read at the marker's bit rate, has at that time."""
    bits = (times * marker.fields["bit_rate"] + 0.1).astype(int)
    assert bits[-1] > 20
    assert levels.tolist() == [
        [int(code[bit % len(code)]) for code in marker.fields["codes"]] for bit in bits
    ]
