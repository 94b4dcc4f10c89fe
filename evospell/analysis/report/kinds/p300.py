"""P300: the mean responses to targets and non-targets, and maps of their difference."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import signal as filters
from scipy.stats import trim_mean

from decoder.p300.stimulus import Flash
from evospell.analysis.evaluation.plots import panels, plain
from evospell.analysis.report.averages import ChannelAverage
from evospell.analysis.report.kinds import ReportKind, ResponseAverages
from evospell.analysis.report.scalp import scalp_maps
from paradigms.orders import GROUP_ORDERS

TIMES = np.arange(-20, 81) / 100  # seconds from a flash
_BAND = (1.0, 20.0)  # Hz
_FLASHES = {True: ("target", "C3"), False: ("non-target", "C0"), None: ("unlabelled", "gray")}
_MAP_TIMES = (0.2, 0.3, 0.4, 0.5)
_ORDERS = {
    "rowcol": "by rows and columns in random order",
    "checkerboard": "in checkerboard groups",
    "random": "one at a time in random order",
    "sequential": "one at a time in a fixed order",
}


class FlashAverages(ResponseAverages[Flash]):
    def __init__(self) -> None:
        self.waves: dict[bool | None, ChannelAverage] = {}  # at TIMES, by whether the flashes were attended

    def add(
        self, stimuli: Sequence[Flash], rate: float, channel: str, trace: np.ndarray, lost: np.ndarray
    ) -> None:
        filtered = filters.sosfiltfilt(filters.butter(2, _BAND, "bandpass", output="sos", fs=rate), trace)
        filtered[lost] = np.nan
        for label in {flash.attended for flash in stimuli}:
            onsets = [flash.sample for flash in stimuli if flash.attended == label]
            epochs = np.interp(
                np.add.outer(onsets, TIMES * rate), range(len(trace)), filtered, np.nan, np.nan
            )
            epochs = epochs[np.isfinite(epochs).all(axis=1)]
            if len(epochs):  # trimmed, so that a few blinks do not shape the mean
                mean = trim_mean(epochs, 0.1)
                self.waves.setdefault(label, ChannelAverage()).add(channel, mean, len(epochs))

    def figures(self) -> list[tuple[Figure, str]]:
        if not self.waves:
            return []
        targets, others = (self.waves.get(label, ChannelAverage()).by_channel() for label in (True, False))
        difference = {channel: targets[channel] - others[channel] for channel in targets if channel in others}
        caption = "Responses to flashes, 1–20 Hz, as 10% trimmed means"
        chosen = ", at the channels where targets differ most." if difference else "."
        figures = [(_waves(self.waves, difference), caption + chosen)]
        if maps := _topographies(difference):
            figures.append(
                (maps, "Target minus non-target, over 100 ms around each time. Dots are electrodes.")
            )
        return figures


class FlashReport(ReportKind[Flash]):
    averages_type = FlashAverages
    paper_score = "plain sum of the classifier's outputs"
    posterior_clause = ", with its model of response recovery and attention,"

    def describe_settings(self, paradigm: Mapping[str, Any], *, decoded: bool) -> str:
        order = _ORDERS[paradigm["order"]]
        if paradigm["adaptive"] and paradigm["order"] in GROUP_ORDERS:
            chosen = "groups chosen from the decoder's posterior" if decoded else "random groups"
            order = f"in {chosen}, with no two side by side"
        elif paradigm["adaptive"] and decoded:
            order = "one at a time, the likeliest first"
        place = " at the centre" if paradigm["placement"] == "center" else ""
        on, off = (f"{round(1000 * paradigm[part], 1):g} ms" for part in ("flash", "gap"))
        count = sum(map(len, paradigm["layout"]))
        return f"The {count} symbols flashed{place} {order}, {on} on and {off} off"

    def describe_stimuli(self, stimuli: Sequence[Flash]) -> str:
        spacings = [b.onset - a.onset for a, b in pairwise(stimuli) if a.selection == b.selection]
        if not spacings:
            return ""
        count = len({symbol for flash in stimuli for symbol in flash.symbols})
        flashed = f"The {count} symbols flashed" if count else "Flashes came"
        return f"{flashed} at a median spacing of {1000 * median(spacings):.0f} ms"

    def full_length(self, paradigm: Mapping[str, Any], repetitions: int | None) -> str:
        return f"{repetitions or paradigm['repetitions']} repetitions"


def _waves(averages: Mapping[bool | None, ChannelAverage], difference: dict[str, np.ndarray]) -> Figure:
    waves = {label: average.by_channel() for label, average in averages.items()}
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
                count = averages[label].count
                each.plot(1000 * TIMES, waves[label][channel], color=color, label=f"{name} ({count})")
        each.axvline(0, color="gray", linewidth=0.5)
        each.set(title=plain(channel), xlabel="Time from the flash (ms)", ylabel="µV")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _topographies(difference: dict[str, np.ndarray]) -> Figure | None:
    near = [np.abs(TIMES - time) <= 0.05 for time in _MAP_TIMES]
    values = {channel: [wave[times].mean() for times in near] for channel, wave in difference.items()}
    return scalp_maps(values, [f"{1000 * time:.0f} ms" for time in _MAP_TIMES])


KIND = FlashReport()
