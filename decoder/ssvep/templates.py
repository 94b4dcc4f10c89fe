"""The phase-locked response: a waveform for each target, learnt from as little as one trial or none.

A waveform is the sum of an onset response and of harmonics, each with an envelope that settles within a
second. Each envelope has a part shared by all targets, which is the flicker passed through one visual impulse
response, and a part of the target's own. The data decide how much of each there is.
What else the trials of a target have in common is added as a remainder.
Equations: docs/methods.md, "Phase-locked term".
"""

from itertools import pairwise
from typing import TypedDict

import numpy as np

from decoder.ssvep.flicker import HARMONICS, Sinusoids
from decoder.ssvep.regression import fit_coefficients
from decoder.ssvep.remainder import fit_remainder
from decoder.trials.noise import Whitened
from decoder.trials.spatial import scatter

# Set in development; no derivation or tuning is on record.
SHIFTS = np.arange(-3, 4)  # samples by which a trial's response may come early or late: 12 ms at 250 Hz
_GAIN_VARIANCE = 0.04  # of the response's size from trial to trial, about 1
_SOURCES = 4  # spatial components that a waveform has
_SETTLED_SECONDS = 1.2  # from then on every envelope is constant
# The impulse response has a tap at each delay. Its prior deviation is flat up to a knee, and then decays.
_DELAY_STEP_SECONDS = 0.02
_DELAYS = np.arange(0.06, 0.4, _DELAY_STEP_SECONDS)
_KNEE_SECONDS, _DECAY_PER_SECOND = 0.12, 5
_DELAY_WEIGHTS = np.exp(-_DECAY_PER_SECOND * np.maximum(_DELAYS - _KNEE_SECONDS, 0))
# An envelope may also hold a ramp, and Gaussian bumps on it whose prior deviation decays with time.
_RAMP_START_SECONDS, _RAMP_SECONDS = 0.08, 0.08
_BUMPS = np.array([0.08, 0.16, 0.26, 0.38, 0.52, 0.7, 0.9])  # seconds
_BUMP_WIDTHS = np.array([0.06, 0.06, 0.06, 0.07, 0.08, 0.1, 0.1])  # seconds
_BUMP_DECAY_SECONDS = 0.5
_SMALLEST_SINGULAR_VALUE = 0.2  # of the largest: the ways in which shared bumps may vary with frequency
_ONSET_BUMPS, _ONSET_WIDTH_SECONDS = np.arange(0.05, 0.5, 0.012), 0.008  # the onset response's features

_BELL_REACH = 4  # deviations, where a bump is down to 0.03%; tails that underflow make arithmetic slow


class Templates(TypedDict):
    """Each class's whitened waveform. Models store the keys."""

    filters: np.ndarray  # (signals, sources), orthonormal
    opening: (
        np.ndarray
    )  # (classes, times, sources): the waveform as far as the trials went, or until it settled
    steady: np.ndarray  # (classes, harmonics, sources): complex amplitudes from then on


