"""Long work on the command line: a progress bar on a terminal, and Ctrl-C at any moment."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from burstline.text import printable
from solvers.control import Monitor, watching

Outcome = TypeVar("Outcome")

_QUIET_SECONDS = 0.5
"""Work that ends sooner shows no bar."""
_TICK_SECONDS = 0.1


def with_progress(label: str, work: Callable[[], Outcome]) -> Outcome:
    """Do `work` on another thread, since a thread inside a compiled kernel cannot hear Ctrl-C."""
    progress = [0.0, 0.0]
    outcome: Future[Outcome] = Future()

    def note(done: float, total: float) -> None:
        progress[:] = done, total

    monitor = Monitor(note)

    def carry_out() -> None:
        try:
            with watching(monitor):
                outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=carry_out, daemon=True).start()
    try:
        if not wait([outcome], _QUIET_SECONDS).done and sys.stderr.isatty():
            _show_bar(label, progress, outcome)
        while not outcome.done():
            wait([outcome], _TICK_SECONDS)
    except KeyboardInterrupt:
        monitor.cancel()
        raise
    return outcome.result()


def _show_bar(label: str, progress: list[float], outcome: Future[Outcome]) -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=None)
        while not wait([outcome], _TICK_SECONDS).done:
            done, total = progress
            bar.update(task, completed=done, total=total or None)
