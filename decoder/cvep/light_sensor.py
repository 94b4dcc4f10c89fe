"""Tell a channel that copies the attended code from one that holds the brain's response to it.

A copy is the code after one delay, hardly smeared. A response spreads over a fifth of a second.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from decoder.cvep.edges import bits_of
from decoder.cvep.stimulus import CodeTrial
from decoder.signal.leak_tests import FEWEST_TRIALS, SENSOR_HUM, ChannelEpochs

_DELAYS = (-0.05, 0.1)  # seconds from the marker to the light
_SMEAR = 0.012  # seconds, by the screen and the amplifier's filter
_DRIFT = 0.1  # seconds, over which the mean is taken out
_SECONDS = (0.3, 2.0)  # of a trial: the least that tells, and the most that is needed
_TRIALS = 12  # are enough to know one by
_COPY = 0.6  # of a copy's variance is the code, at the least


def copies_code(channel: ChannelEpochs[CodeTrial]) -> bool:
    return copied_share(channel) > _COPY


def copied_share(channel: ChannelEpochs[CodeTrial]) -> float:
    """The share of the variance that the attended code explains in the median trial, at the best delay."""
    shares = []
    for trial in channel.stimuli:
        if trial.target in trial.symbols and (own := _shares(channel, trial)) is not None:
            shares.append(own)
        if len(shares) == _TRIALS:
            break
    return float(np.median(shares, axis=0).max()) if len(shares) >= FEWEST_TRIALS else 0.0


def _shares(channel: ChannelEpochs[CodeTrial], trial: CodeTrial) -> np.ndarray | None:
    """For each delay. None if the trial has too little EEG."""
    stride, rate = channel.stride, channel.rate / channel.stride
    earliest, latest = (round(delay * rate) for delay in _DELAYS)
    taps = channel.count(_SMEAR) + 1
    # Only the times at which the code was on, whatever the delay
    first, stop = latest + taps, round(min(trial.duration, _SECONDS[1]) * rate) + earliest
    samples = channel.samples[trial.sample :][first * stride : max(stop, 0) * stride].astype(float)
    if len(samples) < max((stop - first) * stride, _SECONDS[0] * channel.rate):
        return None
    if not np.isfinite(samples).all() or not np.ptp(samples):
        return None
    code = trial.codes[trial.symbols.index(trial.target or "")]
    shown = (np.arange((stop - earliest) * stride) * trial.bit_rate / channel.rate).astype(int)
    bits = bits_of(code, shown[-1] + 1)[shown]
    light, seen = (values.reshape(-1, stride).mean(axis=1) for values in (bits, samples))
    times, lags = np.arange(first, stop), np.arange(earliest, latest + taps)
    columns = np.column_stack([seen, light[times[:, None] - lags]])
    columns -= uniform_filter1d(columns, channel.count(_DRIFT), axis=0)
    angles = 2 * np.pi * np.outer(times / rate, SENSOR_HUM)
    hum = np.hstack([np.sin(angles), np.cos(angles)])
    columns -= hum @ np.linalg.lstsq(hum, columns, rcond=1e-6)[0]
    products = columns.T @ columns
    windows = 1 + np.arange(len(lags) - taps + 1)[:, None] + np.arange(taps)
    grams, moments = products[windows[:, :, None], windows[:, None, :]], products[windows, 0]
    weights = np.linalg.solve(grams + 1e-6 * np.eye(taps), moments[..., None])[..., 0]
    return (weights * moments).sum(axis=1) / max(products[0, 0], np.finfo(float).tiny)
