"""A copy of unsaved work, kept where the next start finds it if this process is killed."""

import json
import secrets
from contextlib import suppress
from pathlib import Path

from pydantic_core import to_json
from PySide6.QtCore import QLockFile, QObject, QTimer
from PySide6.QtWidgets import QWidget

from gui.dialogs.messages import ask
from gui.document.document import Document
from gui.document.history import Step
from gui.workspace import Workspace

_DELAY_MS = 1000


class Autosave(QObject):
    """Each window has its own copy, and a lock that tells other windows that its owner is alive."""

    def __init__(self, workspace: Workspace, folder: Path) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._folder = folder / "recovery"
        self.file = self._folder / f"{secrets.token_hex(8)}.json"
        self._lock = _lock_of(self.file)
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        workspace.changed.connect(self._note_change)

    def write(self) -> bool:
        """Bring the copy up to date, and tell whether the work is safe."""
        self._timer.stop()
        document = self._workspace.document
        if not document.modified:
            return True
        record = {"path": document.path, "origin": document.origin, "text": document.text, "table": document.table}
        draft = self.file.with_suffix(".tmp")
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            draft.write_bytes(to_json(record, fallback=str))  # Many times quicker than json on large matrices.
            draft.replace(self.file)
        except OSError as error:
            self._workspace.notified.emit(f"No recovery copy can be kept ({error.strerror}). Save your work often.")
            return False
        return True

    def discard(self) -> None:
        self._timer.stop()
        with suppress(OSError):
            self.file.unlink()
        self._lock.unlock()

    def offer_recovery(self, parent: QWidget) -> None:
        """Offer the work of each window that ended without closing, newest first, until one is taken."""
        for file in sorted(self._folder.glob("*.json"), key=_age):
            lock = _lock_of(file)
            if file == self.file or not lock.tryLock(0):
                continue
            try:
                if self._offer(file, parent):
                    return
            finally:
                lock.unlock()

    def _offer(self, file: Path, parent: QWidget) -> bool:
        document = _recovered(file)
        if document is None:
            return False
        question = f"Burstline stopped while {document.name} had unsaved changes. Recover them?"
        answer = ask(parent, question, "Recover", "Discard", "Not now")
        if answer == "Recover":
            self._workspace.open(document)
        if answer == "Discard" or (answer == "Recover" and self.write()):
            with suppress(OSError):
                file.unlink()
        return answer != "Discard"

    def _note_change(self) -> None:
        if not self._workspace.document.modified:
            self.discard()
        elif not self._timer.isActive():
            self._timer.start()


def _lock_of(file: Path) -> QLockFile:
    lock = QLockFile(str(file.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # Only the death of its owner makes it stale.
    return lock


def _age(file: Path) -> float:
    try:
        return -file.stat().st_mtime
    except OSError:
        return 0


def _recovered(file: Path) -> Document | None:
    """The document as last saved, with the lost work as one edit that can be undone."""
    try:
        record = json.loads(file.read_text(encoding="utf-8"))
        path, origin = (Path(record[key]) if record[key] else None for key in ("path", "origin"))
        document = Document(record["text"], path, origin)
        document.history.record(Step(dict(record["table"]), "Recover"))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    return document
