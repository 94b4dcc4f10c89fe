"""The study file as text, comments and all, checked as it is typed."""

import re
from collections.abc import Callable

from PyQt6.QtCore import QTimer, pyqtSignal
from PyQt6.QtGui import QColor, QFontDatabase, QKeySequence, QTextCursor, QTextFormat
from PyQt6.QtWidgets import QPlainTextEdit, QTextEdit

from evospell.console.study_file import StudyFile
from evospell.console.views.style import TINT, Card, Label, button
from sessions.errors import SessionError
from sessions.study.plan import plan_blocks
from sessions.study.settings import Study

CHECK_MILLISECONDS = 300  # after the last keystroke


class StudyEditor(Card):
    checked = pyqtSignal(arguments=[])

    def __init__(self) -> None:
        revert, save = button("Revert"), button("Save")
        super().__init__("No study is open", revert, save)
        self.revert_button, self.save_button = revert, save
        self.file: StudyFile | None = None
        self.study: Study | None = None  # None while the text has a fault
        self.text, self.finding = QPlainTextEdit(), Label(wrap=True)
        self.text.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self.text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.text.setTabChangesFocus(True)  # YAML allows no tabs
        self.title.setMinimumWidth(40)
        self.body.addWidget(self.text, 1)
        self.body.addWidget(self.finding)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.check)
        self.text.textChanged.connect(self._on_edit)
        save.setShortcut(QKeySequence.StandardKey.Save)
        save.clicked.connect(lambda: self._attempt(self.save))
        revert.clicked.connect(lambda: self._attempt(self._revert))
        self.setEnabled(False)

    def open(self, file: StudyFile) -> None:
        self.file = None  # the new text is no edit of the file before
        self.text.setPlainText(file.text)
        self.file = file
        self.title.setText(str(file.path))
        self.setEnabled(True)
        self.check()

    def save(self) -> None:
        """Also with a fault in it: the text is the user's."""
        assert self.file
        kept = self.file.save()
        self.check()
        if kept:
            self.finding.say(
                f"Saved. Another program had changed the file; its version is in {kept}", "alert"
            )

    def follow_file(self) -> None:
        """Take up what another program has saved, unless there are edits here."""
        if self.file and not self.file.modified:
            self._attempt(self._revert)

    def _revert(self) -> None:
        assert self.file
        self.file.revert()
        if self.file.text != self.text.toPlainText():
            file, self.file = self.file, None
            cursor = self.text.textCursor()
            cursor.select(QTextCursor.SelectionType.Document)
            cursor.insertText(file.text)  # unlike setPlainText, this can be undone
            self.file = file
        self.check()

    def _on_edit(self) -> None:
        if file := self.file:
            self._timer.start(CHECK_MILLISECONDS)
            self._attempt(lambda: file.edit(self.text.toPlainText()))

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except (SessionError, OSError) as error:
            self.check()
            self.finding.say(f"{error} The text here is unchanged.", "alert")

    def check(self) -> None:
        assert self.file
        self._timer.stop()
        try:
            self.study, fault = self.file.study(), ""
            self.finding.say(_summary(self.study), "good")
        except SessionError as error:
            self.study, fault = None, str(error).replace(str(self.file.path), self.file.path.name)
            self.finding.say(fault, "alert")
        self.text.setExtraSelections([self._mark(int(line)) for line in re.findall(r", line (\d+):", fault)])
        self.save_button.setEnabled(self.file.modified)
        self.revert_button.setEnabled(self.file.modified)
        self.checked.emit()

    def _mark(self, line: int) -> QTextEdit.ExtraSelection:
        mark, document = QTextEdit.ExtraSelection(), self.text.document()
        assert document
        mark.cursor = QTextCursor(document.findBlockByNumber(min(line, document.blockCount()) - 1))
        mark.format.setBackground(QColor(TINT))
        mark.format.setProperty(QTextFormat.Property.FullWidthSelection, True)
        return mark


def _summary(study: Study) -> str:
    types = [block.type for block in plan_blocks(study, 0)]
    blocks = ", ".join(f"{types.count(each)} {each}" for each in dict.fromkeys(types))
    return f"The study is valid. Paradigm: {study.paradigm.name}. Blocks: {blocks}. Dataset: {study.dataset}"
