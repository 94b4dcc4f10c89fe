"""SSVEP: the spectrum while each frequency was attended."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from decoder.base import VISUAL_LATENCY
from decoder.signal.channels import canonical
from decoder.ssvep.stimulus import Flicker
from evospell.analysis.report.averages import ChannelAverage
from evospell.analysis.report.kinds import ReportKind, ResponseAverages, contrast_clause
from evospell.analysis.report.spectra import FREQUENCIES, fourier, legend_if_few, spectrum_axes

_SHORTEST_TRIAL = 0.5  # seconds

FrequencyAndPhase = tuple[float, float | None]  # Hz, and multiples of π; None where the flicker ran freely


class FlickerAverages(ResponseAverages[Flicker]):
    def __init__(self) -> None:
        self.spectra: dict[FrequencyAndPhase, ChannelAverage] = {}  # at FREQUENCIES, by what was attended

    def add(
        self, stimuli: Sequence[Flicker], rate: float, channel: str, trace: np.ndarray, lost: np.ndarray
    ) -> None:
        for trial in stimuli:
            first = trial.sample + round(VISUAL_LATENCY * rate)
            span = slice(first, first + round(trial.duration * rate))
            whole = len(trace[span]) >= _SHORTEST_TRIAL * rate and not lost[span].any()
            if whole and trial.target in trial.symbols:
                cell = trial.symbols.index(trial.target)
                phase = trial.phases[cell] if trial.phases else None
                spectrum = fourier(trace[span], rate)
                # Phase-locked trials are averaged as they are, which cancels noise; others by their power.
                values = np.abs(spectrum) ** 2 if phase is None else spectrum
                average = self.spectra.setdefault((trial.frequencies[cell], phase), ChannelAverage())
                # Long trials count for more: a short one blurs the peak.
                average.add(channel, values, len(trace[span]) ** 2)

    def figures(self) -> list[tuple[Figure, str]]:
        if not self.spectra:
            return []
        caption = (
            "Spectra while each frequency (dotted) was attended, over occipital channels where there are any."
        )
        if any(phase is not None for _, phase in self.spectra):
            caption += " Phase-locked trials are averaged first."
        return [(_spectra(self.spectra), caption)]


class FlickerReport(ReportKind[Flicker]):
    averages_type = FlickerAverages
    paper_score = "output of the network"

    def describe_settings(self, paradigm: Mapping[str, Any], *, decoded: bool) -> str:
        phases = f", with phases of {_listed(paradigm['phases'])} π" if paradigm["phases"] else ""
        wave = f"{paradigm['waveform']} wave{phases}"
        frequencies = _listed(paradigm["frequencies"])
        return f"The targets flickered at {frequencies} Hz ({wave}){contrast_clause(paradigm)}"

    def describe_stimuli(self, stimuli: Sequence[Flicker]) -> str:
        frequencies = sorted({frequency for trial in stimuli for frequency in trial.frequencies})
        seconds = median(trial.duration for trial in stimuli)
        return f"The targets flickered at {_listed(frequencies)} Hz, for a median of {seconds:.3g} s"

    def full_length(self, paradigm: Mapping[str, Any], repetitions: int | None) -> str:
        return f"{paradigm['flicker']:.3g} s"


def over_visual_cortex(average: ChannelAverage) -> np.ndarray:
    """A flicker's amplitude in µV: the RMS over occipital channels, or over all where there are none."""
    channels = average.by_channel()
    occipital = [values for name, values in channels.items() if canonical(name).startswith(("O", "PO"))]
    spectra = np.array(occipital or list(channels.values()))
    return np.sqrt(np.mean(np.abs(spectra) ** 2 if np.iscomplexobj(spectra) else spectra, axis=0))


def _spectra(flicker: Mapping[FrequencyAndPhase, ChannelAverage]) -> Figure:
    figure, axes = spectrum_axes()
    cells = sorted(flicker, key=lambda cell: cell[0])
    few = len(cells) <= colormaps["tab10"].N
    colors = (
        colormaps["tab10"](range(len(cells))) if few else colormaps["turbo"](np.linspace(0, 1, len(cells)))
    )
    lowest = min(cells[0][0] - 2, FREQUENCIES[-2])
    shown = lowest <= FREQUENCIES  # slow drift would dwarf the peaks
    for cell, color in zip(cells, colors, strict=True):
        axes.plot(
            FREQUENCIES[shown],
            over_visual_cortex(flicker[cell])[shown],
            color=color,
            label=f"{cell[0]:.4g} Hz",
        )
        axes.axvline(cell[0], color=color, linewidth=1, linestyle=":")
    axes.set(ylabel="Amplitude (µV)", ylim=(0, 1.15 * axes.get_ylim()[1]), xlim=(lowest, None))
    legend_if_few(axes, cells)
    return figure


def _listed(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.4g}" for value in values)


KIND = FlickerReport()
