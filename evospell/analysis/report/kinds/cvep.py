"""c-VEP: the response to the edges of the attended codes, and maps of its peaks."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any, ClassVar

import numpy as np
from matplotlib.figure import Figure

from decoder.cvep.stimulus import CodeTrial
from evospell.analysis.code_responses import BAND, BRIGHT, FALLING, RISING, TIMES, CodeRegression
from evospell.analysis.evaluation.plots import panels, plain
from evospell.analysis.report.kinds import ReportKind, ResponseAverages, contrast_clause
from evospell.analysis.report.scalp import scalp_maps
from paradigms.codes import generate

_COLORS = {RISING: "C3", FALLING: "C0", BRIGHT: "C3"}
_RESPONSE = (TIMES > 0.04) & (TIMES < 0.22)
_FAMILIES = {
    "m-sequence": "shifts of one m-sequence of {} bits",
    "gold": "Gold codes of {} bits",
    "modulated-gold": "modulated Gold codes of {} bits",
}

Waves = Mapping[str, Mapping[str, np.ndarray]]  # by channel and event, at TIMES


class CodeAverages(ResponseAverages[CodeTrial]):
    def __init__(self) -> None:
        self.regressions: dict[str, CodeRegression] = {}  # by channel

    def add(
        self, stimuli: Sequence[CodeTrial], rate: float, channel: str, trace: np.ndarray, lost: np.ndarray
    ) -> None:
        regression = self.regressions.setdefault(channel, CodeRegression())
        data = np.where(lost, np.nan, trace)[None]
        for trial in stimuli:
            regression.add(trial, data[:, trial.sample : trial.sample + round(trial.duration * rate)], rate)

    def figures(self) -> list[tuple[Figure, str]]:
        count = max((regression.count for regression in self.regressions.values()), default=0)
        if not count:
            return []
        fitted = {channel: regression.responses() for channel, regression in self.regressions.items()}
        events = next(fitted[name].keys() for name, each in self.regressions.items() if each.count == count)
        waves = {
            channel: {event: wave for event, (wave,) in own.items()}
            for channel, own in fitted.items()
            if own.keys() == events
        }
        # By share, or a loose electrode would win.
        channels = sorted(waves, key=lambda channel: -self.regressions[channel].explained()[0])
        what = "a bright bit, against a dark one," if BRIGHT in events else "a rising and a falling edge"
        caption = (
            f"The response to {what} of the attended code, {BAND[0]:g}–{BAND[1]:g} Hz, by regression over "
            f"{count} trial{'s' * (count > 1)}, at the channels where it explains most."
        )
        if BRIGHT in events:
            caption += (
                " The attended codes do not tell rising from falling edges, as is common in m-sequences, so "
                "the response to edges may show as an echo."
            )
        figures = [(_waves(waves, channels[:3]), caption)]
        if maps := _peak_maps(waves, channels[0]):
            figures.append((maps, f"The same at the trough and peak of {channels[0]}. Dots are electrodes."))
        return figures


class CodeReport(ReportKind[CodeTrial]):
    averages_type = CodeAverages
    paper_score = "correlation"
    decoder_methods: ClassVar = {
        "cvep": "a Bayesian reconvolution model, on EEG whitened by a vector autoregression",
        "rcca": "reconvolution CCA, after Thielen et al. (2015, 2021)",
    }

    def describe_settings(self, paradigm: Mapping[str, Any], *, decoded: bool) -> str:
        codes, count = paradigm["codes"], sum(map(len, paradigm["layout"]))
        if isinstance(codes, str):
            shown = _FAMILIES[codes].format(len(generate(codes, paradigm["register_length"], 1)[0]))
        else:
            shown = f"the study's own binary codes of {_span([len(code) for code in codes])} bits"
        rate = 1 / paradigm["bit"] if "bit" in paradigm else paradigm["bit_rate"]
        return f"The {count} symbols followed {shown} at {rate:.5g} bits a second{contrast_clause(paradigm)}"

    def describe_stimuli(self, stimuli: Sequence[CodeTrial]) -> str:
        seconds = median(trial.duration for trial in stimuli)
        return f"{_codes_shown(stimuli)}, for a median of {seconds:.3g} s"

    def full_length(self, paradigm: Mapping[str, Any], repetitions: int | None) -> str:
        return f"{paradigm['trial']:.3g} s"


def _codes_shown(stimuli: Sequence[CodeTrial]) -> str:
    count = _span([len(trial.symbols) for trial in stimuli])
    bits = _span([len(code) for trial in stimuli for code in trial.codes])
    rate = _span([trial.bit_rate for trial in stimuli])
    return f"The {count} symbols followed binary codes of {bits} bits at {rate} bits a second"


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{value:.5g}" for value in (min(values), max(values))))


def _waves(waves: Waves, channels: Sequence[str]) -> Figure:
    figure, axes = panels(len(channels))
    for each in axes[1:]:
        each.sharey(axes[0])
    for each, channel in zip(axes, channels, strict=True):
        for event, wave in waves[channel].items():
            each.plot(1000 * TIMES, wave, color=_COLORS[event], label=event)
        each.axvline(0, color="gray", linewidth=0.5)
        each.set(title=plain(channel), xlabel="Time from the event (ms)", ylabel="µV")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def _peak_maps(waves: Waves, clearest: str) -> Figure | None:
    peaks = [
        (event, index)
        for event, wave in waves[clearest].items()
        for index in sorted(np.flatnonzero(_RESPONSE)[[wave[_RESPONSE].argmin(), wave[_RESPONSE].argmax()]])
    ]
    values = {channel: [own[event][index] for event, index in peaks] for channel, own in waves.items()}
    return scalp_maps(values, [f"{event}, {1000 * TIMES[index]:.0f} ms" for event, index in peaks])


KIND = CodeReport()
