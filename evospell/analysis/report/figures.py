"""The report's figures, as images that live inside the page."""

import base64

import numpy as np
from matplotlib.figure import Figure
from sklearn.metrics import roc_curve

from evospell.analysis.evaluation.outcomes import Outcome
from evospell.analysis.evaluation.plots import draw_lengths, panels, plain, png
from evospell.analysis.evaluation.tables import Row
from evospell.analysis.report.averages import ChannelAverage
from evospell.analysis.report.responses import Responses
from evospell.analysis.report.spectra import FREQUENCIES, legend_if_few, spectrum_axes


def embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png(figure, dpi=100)).decode("ascii")


def response_figures(responses: Responses) -> list[tuple[Figure, str]]:
    """Whatever the runs allow, each with its caption."""
    left_out = ", ".join(responses.left_out)
    unfit = f" Unfit, and so left out of some or all runs: {left_out}." if left_out else ""
    figures = [
        (figure, caption + unfit)
        for averages in responses.by_kind.values()
        for figure, caption in averages.figures()
    ]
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


def _background(average: ChannelAverage) -> Figure:
    figure, axes = spectrum_axes()
    spectra = average.by_channel()
    for channel, density in spectra.items():
        axes.plot(FREQUENCIES, 10 * np.log10(np.maximum(density, 1e-6)), label=plain(channel), linewidth=1)
    axes.set_ylabel("dB re 1 µV²/Hz")
    legend_if_few(axes, list(spectra))
    return figure
