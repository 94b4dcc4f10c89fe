"""Colours, and the small parts that every view is made of."""

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QPalette, QTextBlockFormat, QTextCharFormat, QTextCursor
from PyQt6.QtWidgets import (
    QApplication,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QSizePolicy,
    QTextEdit,
    QVBoxLayout,
    QWidget,
)

# Blue, teal and vermilion stay apart for colour-blind eyes.
INK, MUTED, LINE, PAPER, DESK = "#1c2430", "#647080", "#d5dae1", "#ffffff", "#eef1f5"
ACCENT, GOOD, ALERT, PALE = "#1565c0", "#00846b", "#c8400b", "#a9b3c0"
TINT = "#ffe3d6"  # behind what should catch the eye
TONES = {"plain": INK, "good": GOOD, "alert": ALERT}

_SHEET = f"""
QWidget {{ font-size: 13px; }}
#card {{ background: {PAPER}; border: 1px solid {LINE}; border-radius: 6px; }}
#caption {{ color: {MUTED}; font-size: 12px; }}
#notes {{ font-size: 12px; }}
#title {{ font-weight: bold; }}
#figure {{ font-size: 20px; font-weight: bold; }}
#spelled {{ font-size: 22px; }}
#badge {{ background: #ffd54a; font-weight: bold; border-radius: 4px; padding: 5px 10px; }}
QPushButton {{ background: {PAPER}; border: 1px solid {PALE}; border-radius: 4px; padding: 6px 14px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {INK}; }}
#primary {{ background: {ACCENT}; color: {PAPER}; font-weight: bold; }}
QPushButton:disabled, #primary:disabled {{ background: {DESK}; color: {PALE}; border-color: {LINE}; }}
QLineEdit {{ padding: 4px; }}
QProgressBar {{ background: {PAPER}; border: 1px solid {PALE}; text-align: center; color: {INK}; }}
QProgressBar::chunk {{ background: #bcd7f5; }}
QSplitter::handle {{ background: {DESK}; height: 6px; }}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ padding: 5px 16px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {ACCENT}; }}
"""


def apply_style(window: QWidget) -> None:
    """The same light look on every system, also on a dark desktop."""
    QApplication.setStyle("Fusion")
    palette = QPalette(QColor(PAPER), QColor(DESK))
    for role in (QPalette.ColorRole.WindowText, QPalette.ColorRole.Text, QPalette.ColorRole.ButtonText):
        palette.setColor(role, QColor(INK))
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(MUTED))
    palette.setColor(QPalette.ColorRole.PlaceholderText, QColor(PALE))
    QApplication.setPalette(palette)
    window.setStyleSheet(_SHEET)


class Label(QLabel):
    """Always plain text. A bare QLabel would take a subject's ``<b>`` for markup."""

    def __init__(self, text: str = "", look: str = "", *, wrap: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setObjectName(look)
        self.setWordWrap(wrap)
        self.setText(text)
        self._tone = "plain"
        if wrap:  # so that one long word cannot widen the window
            self.setMinimumWidth(40)

    def say(self, text: str, tone: str = "plain") -> None:
        self.setText(text)
        if tone != self._tone:
            self._tone = tone
            self.setStyleSheet(f"color: {TONES[tone]}")


def button(text: str, look: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setObjectName(look)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # or a Space meant for the other window would click it again
    return made


def row(*parts: QWidget | None) -> QHBoxLayout:
    """Side by side. None is a gap that stretches."""
    layout = QHBoxLayout()
    layout.setSpacing(8)
    for part in parts:
        if part is None:
            layout.addStretch()
        else:
            layout.addWidget(part)
    return layout


def columns(parent: QWidget, *cards: QWidget) -> None:
    """Three cards in fixed shares, so that they line up from row to row and nothing jumps."""
    layout = QHBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    for card, share in zip(cards, (36, 36, 28), strict=True):
        card.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        layout.addWidget(card, share)


class Notes(QTextEdit):
    """Lines to read, which scroll where there are many."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notes")
        self.setReadOnly(True)
        self.setFrameShape(QFrame.Shape.NoFrame)

    def add(self, text: str, tone: str) -> None:
        look, cursor = QTextCharFormat(), self.textCursor()
        look.setForeground(QColor(TONES[tone]))
        cursor.movePosition(QTextCursor.MoveOperation.End)
        spaced = QTextBlockFormat()
        spaced.setBottomMargin(4)  # or wrapped entries would run together
        cursor.setBlockFormat(spaced)
        cursor.insertText(text if cursor.atStart() else f"\n{text}", look)


class Card(QFrame):
    """A titled panel. ``tools`` stand at the right of the title."""

    def __init__(self, title: str, *tools: QWidget) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title = Label(title, "title")
        self.title.setMinimumHeight(24)
        self.body = QVBoxLayout(self)
        self.body.setContentsMargins(10, 6, 10, 8)
        self.body.setSpacing(4)
        self.body.addLayout(row(self.title, None, *tools))
