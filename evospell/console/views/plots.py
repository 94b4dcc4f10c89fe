"""The traces, and the response to the stimuli."""

from collections.abc import Collection, Sequence

import numpy as np
import PyQt6.QtWidgets  # noqa: F401 - pyqtgraph takes whichever Qt is loaded already
import pyqtgraph as pg
from PyQt6.QtCore import Qt

from evospell.console.kinds import ResponseChart
from evospell.console.views.style import ACCENT, ALERT, INK, LINE, MUTED, PALE, PAPER

TRACE_SECONDS = 6.0
DRAWN_HERTZ = 100.0  # of the filtered samples, about this many a second are drawn
MOST_NAMES = 20


class _Plot(pg.PlotWidget):
    def __init__(self) -> None:
        super().__init__(background=PAPER, enableMenu=False)
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(1, 8, 8, 1)  # room for the outermost numbers
        for side in ("left", "bottom"):
            axis = self.getAxis(side)
            axis.setPen(LINE)
            axis.setTextPen(MUTED)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(maxTickLevel=1)

    def curve(self, colour: str, width: int = 1, *, smooth: bool = False) -> pg.PlotCurveItem:
        curve = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), connect="finite", antialias=smooth)
        self.addItem(curve)
        return curve


class Traces(_Plot):
    def __init__(self) -> None:
        super().__init__()
        self.fit, self.unfit = self.curve(INK), self.curve(ALERT)
        self.setXRange(-TRACE_SECONDS, 0, padding=0.01)
        self.setLabel("bottom", "seconds")
        self._channels: Sequence[str] | None = None
        self.display(np.empty((0, 0)), 1, (), (), 1)

    def display(
        self, data: np.ndarray, rate: float, channels: Sequence[str], bad: Collection[str], spacing: float
    ) -> None:
        """``data`` is (channels, samples) in µV, and ``spacing`` the µV from one trace to the next."""
        if channels != self._channels:
            self._channels = channels
            ticks = [(-row, name) for row, name in enumerate(channels)]
            self.getAxis("left").setTicks([ticks[:: 1 + len(ticks) // (MOST_NAMES + 1)]])
            margin = 0.7 + len(channels) / 50  # room for the first and the last name
            self.setYRange(1 - max(len(channels), 1) - margin, margin, padding=0)
        step = max(1, int(rate / DRAWN_HERTZ))
        shown = data[:, -round(TRACE_SECONDS * rate) :: step]
        times = np.arange(-shown.shape[1], 1) * step / rate
        # One NaN after each channel lets a single curve draw them all.
        lines = np.pad(np.clip(shown / spacing, -1, 1), ((0, 0), (0, 1)), constant_values=np.nan)
        lines -= np.arange(len(lines))[:, None]
        is_bad = np.array([name in bad for name in channels], bool)
        for curve, rows in ((self.fit, lines[~is_bad]), (self.unfit, lines[is_bad])):
            _set(curve, np.tile(times, len(rows)), rows.ravel())


class ResponsePlot(_Plot):
    def __init__(self) -> None:
        super().__init__()
        self._guides, self._cued = self.curve(LINE), self.curve(ALERT)
        self._cued.setPen(ALERT, style=Qt.PenStyle.DashLine)
        self.grey, self.blue = self.curve(PALE, 2, smooth=True), self.curve(ACCENT, 2, smooth=True)
        self.setLabel("left", "µV")
        self.getAxis("left").setWidth(46)

    def display(self, chart: ResponseChart) -> None:
        _set(self._guides, *chart.guides)
        _set(self._cued, *chart.cued)
        _set(self.grey, *chart.grey)
        _set(self.blue, *chart.blue)
        self.setLabel("bottom", chart.unit)
        self.setRange(xRange=chart.across, yRange=chart.up, padding=0)


def _set(curve: pg.PlotCurveItem, x: np.ndarray, y: np.ndarray) -> None:
    """pyqtgraph warns of a curve that is all NaN."""
    curve.setData(*((x, y) if np.isfinite(y).any() else ([], [])))
