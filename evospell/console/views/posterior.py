"""The decoder's probability for each symbol."""

from PyQt6.QtCore import QRectF, Qt
from PyQt6.QtGui import QColor, QPainter, QPaintEvent
from PyQt6.QtWidgets import QWidget

from evospell.console.monitor import Posterior
from evospell.console.views.style import ACCENT, INK, LINE, MUTED, PALE, TINT

LINE_HEIGHT = 18
WIDEST_LABEL = 90
WIDEST_BAR = 48


class PosteriorBars(QWidget):
    """In the order of the layout. Where they do not all fit, the least probable are left out."""

    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(160, 70)
        self.setStyleSheet("font-size: 11px")
        self.posterior: Posterior | None = None

    def display(self, posterior: Posterior | None) -> None:
        if posterior is not self.posterior:
            self.posterior = posterior
            self.update()

    def slots(self, posterior: Posterior) -> dict[str, float]:
        """The width in pixels of each symbol that is shown."""
        probabilities = posterior.probabilities
        widths: dict[str, int] = {}
        for symbol in sorted(probabilities, key=lambda s: (s != posterior.target, -probabilities[s])):
            needed = max(10, self.fontMetrics().horizontalAdvance(self._label(posterior, symbol))) + 1
            if sum(widths.values()) + needed <= self.width():
                widths[symbol] = needed
        spare = (self.width() - sum(widths.values())) / len(widths)
        return {symbol: widths[symbol] + spare for symbol in probabilities if symbol in widths}

    def _label(self, posterior: Posterior, symbol: str) -> str:
        label = "".join(posterior.labels.get(symbol, symbol).split())
        return self.fontMetrics().elidedText(label, Qt.TextElideMode.ElideMiddle, WIDEST_LABEL)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            if self.posterior:
                self._draw(painter, self.posterior)
            else:
                painter.setPen(QColor(MUTED))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, "Appears while spelling")

    def _draw(self, painter: QPainter, posterior: Posterior) -> None:
        probabilities, centred = posterior.probabilities, Qt.AlignmentFlag.AlignCenter
        leader = max(probabilities, key=probabilities.__getitem__)
        floor, left = self.height() - LINE_HEIGHT, 0.0
        painter.fillRect(QRectF(0, floor, self.width(), 1), QColor(LINE))
        for symbol, width in self.slots(posterior).items():
            height, thickness = probabilities[symbol] * (floor - LINE_HEIGHT), min(width - 2, WIDEST_BAR)
            bar = QRectF(left + (width - thickness) / 2, floor - height, thickness, height)
            if symbol == posterior.target:
                painter.fillRect(QRectF(left, 0, width, self.height()), QColor(TINT))
            painter.fillRect(bar, QColor(ACCENT if symbol == leader else PALE))
            painter.setPen(QColor(INK))
            painter.drawText(QRectF(left, floor, width, LINE_HEIGHT), centred, self._label(posterior, symbol))
            if symbol == leader:
                start = min(max(0.0, bar.center().x() - 18), self.width() - 36)
                above = QRectF(start, bar.top() - LINE_HEIGHT, 36, LINE_HEIGHT)
                painter.drawText(above, centred, f"{probabilities[symbol]:.0%}")
            left += width