class _Component:
    """One harmonic, or the onset response, as features that multiply a carrier.

    Parameters
    ----------
    carrier : ndarray, shape (classes, times)
    shared, own : list of ndarray, shape (classes, rows, features) or (rows, features)
        Groups of features whose coefficients all classes share, and groups that each class fits itself.
        Rows are samples from the onset, and the last stands for all later ones.
    counts : ndarray, shape (classes, times)
        The sum of the samples' weights over each class's trials.
    """

    def __init__(
        self, carrier: np.ndarray, shared: list[np.ndarray], own: list[np.ndarray], counts: np.ndarray
    ) -> None:
        blocks = [np.broadcast_to(block, (len(carrier), *block.shape[-2:])) for block in (*shared, *own)]
        self.carrier = carrier
        self.features = np.concatenate(blocks, axis=2, dtype=np.complex64)
        self.groups = np.repeat(range(len(blocks)), [block.shape[2] for block in blocks])
        self.shared = sum(block.shape[-1] for block in shared)
        weights = self._fold((counts * np.abs(carrier) ** 2)[..., None])
        self.gram = (self.features.conj().mT @ (self.features * weights)).astype(complex)

    def _fold(self, values: np.ndarray) -> np.ndarray:
        """From shape (classes, times, n) to (classes, rows, n): the last row sums all later times."""
        return np.add.reduceat(values, range(self.features.shape[1]), axis=1)

    def moments(self, sums: np.ndarray) -> np.ndarray:
        """Shape (signals, classes, features), from weighted sums of shape (classes, times, signals)."""
        baseband = self._fold(sums * self.carrier.conj()[..., None])
        return (self.features.conj().mT @ baseband).transpose(2, 0, 1).astype(complex)

    def spatial_power(self, sums: np.ndarray) -> np.ndarray:
        """How much it explains in each direction, shape (signals, signals)."""
        moments = self.moments(sums)
        coefficients = fit_coefficients(self.gram, moments, self.groups, self.shared, rounds=1)
        explained = self.gram @ coefficients.transpose(1, 2, 0)
        return np.einsum("akf,kfb->ab", coefficients.conj(), explained).real

    def envelope(self, sums: np.ndarray) -> np.ndarray:
        """The fitted complex amplitude at every moment, shape (classes, times, signals)."""
        coefficients = fit_coefficients(self.gram, self.moments(sums), self.groups, self.shared)
        rows = self.features @ coefficients.transpose(1, 2, 0).astype(np.complex64)
        halves = 2 if np.iscomplexobj(self.carrier) else 1  # a sinusoid has a mirror image below 0 Hz
        return halves * rows[:, np.minimum(range(sums.shape[1]), rows.shape[1] - 1)]


def fit_templates(white: Whitened, y: np.ndarray, flicker: Sinusoids) -> Templates:
    """Learn each class's waveform, one component after another on what the earlier ones left.

    The remainder comes last, and may lie in other directions than the harmonics.

    Parameters
    ----------
    white : Whitened
    y : ndarray, shape (epochs,)
        Each trial's class, or -1 for rest. Rest is left out.
    flicker : Sinusoids
    """
    settled = flicker.samples(_SETTLED_SECONDS)
    padding = (0, max(settled + 1 - white.weights.shape[1], 0))
    members = np.equal.outer(range(len(flicker.frequencies)), y).astype(np.float32)
    counts = np.pad(members @ white.weights, ((0, 0), padding))
    sums = np.tensordot(members, white.samples * white.weights[..., None], 1)
    sums = np.pad(sums, ((0, 0), padding, (0, 0)))
    components = _components(flicker, counts, np.arange(settled + 1) / flicker.rate)
    explained = np.sum([component.spatial_power(sums) for component in components], axis=0)
    filters = _leading(explained, _SOURCES)
    sums = sums @ filters
    waveform, steady = np.zeros_like(sums), []
    for component in components:
        envelope = component.envelope(sums - counts[..., None] * waveform)
        waveform += (envelope * component.carrier[..., None]).real
        steady.append(envelope[:, -1])
    waveform, length, attended = waveform @ filters.T, white.weights.shape[1], y >= 0
    residuals = Whitened(white.samples[attended] - waveform[y[attended], :length], white.weights[attended])
    waveform[:, :length] += fit_remainder(residuals, members[:, attended], flicker.rate)
    sources = _leading(scatter(waveform.mT), _SOURCES)
    amplitudes = np.stack(steady[:HARMONICS], 1) @ filters.T
    return Templates(filters=sources, opening=waveform @ sources, steady=amplitudes @ sources)


def _leading(power: np.ndarray, count: int) -> np.ndarray:
    """The directions that hold the most of it, as columns."""
    return np.linalg.eigh(power)[1][:, ::-1][:, :count].astype(np.float32)


