"""What the user feels: start-up, an edit, stalls of the GUI thread, and Cancel.

It uses the display if there is one. Times are on the wall clock, so run it on an idle machine.
"""

from __future__ import annotations

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gui.window import MainWindow

ROOT = Path(__file__).parents[1]
STUDY = """
[sources.voice]
kind = "on_off"
mean_on = 8
mean_off = 32
peak = 0.5

[analyses.link]
kind = "multiplexer"
classes = { voice = 8 }
buffer = 60
"""
_PATIENCE_SECONDS = 120
_LONG_SWEEP = {"sources.voice.mean_on": {"from": 2, "to": 8, "steps": 5000}}


def run() -> None:
    with tempfile.TemporaryDirectory() as home:
        os.environ.update({f"XDG_{kind}_HOME": home for kind in ("CONFIG", "STATE")}, NUMBA_CACHE_DIR=home)
        if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        first = _start()
        warm = [statistics.median(times) for times in zip(*(_start() for _ in range(3)), strict=True)]
        _report("window visible", warm[0], 1.5)
        _report("first plot, warm start", warm[1], 3)
        _report("first plot, very first start", first[1])
        _in_one_window(Path(home))


def _report(what: str, seconds: float, aim: float | None = None) -> None:
    print(f"{what:<56}{1e3 * seconds:8.0f} ms" + (f"   aim {1e3 * aim:.0f}" if aim else ""), flush=True)


def _start() -> list[float]:
    """Seconds from starting the program until its window is on the screen, and until its first plot is."""
    began = time.time()
    command = [sys.executable, "-c", "from benchmarks.window import watched_start; watched_start()"]
    output = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True, timeout=300).stdout
    return [float(line) - began for line in output.split()]


def watched_start() -> None:
    """The program's own start, with the time printed at those two moments."""
    import main

    def watch(window: MainWindow) -> None:
        print(time.time())
        add_results(window)
        window.results.plot_page.drawn.connect(lambda: _plotted(window) and finish(window))

    def finish(window: MainWindow) -> None:
        window.results.repaint()
        print(time.time(), flush=True)
        os._exit(0)

    main._prepare_numerics()
    from gui.window import MainWindow

    add_results, MainWindow.add_results = MainWindow.add_results, watch
    main.main()


def _until(condition: Callable[[], object]) -> list[float]:
    """Run the event loop until `condition` holds, and give the time of each of its turns."""
    from PySide6.QtCore import QEventLoop, Qt, QTimer

    turns, loop, timer = [time.perf_counter()], QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)

    def turn() -> None:
        turns.append(time.perf_counter())
        if condition() or turns[-1] > turns[0] + _PATIENCE_SECONDS:
            loop.quit()

    timer.timeout.connect(turn)
    timer.start()
    loop.exec()
    if turns[-1] > turns[0] + _PATIENCE_SECONDS:
        raise TimeoutError("The window never came to the state that is being timed.")
    return turns


def _longest_stall(turns: list[float]) -> float:
    return max(later - earlier for earlier, later in pairwise(turns))


def _plotted(window: MainWindow) -> bool:
    page = window.results.plot_page
    return not window.results.outdated and not page.waiting and page.canvas.plot is not None


def _settle(window: MainWindow, seconds: float = 0.1) -> list[float]:
    turns = _until(lambda: _plotted(window) and not window.results.busy)
    return turns + _until(lambda: time.perf_counter() > turns[-1] + seconds)


def _edit_to_plot(window: MainWindow, edit: Callable[[int], None]) -> float:
    times = []
    _settle(window)
    for step in range(9):
        began = time.perf_counter()
        edit(step)
        _until(lambda: _plotted(window))
        window.results.plot_page.canvas.repaint()
        times.append(time.perf_counter() - began)
        _settle(window)
    return statistics.median(times)


def _in_one_window(home: Path) -> None:
    from burstline.studyfile import examples
    from gui import app
    from gui.document.document import Document
    from gui.preferences import Preferences

    app.prepare()
    window = app.open_window(Document.example(examples.FIRST), Preferences(home))
    _settle(window)
    gc.freeze()  # As the program does after its first solve.
    workspace = window.workspace
    _first_figures(window)
    workspace.open(Document.example("leaky-bucket"))
    lengths = ("sources", "video", "mean_length")
    bucket = _edit_to_plot(window, lambda step: workspace.set(lengths, [120, 11 + step, 10], "Edit"))
    _report("edit to plot, leaky bucket", bucket, 0.1)
    workspace.open(Document(STUDY))
    link = _edit_to_plot(window, lambda step: workspace.set(("sources", "voice", "mean_off"), 33 + step, "Edit"))
    _report("edit to plot, 8 sources on a link", link, 0.1)
    _long_solve(window)
    _million_points(window)
    _large_matrices(window)
    window.filing.may_leave = lambda: True
    window.close()


