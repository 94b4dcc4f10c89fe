"""Spectra on the report's one axis of frequencies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal as filters

from evospell.analysis.evaluation.plots import panels

FREQUENCIES = np.arange(20, 451) / 10
_MOST_IN_LEGEND = 12


def fourier(trace: np.ndarray, rate: float) -> np.ndarray:
    """Complex, with phases from the first sample, and scaled so that a sine reads as its amplitude."""
    window = filters.get_window("hann", len(trace))
    span = FREQUENCIES[[0, -1]]
    spectrum = filters.zoom_fft(
        window * filters.detrend(trace), span, len(FREQUENCIES), fs=rate, endpoint=True
    )
    return np.where(rate / 2 >= FREQUENCIES, 2 * spectrum / window.sum(), np.nan)


def power_density(trace: np.ndarray, rate: float, seconds: float) -> np.ndarray:
    """In µV²/Hz: the median over windows of this many seconds."""
    length = min(len(trace), round(seconds * rate))
    padded = max(length, round(8 * rate))
    found, density = filters.welch(trace, rate, "hann", length, 0, padded, "linear", average="median")
    return np.interp(FREQUENCIES, found, density, right=np.nan)


def spectrum_axes() -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1)
    figure.set_figwidth(12)
    axes.set(xlabel="Frequency (Hz)", xlim=(FREQUENCIES[0], FREQUENCIES[-1]))
    return figure, axes


def legend_if_few(axes: Axes, lines: Sequence[object]) -> None:
    if len(lines) <= _MOST_IN_LEGEND:
        axes.legend(frameon=False, fontsize="small", ncols=6)
