"""Progress and cancellation for long work, without a parameter on every function."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


class Cancelled(Exception):
    """Raised at a checkpoint once the work's monitor has been cancelled."""


@dataclass(frozen=True)
class Monitor:
    """The caller's handle on work in progress. `on_progress` gets (done, total) on the working thread."""

    on_progress: Callable[[float, float], None] | None = None
    cancelled: threading.Event = field(default_factory=threading.Event)
    gives_way: bool = False
    """Whether the work waits while `stand_by` holds."""
    _held_until: list[float] = field(default_factory=lambda: [0.0])

    def hold(self, seconds: float) -> None:
        """Make this work, with all its parts, wait at its checkpoints for so long."""
        self._held_until[0] = time.monotonic() + seconds

    @property
    def waits(self) -> bool:
        return time.monotonic() < max(self._held_until[0], self.gives_way * _stand_by_until)

    def cancel(self) -> None:
        self.cancelled.set()

    def muted(self, gives_way: bool = False) -> Monitor:
        """A monitor for one part of the work: cancelled with this one, but silent about its own progress."""
        return Monitor(None, self.cancelled, gives_way or self.gives_way, self._held_until)


_current: ContextVar[Monitor | None] = ContextVar("monitor", default=None)
_STANDING_BY_SECONDS = 0.002
_stand_by_until = 0.0


def stand_by(seconds: float) -> None:
    """Make the parts of parallel work wait at their checkpoints for this long, and leave the GIL to the caller."""
    global _stand_by_until
    _stand_by_until = time.monotonic() + seconds


def current_monitor() -> Monitor:
    """The monitor of this thread's work, to be handed to `watching` on other threads."""
    return _current.get() or Monitor()


@contextmanager
def watching(monitor: Monitor) -> Iterator[None]:
    """Send this thread's checkpoints to `monitor`."""
    token = _current.set(monitor)
    try:
        yield
    finally:
        _current.reset(token)


def checkpoint(done: float = 0, total: float = 0) -> None:
    """Stop if cancelled, and report progress if `total` is known. Call it about ten times a second."""
    monitor = _current.get()
    if monitor is None:
        return
    while monitor.waits and not monitor.cancelled.is_set():
        time.sleep(_STANDING_BY_SECONDS)
    if monitor.cancelled.is_set():
        raise Cancelled
    if total and monitor.on_progress:
        monitor.on_progress(done, total)
