"""The report's figures, as images that live inside the page."""

import base64
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from decoder.signal.channels import canonical
from evospell.analysis.evaluation.jobs import Outcome
from evospell.analysis.evaluation.plots import draw_lengths, panels, plain, png
from evospell.analysis.evaluation.tables import Row
from evospell.analysis.report.responses import (
    FREQUENCIES,
    TIMES,
    Average,
    Flicker,
    Responses,
    over_visual_cortex,
)
from evospell.analysis.report.scalp import scalp_positions

_FLASHES = {True: ("target", "C3"), False: ("non-target", "C0"), None: ("unlabelled", "gray")}
_MAP_TIMES = (0.2, 0.3, 0.4, 0.5)
_FEWEST_FOR_MAP = 4
_MOST_IN_LEGEND = 12


def embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure, dpi=100)).decode("ascii")


def response_figures(responses: Responses) -> list[tuple[Figure, str]]:
    """Whatever the runs allow, each with its caption."""
    figures = []
    unfit = (
        f" Unfit, and so left out of some or all runs: {', '.join(responses.left_out)}."
        if responses.left_out
        else ""
    )
    if responses.flashes:
        difference = _difference(responses)
        caption = "Responses to flashes, 1–20 Hz, as 10% trimmed means"
        chosen = ", at the channels where targets differ most." if difference else "."
        figures.append((_waves(responses, difference), caption + chosen + unfit))
        if maps := _topographies(difference):
            figures.append(
                (maps, "Target minus non-target, over 100 ms around each time. Dots are electrodes." + unfit)
            )
    if responses.flicker:
        caption = (
            "Spectra while each frequency (dotted) was attended, over occipital channels where there are any."
        )
        if any(phase is not None for _, phase in responses.flicker):
            caption += " Phase-locked trials are averaged first."
        figures.append((_spectra(responses.flicker), caption + unfit))
    if not figures and responses.background.count:
        figures.append((_background(responses.background), "The spectrum of each channel."))
    return figures


def held_out_figure(outcome: Outcome, lengths: list[Row]) -> Figure:
    figure, axes = panels(3 if lengths else 1)
    if len(set(outcome.labels)) == 2:
        axes[0].plot(*roc_curve(outcome.labels, outcome.scores)[:2])
    axes[0].plot([0, 1], [0, 1], ":", color="gray")
    axes[0].set(xlabel="False positive rate", ylabel="True positive rate")
    if lengths:
        draw_lengths(axes[1:], lengths, lambda row: "")
    return figure


def _difference(responses: Responses) -> dict[str, np.ndarray]:
    targets, others = (responses.flashes.get(label, Average()).by_channel() for label in (True, False))
    return {channel: targets[channel] - others[channel] for channel in targets if channel in others}


def _waves(responses: Responses, difference: dict[str, np.ndarray]) -> Figure:
    waves = {label: average.by_channel() for label, average in responses.flashes.items()}
    after = TIMES > 0.1

    def contrast(channel: str) -> float:
        """Against the channel's own noise, or a loose electrode would win."""
        return difference[channel][after].std() / (difference[channel][~after].std() + 1e-9)

    channels = sorted(difference, key=contrast, reverse=True) or list(next(iter(waves.values())))
    figure, axes = panels(min(3, len(channels)))
    for each in axes[1:]:
        each.sharey(axes[0])
    for each, channel in zip(axes, channels, strict=False):
        for label, (name, color) in _FLASHES.items():
            if channel in waves.get(label, ()):
                count = responses.flashes[label].count
                each.plot(1000 * TIMES, waves[label][channel], color=color, label=f"{name} ({count})")
        each.axvline(0, color="gray", linewidth=0.5)
        each.set(title=plain(channel), xlabel="Time from the flash (ms)", ylabel="µV")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _topographies(difference: dict[str, np.ndarray]) -> Figure | None:
    if len(difference) < _FEWEST_FOR_MAP:
        return None
    placed = {
        canonical(name): wave for name, wave in difference.items() if canonical(name) in scalp_positions()
    }
    points = np.array([scalp_positions()[name] for name in placed])
    if len(placed) < _FEWEST_FOR_MAP or np.linalg.matrix_rank(points - points.mean(axis=0), tol=0.05) < 2:
        return None
    from mne.viz import plot_topomap

    maps = [[wave[np.abs(TIMES - time) <= 0.05].mean() for wave in placed.values()] for time in _MAP_TIMES]
    limit = np.abs(maps).max() or 1.0
    figure = Figure(figsize=(12, 2.4), layout="constrained")
    for axes, time, values in zip(figure.subplots(1, len(maps)), _MAP_TIMES, maps, strict=True):
        look = {"vlim": (-limit, limit), "cmap": "RdBu_r", "contours": 0, "sphere": 0.1}
        look["extrapolate"] = "local"  # no colour where there is no electrode
        image, _ = plot_topomap(np.array(values), 0.1 * points, axes=axes, show=False, **look)
        axes.set_title(f"{1000 * time:.0f} ms")
    figure.colorbar(image, ax=figure.axes, label="µV")
    return figure


def _spectrum_axes() -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1)
    figure.set_figwidth(12)
    axes.set(xlabel="Frequency (Hz)", xlim=(FREQUENCIES[0], FREQUENCIES[-1]))
    return figure, axes


def _legend(axes: Axes, lines: Sequence[object]) -> None:
    if len(lines) <= _MOST_IN_LEGEND:
        axes.legend(frameon=False, fontsize="small", ncols=6)


def _spectra(flicker: dict[Flicker, Average]) -> Figure:
    figure, axes = _spectrum_axes()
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
    _legend(axes, cells)
    return figure


def _background(average: Average) -> Figure:
    figure, axes = _spectrum_axes()
    spectra = average.by_channel()
    for channel, density in spectra.items():
        axes.plot(FREQUENCIES, 10 * np.log10(np.maximum(density, 1e-6)), label=plain(channel), linewidth=1)
    axes.set_ylabel("dB re 1 µV²/Hz")
    _legend(axes, list(spectra))
    return figure
