"""A strip that appears when another program changes or removes the open study's file."""

from pathlib import Path

from PySide6.QtCore import QFileSystemWatcher, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QWidget

from burstline.errors import StudyError
from gui import theme
from gui.controls import Note, packed, text_button
from gui.workspace import Workspace

_SETTLE_MS = 200  # Editors save in several steps.


class DiskNotice(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._watched: tuple[Path | None, str] = (None, "")
        self._seen: str | None = None
        self.note = Note(tone="text")
        self.reload_button = text_button("Reload", "Take the file's version. Undo brings yours back.", self._reload)
        self.keep_button = text_button("Keep mine", "Go on with the version in this window.", self._keep)
        box = packed(QHBoxLayout(self), self.note, self.reload_button, self.keep_button)
        box.setStretch(0, 1)
        box.setContentsMargins(10, 5, 8, 5)
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._compare)
        self._watcher = QFileSystemWatcher(self)
        self._watcher.fileChanged.connect(lambda: self._settle.start())
        self._watcher.directoryChanged.connect(lambda: self._settle.isActive() or self._settle.start())
        workspace.changed.connect(self._follow)
        self.hide()
        self._follow()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.colours().warning_background))

    def _follow(self) -> None:
        document = self._workspace.document
        written_again = self._seen is None and not document.modified
        if written_again or (document.path, document.text) != self._watched:
            self._watched, self._seen = (document.path, document.text), document.text
            self.hide()
            self._settle.start()

    def _watch(self, path: Path | None) -> None:
        """The folder is watched too, since a file that is replaced stops being watched."""
        if watched := self._watcher.files() + self._watcher.directories():
            self._watcher.removePaths(watched)
        if path and (present := [str(each) for each in (path, path.parent) if each.exists()]):
            self._watcher.addPaths(present)

    def _compare(self) -> None:
        document = self._workspace.document
        self._watch(document.path)
        text = document.text_on_disk()
        if document.path is None or text == self._seen:
            return
        self._seen = text
        if text is None:
            document.forget_saved()
            self._workspace.changed.emit()
            self.note.say(f"{document.name} has been moved or deleted. Save to write it again.")
        else:
            self.note.say(f"{document.name} has been changed by another program.")
        self.reload_button.setVisible(text is not None)
        self.setVisible(text != document.text)

    def _reload(self) -> None:
        try:
            table = self._workspace.document.adopt(self._seen or "")
        except StudyError as error:
            self.note.say(str(error))
        else:
            self._workspace.apply(table, "Reload")
            self.hide()
            self._workspace.changed.emit()

    def _keep(self) -> None:
        self._workspace.document.forget_saved()
        self.hide()
        self._workspace.changed.emit()
