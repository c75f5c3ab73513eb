"""Work off the GUI thread. The one threading idiom of the window.

A worker never touches Qt: it leaves its news in a plain `_Job`, which the GUI thread polls. So progress is throttled,
a job that was replaced has nobody to report to, and no worker can signal a window that has closed.
"""

from __future__ import annotations

import sys
import time
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeAlias

from PySide6.QtCore import QCoreApplication, QObject, QTimer, Signal

from burstline.errors import StudyError
from solvers.control import Cancelled, Monitor, checkpoint, stand_by, watching
from solvers.errors import ModelError

Publish: TypeAlias = Callable[[Any], None]
Work: TypeAlias = Callable[[Publish], Any]
"""Runs on the pool and returns its result. It may hand partial results to its argument."""

REFUSALS = (StudyError, ModelError, OSError)
"""Failures whose message is meant for the user. Any other is a fault of the program."""

_THREADS = 8  # More than the cores, so that a quick job never queues behind long or dying ones.
_POLL_MS = 4
_NEWS_SECONDS = 0.1
_SWITCH_SECONDS = 0.0005
_LONGEST_DRAWING_SECONDS = 0.06

_live: weakref.WeakSet[_Job] = weakref.WeakSet()


class _Job:
    def __init__(self, work: Work) -> None:
        progress: deque[tuple[float, float]] = deque(maxlen=1)
        self.progress = progress
        self.partial: deque[Any] = deque(maxlen=1)
        self.monitor = Monitor(lambda done, total: progress.append((done, total)))
        self.future = _pool().submit(self._run, work)
        _live.add(self)

    def _run(self, work: Work) -> Any:
        with watching(self.monitor):
            checkpoint()
            return work(self.partial.append)


class JobSlot(QObject):
    """Holds at most one job. Starting another cancels the one before, which is never heard from again."""

    finished = Signal(object)
    failed = Signal(object)
    """The exception. One that is not among `REFUSALS` also goes to `sys.excepthook`."""
    partial = Signal(object)
    progressed = Signal(float, float)
    busy_changed = Signal(bool)

    def __init__(self, parent: QObject | None = None, quiet_seconds: float = _NEWS_SECONDS / 2) -> None:
        """Work that ends within `quiet_seconds` shows no partial result."""
        super().__init__(parent)
        self._quiet_seconds = quiet_seconds
        current: list[_Job] = []
        self._current = current
        self._next_progress = self._next_partial = 0.0
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self.destroyed.connect(lambda: _drop(current))

    @property
    def busy(self) -> bool:
        return bool(self._current)

    def start(self, work: Work) -> None:
        was_busy = self.busy
        _drop(self._current)
        with _right_of_way():
            self._current.append(_Job(work))
        self._next_progress = self._next_partial = time.monotonic() + self._quiet_seconds
        self._timer.start()
        if not was_busy:
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        if self.busy:
            _drop(self._current)
            self._rest()

    def hold(self) -> None:
        """Keep the job from the GIL for a moment, as when an edit is about to replace it."""
        for job in self._current:
            job.monitor.hold(_LONGEST_DRAWING_SECONDS)

    def _rest(self) -> None:
        self._timer.stop()
        self.busy_changed.emit(False)

    def _poll(self) -> None:
        job = self._current[0]
        if job.future.done():
            self._current.clear()
            self._rest()
            with _right_of_way():
                self._conclude(job)
            return
        # Each has its own clock, or word of progress would hold up the first partial result.
        if job.progress and time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + _NEWS_SECONDS
            self.progressed.emit(*job.progress.pop())
        if job.partial and job in self._current and time.monotonic() >= self._next_partial:
            with _right_of_way():
                self.partial.emit(job.partial.pop())
            self._next_partial = time.monotonic() + _NEWS_SECONDS

    def _conclude(self, job: _Job) -> None:
        error = job.future.exception()
        if error is None:
            self.finished.emit(job.future.result())
        elif not isinstance(error, Cancelled):
            self.failed.emit(error)
            if not isinstance(error, REFUSALS):
                sys.excepthook(type(error), error, error.__traceback__)


@contextmanager
def _right_of_way() -> Iterator[None]:
    """Painting follows, and would take five times as long while the cheap points of a sweep hold the GIL."""
    stand_by(_LONGEST_DRAWING_SECONDS)
    yield
    _painted().start()


@cache
def _painted() -> QTimer:
    timer = QTimer(QCoreApplication.instance(), singleShot=True, interval=4 * _POLL_MS)
    timer.timeout.connect(lambda: stand_by(0))
    return timer


def detach(work: Callable[[], object]) -> None:
    """Run tidying up that nobody waits for, and that must not be cancelled."""
    _pool().submit(work)


def message_of(error: BaseException) -> str:
    """What to tell the user about a failed job."""
    if isinstance(error, StudyError):
        return error.message
    if isinstance(error, OSError):
        return f"{error.strerror or error}."
    if isinstance(error, ModelError):
        return str(error)
    return f"A fault in Burstline ({type(error).__name__}) stopped this. Your study is unharmed."


def shutdown() -> None:
    """Cancel every job. Each ends at its next checkpoint, and the interpreter waits for that before it exits."""
    for job in list(_live):
        job.monitor.cancel()


def _drop(jobs: list[_Job]) -> None:
    while jobs:
        jobs.pop().monitor.cancel()


@cache
def _pool() -> ThreadPoolExecutor:
    # Painting takes the GIL hundreds of times, and by default each would wait 5 ms for a busy worker.
    sys.setswitchinterval(_SWITCH_SECONDS)
    if application := QCoreApplication.instance():
        application.aboutToQuit.connect(shutdown)
    return ThreadPoolExecutor(_THREADS, thread_name_prefix="job")