def _components(flicker: Sinusoids, counts: np.ndarray, times: np.ndarray) -> list[_Component]:
    """The harmonics and then the onset response, with features at these ``times``, in seconds."""
    times = times[:, None].astype(np.float32)
    bumps = _bell((times - _BUMPS) / _BUMP_WIDTHS) * np.exp(-_BUMPS / _BUMP_DECAY_SECONDS)
    arrived = np.clip((times - _DELAYS) / _DELAY_STEP_SECONDS + 0.5, 0, 1)
    rise = np.clip((times - _RAMP_START_SECONDS) / _RAMP_SECONDS, 0, 1)
    components = []
    carriers = flicker.carriers(counts.shape[1])
    for harmonic, hertz in enumerate(flicker.harmonics.T):
        delayed = (
            np.exp(-2j * np.pi * np.outer(hertz, _DELAYS)) * _DELAY_WEIGHTS / np.linalg.norm(_DELAY_WEIGHTS)
        )
        impulse = delayed[:, None] * arrived
        deviations = _principal(delayed)[:, None, :, None] * (rise * bumps)[:, None]
        shared = [impulse, deviations.reshape(len(hertz), len(times), -1)]
        components.append(_Component(carriers[:, harmonic], shared, [rise, rise * bumps], counts))
    onset = _bell((times - _ONSET_BUMPS) / _ONSET_WIDTH_SECONDS)
    return [*components, _Component(np.ones_like(counts), [onset], [], counts)]


def _bell(deviations: np.ndarray) -> np.ndarray:
    """A Gaussian of height 1, cut off."""
    return np.exp(-0.5 * deviations**2) * (np.abs(deviations) < _BELL_REACH)


def _principal(delayed: np.ndarray) -> np.ndarray:
    """From shape (classes, delays) to fewer features that vary with the frequency in nearly the same ways."""
    left, sizes, _ = np.linalg.svd(delayed, full_matrices=False)
    return (left * sizes)[:, sizes > _SMALLEST_SINGULAR_VALUE * sizes[0]]


def locked_evidence(
    templates: Templates, white: Whitened, flicker: Sinusoids, starts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Match each class's waveform, with its gain integrated out.

    Parameters
    ----------
    templates : Templates
    white : Whitened
    flicker : Sinusoids
    starts, ends : ndarray of int, shapes (starts,) and (ends,)
        In samples from the onset, ascending. A start beyond an end leaves no samples, and gives 0.

    Returns
    -------
    evidence : ndarray, shape (epochs, ends, starts, shifts, classes)
        Log-likelihood ratios, against background alone, of the samples between each start and end.
    """
    length, reach = int(ends[-1]), int(SHIFTS[-1])
    waveform = np.pad(_waveform(templates, flicker, length + reach), ((0, 0), (reach, 0), (0, 0)))
    power = np.sum(waveform**2, axis=2)
    weighted = (white.samples @ templates["filters"]) * white.weights[..., None]
    edges = np.unique([0, *ends, *np.minimum(starts, length)])
    totals = np.zeros((2, len(weighted), len(edges), len(SHIFTS), len(waveform)))
    for segment, (first, last) in enumerate(pairwise(edges), 1):
        observed = weighted[:, first:last].reshape(len(weighted), -1)
        for position, shift in enumerate(SHIFTS):
            span = slice(first + reach - shift, last + reach - shift)
            totals[0, :, segment, position] = observed @ waveform[:, span].reshape(len(waveform), -1).T
            totals[1, :, segment, position] = white.weights[:, first:last] @ power[:, span].T
    totals = totals.cumsum(axis=2)
    since = np.searchsorted(edges, np.minimum(starts, ends[:, None]))
    match, energy = totals[:, :, np.searchsorted(edges, ends), None] - totals[:, :, since]
    inflation = 1 + _GAIN_VARIANCE * energy
    return match - energy / 2 + (_GAIN_VARIANCE * (match - energy) ** 2 / inflation - np.log(inflation)) / 2


def _waveform(templates: Templates, flicker: Sinusoids, length: int) -> np.ndarray:
    """Shape (classes, length, sources), from the onset."""
    opening = templates["opening"][:, :length]
    later = flicker.carriers(length)[..., opening.shape[1] :].mT @ templates["steady"]
    return np.concatenate([opening, later.real], axis=1)
