"""Independent pieces of work on any `Executor`: threads here, or a cluster."""

from __future__ import annotations

import os
import queue
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from solvers.control import checkpoint, current_monitor, watching

Piece = TypeVar("Piece")
Outcome = TypeVar("Outcome")

_MOST_IN_FLIGHT = 512
_POLL_SECONDS = 0.05


def core_count() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def local_pool(jobs: int | None = None) -> ThreadPoolExecutor:
    """A pool of `jobs` threads, or of one for each core."""
    return ThreadPoolExecutor(jobs or core_count(), thread_name_prefix="burstline")


@cache
def _blas_libraries(with_scipy: bool) -> Any:
    """Finding them takes longer than a small solve, so it is done once, and once more when SciPy's has loaded."""
    return ThreadpoolController()


class _BlasLimit:
    """Counts the solves under way, since BLAS's thread count belongs to the whole process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            if not self._holders:
                if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
                    import scipy.linalg  # noqa: F401  (SciPy's own BLAS can be limited only once it is loaded)
                self._limit = _blas_libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.restore_original_limits()


one_blas_thread = _BlasLimit().held
"""Holds BLAS to one thread, so that pool threads and BLAS threads do not multiply."""


class _Task(Generic[Piece, Outcome]):
    """A function that is cancelled with the work that made it. Sent to another process, it leaves that tie behind."""

    def __init__(self, function: Callable[[Piece], Outcome]) -> None:
        self._function = function
        self._monitor = current_monitor().muted(gives_way=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (self._function,)

    def __call__(self, piece: Piece) -> Outcome:
        with watching(self._monitor), one_blas_thread():
            checkpoint()
            return self._function(piece)


def as_finished(
    executor: Executor | None, function: Callable[[Piece], Outcome], pieces: Iterable[Piece]
) -> Generator[tuple[Piece, Outcome]]:
    """Each piece with `function(piece)`, started in order and given as they finish. Closing it drops the rest."""
    task, waiting = _Task(function), iter(pieces)
    if executor is None:
        yield from ((piece, task(piece)) for piece in waiting)
        return
    running: dict[Future[Outcome], Piece] = {}
    finished: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    try:
        while True:
            for piece in islice(waiting, _MOST_IN_FLIGHT - len(running)):
                future = executor.submit(task, piece)
                running[future] = piece
                future.add_done_callback(finished.put)
            if not running:
                return
            checkpoint()
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
