"""c-VEP: the response to the edges of the cued codes."""

from dataclasses import dataclass, replace

import numpy as np

from decoder.cvep.stimulus import CodeTrial
from evospell.analysis.code_responses import TIMES, CodeRegression
from evospell.console.history import SignalHistory
from evospell.console.kinds import LiveResponse, ResponseChart
from evospell.console.kinds.trials import TrialResponseBuilder

_MILLISECONDS = 1000 * TIMES
_EMPTY = ResponseChart(
    "Response to the cued code", "ms after the event", (_MILLISECONDS[0], _MILLISECONDS[-1]), (-2, 2)
)


@dataclass(frozen=True)
class CodeResponses(LiveResponse):
    waves: dict[str, np.ndarray]  # by event: (channels, TIMES) in µV
    count: int  # of trials

    def chart(self, channel: int) -> ResponseChart:
        (name, wave), *others = ((name, waves[channel]) for name, waves in self.waves.items())
        top = 1.1 * max(0.5, *(float(np.abs(waves[channel]).max()) for waves in self.waves.values()))
        chart = replace(
            _EMPTY,
            up=(-top, top),
            blue=(_MILLISECONDS, wave),
            guides=(np.array([0, 0, 0, *_EMPTY.across]), np.array([-top, top, np.nan, 0, 0])),
            blue_key=f"━ {name} ({self.count} trial{'s' * (self.count > 1)})",
        )
        for name, wave in others:
            chart = replace(chart, grey=(_MILLISECONDS, wave), grey_key=f"━ {name}")
        return chart


class CodeAnalyser(TrialResponseBuilder[CodeTrial, CodeResponses]):
    """Over the finished trials whose target is known."""

    stimulus_type = CodeTrial
    empty_chart = _EMPTY

    def __init__(self, history: SignalHistory) -> None:
        super().__init__(history)
        self._regression = CodeRegression()

    def analyse(self, trial: CodeTrial, data: np.ndarray, *, finished: bool) -> CodeResponses | None:
        if not (finished and self._regression.add(trial, data, self._history.rate)):
            return None
        return CodeResponses(self._regression.responses(), self._regression.count)


KIND = CodeAnalyser
