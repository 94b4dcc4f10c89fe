"""One subject's EEG: traces, electrodes and the response to the stimuli."""

from collections.abc import Sequence

import numpy as np
from PyQt6.QtGui import QTextCursor
from PyQt6.QtWidgets import QComboBox, QWidget

from decoder.signal.channels import canonical
from evospell.console.kinds import KINDS, LiveResponse
from evospell.console.monitor import SubjectMonitor
from evospell.console.views.head_map import HeadMap
from evospell.console.views.plots import ResponsePlot, Traces
from evospell.console.views.style import ACCENT, MUTED, Card, Label, Notes, columns, row
from sessions.live.signal_check import quality_problems

SPACINGS = (25, 50, 100, 200, 500, 1000)  # µV from one trace to the next


class SignalPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.subject, self.spacing, self.channel = QComboBox(), QComboBox(), QComboBox()
        for box in (self.subject, self.channel):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.spacing.addItems([f"{microvolts} µV" for microvolts in SPACINGS])
        self.spacing.setCurrentIndex(SPACINGS.index(100))
        self.traces, self.head, self.response = Traces(), HeadMap(), ResponsePlot()
        self.electrodes, self.remedy = Label(look="caption"), Notes()
        self.remedy.setFixedHeight(62)
        self.blue_key, self.grey_key = Label(look="caption"), Label(look="caption")
        self.blue_key.setStyleSheet(f"color: {ACCENT}")
        self.grey_key.setStyleSheet(f"color: {MUTED}")
        self._response_card = Card("", self.channel)
        self._lay_out()
        self.show_subjects([], [], None)
        self.subject.currentIndexChanged.connect(self._list_channels)

    def _lay_out(self) -> None:
        eeg, electrodes = Card("EEG", self.subject, self.spacing), Card("Electrodes", self.electrodes)
        eeg.body.addWidget(self.traces)
        electrodes.body.addWidget(self.head, 1)
        electrodes.body.addWidget(self.remedy)
        self._response_card.body.addWidget(self.response)
        self._response_card.body.addLayout(row(None, self.blue_key, self.grey_key, None))
        columns(self, eeg, self._response_card, electrodes)

    def show_subjects(
        self, subjects: Sequence[str], monitors: Sequence[SubjectMonitor], kind: str | None
    ) -> None:
        """``kind`` is the study's kind of stimulus, or None before one is open."""
        self._subjects, self._monitors = subjects, monitors
        self._kind = KINDS[kind or next(iter(KINDS))]
        self.subject.clear()
        self.subject.addItems([f"sub-{subject}" for subject in subjects])
        self.subject.setVisible(len(monitors) > 1)
        self._list_channels()

    @property
    def _shown(self) -> SubjectMonitor | None:
        return self._monitors[max(0, self.subject.currentIndex())] if self._monitors else None

    def _list_channels(self) -> None:
        channels = self._shown.channels if self._shown else []
        names = [canonical(name) for name in channels]
        self.channel.clear()
        self.channel.addItems(channels)
        self.channel.setVisible(bool(channels))
        self.channel.setCurrentIndex(
            next((names.index(n) for n in self._kind.best_channels if n in names), 0)
        )
        self._drawn: tuple[object, int] = (None, -2)

    def refresh(self, *, live: bool) -> None:
        """Once the run is over, the last picture stays, but no electrode is vouched for."""
        monitor = self._shown
        self._show_response(monitor.response if monitor else None)
        quality = monitor.quality if monitor and live and not monitor.silent else None
        bad = quality.bad_channels if quality else None
        self.head.display(monitor.channels if monitor else (), bad)
        count = len(quality.channels) if quality else 0
        self.electrodes.setText(f"{count - len(bad or ())} of {count} fit" if count else "")
        if (faults := "\n".join(self._faults()) if live else "") != self.remedy.toPlainText():
            self.remedy.clear()
            self.remedy.add(faults, "alert")
            self.remedy.moveCursor(QTextCursor.MoveOperation.Start)
        if monitor:
            history, spacing = monitor.history, SPACINGS[self.spacing.currentIndex()]
            self.traces.display(history.filtered, history.rate, monitor.channels, bad or (), spacing)
        else:
            self.traces.display(np.empty((0, 0)), 1, (), (), 1)

    def _faults(self) -> list[str]:
        """The shown subject's with their remedies, after a word on the rest of a group."""
        troubled = [
            f"sub-{subject}"
            for subject, monitor in zip(self._subjects, self._monitors, strict=True)
            if monitor is not self._shown
            and (monitor.silent or (monitor.quality and not monitor.quality.fit))
        ]
        lines = [f"Look at {', '.join(troubled)}{' too' * bool(self._own_faults())}."] if troubled else []
        return lines + self._own_faults()

    def _own_faults(self) -> list[str]:
        monitor = self._shown
        if monitor and monitor.silent:
            return ["No EEG is arriving."]
        return quality_problems(monitor.quality) if monitor and monitor.quality else []

    def _show_response(self, response: LiveResponse | None) -> None:
        channel = self.channel.currentIndex()
        if response is self._drawn[0] and channel == self._drawn[1]:
            return
        self._drawn = response, channel
        chart = response.chart(channel) if response else self._kind.empty_chart
        self.response.display(chart)
        self._response_card.title.setText(chart.title)
        self.blue_key.setText(chart.blue_key)
        self.grey_key.setText(chart.grey_key)
