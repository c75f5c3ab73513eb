"""Work that the user must wait for, such as opening a large study, without freezing the window."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QProgressDialog, QWidget

from gui.jobs import REFUSALS, JobSlot

Outcome = TypeVar("Outcome")

_QUIET_MS = 300


def wait_for(window: QWidget, words: str, work: Callable[[], Outcome]) -> Outcome | None:
    """What `work` returns on the pool, or None if the user cancels it or it fails through a fault of the program.

    A refusal is raised here. The window takes no input meanwhile, so the study cannot change under the work.
    """
    slot, loop, quiet = JobSlot(), QEventLoop(), QTimer(singleShot=True)
    outcomes: list[Outcome] = []
    errors: list[BaseException] = []
    slot.finished.connect(outcomes.append)
    slot.failed.connect(errors.append)
    slot.busy_changed.connect(loop.quit)
    quiet.timeout.connect(loop.quit)
    slot.start(lambda _: work())
    quiet.start(_QUIET_MS)
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    if slot.busy:
        dialog = QProgressDialog(words, "Cancel", 0, 0, window)
        dialog.setWindowModality(Qt.WindowModality.WindowModal)
        slot.busy_changed.connect(dialog.accept)
        dialog.exec()
        slot.cancel()
        dialog.deleteLater()
    if errors and isinstance(errors[0], REFUSALS):
        raise errors[0]
    return outcomes[0] if outcomes else None
