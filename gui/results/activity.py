"""What is being worked out, how far it is, and the button that cancels it."""

from __future__ import annotations

import sys
import threading
from collections.abc import Mapping
from functools import partial
from types import FrameType

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QWidget

from gui.controls import packed, text_button
from gui.jobs import JobSlot
from gui.plots.one_line import OneLine

PREPARING = "Preparing the solvers…"
_TICK_MS = 120
"""Work that ends sooner is never shown, so that nothing flashes while the user types."""
_STEPS = 1000
_LONGEST_COUNT = 100_000


class Activity(QWidget):
    """Shows the first busy one of `slots`, each of which has its words."""

    cancelled = Signal(object)
    """The slot that the user wants stopped."""
    ticked = Signal()

    def __init__(self, slots: Mapping[JobSlot, str]) -> None:
        super().__init__()
        self._slots = slots
        self._progress: dict[JobSlot, tuple[float, float]] = {}
        self.preparing = False
        self.words = OneLine()
        self.words.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.bar = QProgressBar(textVisible=False)
        self.bar.setFixedSize(110, 10)
        self.cancel = text_button("Cancel", "Stop this work, and keep what it has found so far.", self._cancel)
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        packed(QHBoxLayout(self), self.words, self.bar, self.cancel, spacing=8).setStretchFactor(self.words, 1)
        for slot in slots:
            slot.busy_changed.connect(partial(self._busy_changed, slot))
            slot.progressed.connect(partial(self._progressed, slot))
        self._rest()

    def say(self, text: str) -> None:
        """A word on work that has just ended. It stays until other work is shown."""
        self.words.set_text(text, muted=True)

    def _busiest(self) -> JobSlot | None:
        return next((slot for slot in self._slots if slot.busy), None)

    def _busy_changed(self, slot: JobSlot, busy: bool) -> None:
        self._progress.pop(slot, None)
        if self._busiest() is None:
            self._rest()
        elif not self._timer.isActive():
            self._timer.start()

    def _progressed(self, slot: JobSlot, done: float, total: float) -> None:
        self._progress[slot] = (done, total)

    def _rest(self) -> None:
        self._timer.stop()
        self.preparing = False
        self.say("")
        self.bar.hide()
        self.cancel.hide()

    def _tick(self) -> None:
        slot = self._busiest()
        if slot is None:
            return
        done, total = self._progress.get(slot, (0, 0))
        self.preparing = _compiling()
        counted = f" {done:.0f} of {total:.0f}" if 1 < total <= _LONGEST_COUNT and done % 1 == total % 1 == 0 else ""
        self.say(PREPARING if self.preparing else f"{self._slots[slot]}…{counted}")
        self.bar.setRange(0, _STEPS if total and not self.preparing else 0)
        self.bar.setValue(int(_STEPS * min(done / total, 1)) if total else 0)
        self.bar.show()
        self.cancel.show()
        self.ticked.emit()

    def _cancel(self) -> None:
        if slot := self._busiest():
            self.cancelled.emit(slot)


def _compiling() -> bool:
    """Whether a worker is inside numba's own Python, which runs only to load or compile a kernel."""
    here = threading.get_ident()
    return any(_inside_numba(frame) for thread, frame in sys._current_frames().items() if thread != here)


def _inside_numba(frame: FrameType | None) -> bool:
    while frame and not frame.f_globals.get("__name__", "").startswith("numba"):
        frame = frame.f_back
    return frame is not None