def _first_figures(window: MainWindow) -> None:
    import tomlkit

    from gui.document.document import Document

    workspace = window.workspace
    for name, table in _links().items():
        flow, count = next(iter(table["analyses"]["it"]["flows"].items()))
        workspace.open(Document(tomlkit.dumps(table)))
        for vary in (None, "buffer", "rate"):
            workspace.set(
                ("analyses", "it", "target"), vary and {"metric": "loss", "at_most": 1e-9, "vary": vary}, "Edit"
            )
            _until(lambda: window.results.current and window.results.current.solving and not window.results.outdated)
            place = ("analyses", "it", "flows", flow)
            waits = [_edit_to_first_figure(window, place, count - step) for step in range(1, 8)]
            figure, plot = map(statistics.median, zip(*waits, strict=True))
            _report(f"edit to first figure, {name} {f'seeking the {vary}' if vary else 'as entered'}", figure, 0.1)
            _report("    and to its plot", plot)


def _links() -> dict[str, dict]:
    """The links of ordinary size, and two with many classes, each as a study of its own."""
    import tomllib

    from benchmarks.link_questions import STUDY

    table = tomllib.loads(STUDY.read_text())
    sources, links = table["sources"], {name: link for name, link in table["analyses"].items() if "target" not in link}
    for number in range(50):
        sources[f"kind{number}"] = sources["camera"] | {
            "peak_rate": 1e7 + 6e5 * number,
            "burst": f"{200 - 3 * number} ms",
        }
    for classes in (10, 50):
        links[f"{classes} classes"] = links["metro"] | {"flows": {f"kind{k}": 4200 // classes for k in range(classes)}}
    return {
        name: {"format": 1, "sources": {flow: sources[flow] for flow in link["flows"]}, "analyses": {"it": link}}
        for name, link in links.items()
    }


def _edit_to_first_figure(window: MainWindow, place: tuple[str, ...], value: int) -> tuple[float, float]:
    """Seconds until the headline is painted, and until the plot is. The last edit may still be being refined."""
    from PySide6.QtCore import QEventLoop

    # Polling would take the GIL from the work that is being timed.
    loop, arrived = QEventLoop(), window.results._solver.arrived
    arrived.connect(loop.quit)
    began = time.perf_counter()
    window.workspace.set(place, value, "Edit")
    loop.exec()
    arrived.disconnect(loop.quit)
    window.results.headline.repaint()
    figure = time.perf_counter() - began
    if not _plotted(window):
        _until(lambda: _plotted(window))
    window.results.plot_page.canvas.repaint()
    plot = time.perf_counter() - began
    _until(lambda: time.perf_counter() > began + plot + 0.4)
    return figure, plot


def _long_solve(window: MainWindow) -> None:
    window.workspace.set(("analyses", "link", "sweep"), _LONG_SWEEP, "Edit")
    began = time.perf_counter()
    turns = _until(lambda: time.perf_counter() > began + 3)
    _report("longest stall during a sweep", _longest_stall(turns), 0.05)
    began = time.perf_counter()
    window.results.activity.cancel.click()
    _report("Cancel, until the cores are idle", _idle_at() - began, 0.5)
    window.workspace.undo()


def _idle_at() -> float:
    """When the first twentieth of a second began in which this process did next to no work."""
    while True:
        began, used = time.perf_counter(), time.process_time()
        _until(lambda began=began: time.perf_counter() > began + 0.05)
        if time.process_time() - used < 0.02:
            return began


def _million_points(window: MainWindow) -> None:
    from gui.document.document import Document

    window.workspace.open(Document(STUDY.replace("voice = 8", "voice = 2").replace("peak = 0.5", "peak = 0.9")))
    window.workspace.set(("sources", "voice", "mean_off"), 6.4, "Edit")  # A load of 1, so no probability underflows.
    _settle(window)
    tabs = window.results.tabs
    tabs.setCurrentIndex([tabs.tabText(index) for index in range(tabs.count())].index("Queue length"))
    window.workspace.set(("analyses", "link", "buffer"), 1_000_000, "Edit")
    stall = _longest_stall(_settle(window, 0.5))
    points = max(len(curve.x) for curve in window.results.plot_page.canvas.plot.curves)
    _report(f"longest stall, solving and plotting {points:,} points", stall, 0.05)


def _large_matrices(window: MainWindow) -> None:
    import numpy as np

    from gui.document.document import Document

    matrices = np.random.default_rng(1).random((30, 64, 64))
    source = {"kind": "dbmap", "matrices": (matrices / matrices.sum(axis=(0, 2))[:, None]).tolist()}
    window.workspace.open(Document(""))
    window.workspace.apply({"sources": {"large": source}}, "Edit", ("sources", "large"))
    _settle(window)
    cells, times = window.form.page.fields.rows["matrices"].editor.grid.cell_model, []
    for step in range(7):
        began = time.perf_counter()
        cells.setData(cells.index(1, 1), f"0.{step + 1}")
        window.form.repaint()
        times.append(time.perf_counter() - began)
    _report("typing a cell of 30 matrices of 64 phases", statistics.median(times))
