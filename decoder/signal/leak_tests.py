"""How far one channel tells the labels of stimuli, from which each kind builds its test for leaks.

The limits here and in the kinds were set in development. No channel of the benchmark recordings meets them.
"""

from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np
from scipy import stats

from decoder.recording import Stimulus

S = TypeVar("S", bound=Stimulus)

BEFORE, AFTER = 0.2, 0.8  # seconds around a stimulus
FEWEST_TRIALS = 4
SENSOR_HUM = (50, 60, 100, 120)  # Hz, at which a light sensor hums or sees the room's lamps
EARLY_CONTRAST = 0.25  # a d' of 1
EARLY_LEAK = "it tells the label before a brain could"

_RATE = 256  # Hz: faster signals are averaged down to about this
_EARLY = 0.04  # seconds, within which no visual response has reached the scalp
_CHANCE = 1e-9  # of a class difference that is tested at every lag of every channel
_HELD = 0.6  # the share of samples at which a digital line keeps its value
_MOST_CODES = 300


class ChannelEpochs(Generic[S]):
    """One channel around each stimulus whose samples are all there.

    ``samples`` is the whole run in µV, and ``y`` the class of each stimulus. ``epochs`` has the shape
    (stimuli, times), at the rate divided by ``stride``, and its stimuli come after ``before`` samples.
    """

    def __init__(self, samples: np.ndarray, rate: float, stimuli: Sequence[S], y: np.ndarray) -> None:
        self.samples, self.rate, self.stimuli = samples, rate, stimuli
        self.stride = max(round(rate / _RATE), 1)
        self.before, self.after = self.count(BEFORE), self.count(AFTER)
        onsets = np.array([stimulus.sample for stimulus in stimuli])
        span = np.arange(-self.before * self.stride, self.after * self.stride)
        epochs = samples[onsets[:, None] + span].astype(float)
        whole = np.isfinite(epochs).all(axis=1)
        self._raw, self.y = epochs[whole], y[whole]
        self.epochs = self._raw.reshape(-1, self.before + self.after, self.stride).mean(axis=2)

    def count(self, seconds: float) -> int:
        """The samples of ``epochs`` in this time."""
        return max(round(seconds * self.rate / self.stride), 1)

    def digital(self) -> bool:
        return _is_digital(self._raw)

    def early_contrast(self) -> float:
        """The ``contrast`` of the level, and of its rise, before a response could have begun."""
        before, early = self.before, self.count(_EARLY)
        onset = self.epochs[:, before : before + early]
        levels = np.column_stack([onset.mean(axis=1), onset])
        rises = levels - self.epochs[:, max(before - early, 0) : before].mean(axis=1, keepdims=True)
        return contrast(np.hstack([levels, rises]), self.y)


def _is_digital(epochs: np.ndarray) -> bool:
    """A few levels, held between changes that come with many stimuli. A dead or railed input has few."""
    changes = np.diff(epochs) != 0
    if changes.mean() > 1 - _HELD or changes.any(axis=1).mean() < 0.1:
        return False
    held = np.unique(epochs[:, 1:][~changes])
    return bool(len(held) <= _MOST_CODES and np.isin(epochs, held).mean() > 0.9 and _steps(epochs, changes))


def _steps(epochs: np.ndarray, changes: np.ndarray) -> bool:
    """Coarse or upsampled EEG also holds its values, but then wanders through many levels."""
    levels = 1 + np.count_nonzero(np.diff(np.sort(epochs)), axis=1)
    return bool(changes.mean() < 0.02 or np.mean(epochs == np.median(epochs)) > 0.5 or np.median(levels) <= 4)


def contrast(features: np.ndarray, y: np.ndarray, chance: float = _CHANCE) -> float:
    """The most by which a column of (stimuli, features) differs between the classes, beyond ``chance``.

    It is the variance between the classes' means over that within them: for two, a quarter of d' squared.
    """
    classes = [features[y == label] for label in np.unique(y) if np.sum(y == label) > 1]
    if len(classes) < 2:
        return 0.0
    means, variances = (np.array([of(same, axis=0) for same in classes]) for of in (np.mean, np.var))
    sizes = np.array([[len(same)] for same in classes])
    between = (sizes * (means - np.average(means, 0, sizes[:, 0])) ** 2).sum(axis=0) / (len(classes) - 1)
    within = (sizes * variances).sum(axis=0) / (sizes.sum() - len(classes))
    unlikely = between > stats.f.isf(chance, len(classes) - 1, sizes.sum() - len(classes)) * within
    between, within = means.var(axis=0), variances.mean(axis=0)
    ratios = between / np.maximum(within, 1e-12 * between + np.finfo(float).tiny)
    return float(ratios[unlikely].max(initial=0))
