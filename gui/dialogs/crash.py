"""What happens on an exception that nothing expected: the study is kept, a log is written, and the user is told."""

import platform
import traceback
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from types import TracebackType

import PySide6
from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QPlainTextEdit, QVBoxLayout, QWidget

from burstline.version import VERSION
from gui.controls import Note

_LONGEST_LOG = 1_000_000


class CrashDialog(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Unexpected error")
        self.note = Note(tone="text")
        self.details = QPlainTextEdit(readOnly=True, lineWrapMode=QPlainTextEdit.LineWrapMode.NoWrap)
        self.details.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.copy_button = buttons.addButton("&Copy details", QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button.clicked.connect(lambda: QApplication.clipboard().setText(self.details.toPlainText()))
        box = QVBoxLayout(self)
        for part in (
            Note("Burstline has met a fault of its own.", "text", bold=True),
            self.note,
            self.details,
            buttons,
        ):
            box.addWidget(part)
        self.resize(720, 420)


class CrashReporter(QObject):
    """`report` has the signature of `sys.excepthook`, and may be called on any thread."""

    _raised = Signal(str)

    def __init__(self, window: QWidget, folder: Path, keep_study: Callable[[], bool]) -> None:
        super().__init__(window)
        self.log = folder / "errors.log"
        self.dialog: CrashDialog | None = None
        self._window, self._keep_study = window, keep_study
        self._last = ""
        self._raised.connect(self._tell, Qt.ConnectionType.QueuedConnection)

    def report(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        self._raised.emit("".join(traceback.format_exception(kind, error, trace)))

    def _tell(self, trace: str) -> None:
        if trace == self._last and self.dialog and self.dialog.isVisible():  # A fault in painting recurs at once.
            return
        self._last = trace
        versions = f"Burstline {VERSION}, Python {platform.python_version()}, PySide6 {PySide6.__version__}"
        details = f"{datetime.now():%Y-%m-%d %H:%M:%S}  {versions}, {platform.platform()}\n{trace}"
        kept = "Your study is still open, and safe." if self._keep_study() else "Your study is still open: save it now."
        logged = f"These details are also in {self.log}." if self._append(details) else "No log could be written."
        self.dialog = self.dialog or CrashDialog(self._window)
        self.dialog.note.say(f"{kept} {logged}")
        self.dialog.details.setPlainText(details)
        self.dialog.show()

    def _append(self, details: str) -> bool:
        try:
            self.log.parent.mkdir(parents=True, exist_ok=True)
            if self.log.exists() and self.log.stat().st_size > _LONGEST_LOG:
                self.log.replace(self.log.with_suffix(".old"))
            with self.log.open("a", encoding="utf-8", errors="backslashreplace") as stream:
                stream.write(details + "\n")
        except OSError:
            return False
        return True
