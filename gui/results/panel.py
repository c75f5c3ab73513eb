"""The right side of the window."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QHBoxLayout, QStackedWidget, QVBoxLayout, QWidget

from burstline.errors import Place, StudyError
from burstline.export.summary import parted_notes
from burstline.model.study import Study
from burstline.views.link import FIRST_FIGURE, is_first_figure
from burstline.views.solved import Solved
from gui import jobs
from gui.controls import Note, packed
from gui.results.activity import PREPARING, Activity
from gui.results.beside import Beside
from gui.results.comparing import Comparing
from gui.results.exporting import Exporting
from gui.results.headline import Headline
from gui.results.notices import Banner, Notes, Veil
from gui.results.plot_page import PlotPage
from gui.results.solver import Solver
from gui.results.table_page import TablePage
from gui.results.tabs import TABLE, PlotTabs
from gui.results.workers import Workers
from solvers.notes import remark

_GRACE_MS = 150
"""How long the old result stays unfaded after an edit. A quick solve replaces it before that."""


class ResultsPanel(QWidget):
    solved = Signal(str, object)
    """The analysis's name and its `Result`."""
    failed = Signal(object)
    """A `StudyError`."""
    fix_requested = Signal(str, object)
    """The analysis's name and the `Fix` that the user chose."""
    answer_chosen = Signal(str, float)
    """The analysis's name, and the answer that the user wants in the form."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.current: Solved | None = None
        self.outdated = False
        self.wording: Callable[[str, Place], str] = lambda text, place: text
        """Puts a message about a place in the words of the forms."""
        self._workers = Workers(self)
        self._solver = Solver(self._workers, self)
        self.banner, self.headline, self.notes = Banner(), Headline(), Notes()
        self.beside, self.on_tcp = Beside(self._workers), Note()
        self.tabs = PlotTabs()
        self.plot_page, self.table_page = PlotPage(self._workers, self._worded), TablePage()
        self.comparing = Comparing(self._workers)
        self.exporting = Exporting(self.plot_page.canvas, self.table_page, self._solver, self._workers, self)
        self.activity = Activity(
            {
                self.exporting.slot: "Exporting",
                self._solver.slot: "Solving",
                self.comparing.checking: "Simulating",
                self.plot_page.slot: "Drawing",
                self.comparing.decorrelating: "Comparing",
                self.beside.slot: "Comparing",
            }
        )
        self._pages = QStackedWidget()
        self._top = QWidget()
        self._veils = Veil(self._top), Veil(self._pages, "Out of date")
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._arrange()
        self._connect()

    def show_analysis(self, study: Study, name: str) -> None:
        """Show the analysis `name`. It is solved unless an answer for the same inputs is at hand."""
        self.banner.say("")
        self._outdate()
        self._solver.open_view = self.plot_page.asked
        self._solver.ask(study, name)
        if self.outdated:
            self._stop_side_work()

    def mark_outdated(self, message: str = "") -> None:
        """The study has changed. With a `message` it cannot be solved as it stands."""
        self._solver.paused = True
        self._solver.slot.hold()
        self.banner.say(message)
        self._outdate()
        # These would hold up the next first figure, and start again if the edit changes nothing.
        self.plot_page.stop()
        self.beside.slot.cancel()
        if message:
            self._solver.slot.cancel()
            self._stop_side_work()
            self._fade()

    def forget_study(self) -> None:
        """An analysis of another study may have the same name, but not the same figures, nor the same best tab."""
        self.tabs.forget()
        self._clear()

    def set_executor(self, threads: int | None, cluster_address: str | None) -> None:
        """Run sweeps and simulations on `threads` threads (one a core if none), or on a cluster."""
        before = self._workers.executor
        self._workers.choose(threads or None, cluster_address or "")
        if self._workers.executor is not before and self._solver.slot.busy and not self._solver.paused:
            self._solver.stop()
            self._resume()

    def export_actions(self) -> list[QAction]:
        return self.exporting.actions

    def shutdown(self) -> None:
        self._solver.slot.cancel()
        self._stop_side_work()
        self.exporting.slot.cancel()
        self._workers.close()

    @property
    def busy(self) -> bool:
        slots = (
            self._solver.slot,
            self.table_page.slot,
            self.beside.slot,
            self.comparing.checking,
            self.comparing.decorrelating,
        )
        return self.plot_page.busy or any(slot.busy for slot in slots)

    def _arrange(self) -> None:
        self._pages.addWidget(self.plot_page)
        self._pages.addWidget(self.table_page)
        packed(QVBoxLayout(self._top), self.headline, self.beside, spacing=0)
        self.headline.hide()
        self.on_tcp.setContentsMargins(12, 5, 12, 0)
        tab_row = packed(QHBoxLayout(), self.tabs)
        tab_row.setContentsMargins(8, 4, 8, 0)
        tools = packed(QHBoxLayout(), self.comparing, self.activity, self.exporting.button, spacing=10)
        tools.setContentsMargins(10, 6, 10, 6)
        tools.setStretchFactor(self.activity, 1)
        column = packed(
            QVBoxLayout(self), self.banner, self._top, tab_row, self._pages, self.notes, self.on_tcp, tools, spacing=0
        )
        column.setStretchFactor(self._pages, 1)
        for waiting in (self.comparing, self.headline.copy_tc):
            waiting.setEnabled(False)
        stops = [self.banner.button, self.headline.copy_tc, self.headline.use, self.tabs]
        stops += [self.plot_page.canvas, self.table_page.choice, self.table_page.view]
        stops += [self.notes, *self.comparing.controls, self.activity.cancel, self.exporting.button]
        for earlier, later in pairwise(stops):
            QWidget.setTabOrder(earlier, later)

    def _connect(self) -> None:
        self._solver.arrived.connect(self._arrive)
        self._solver.refused.connect(self._refuse)
        self._workers.changed.connect(self._show_notes)
        self.headline.answer.chosen.connect(lambda *answer: None if self.outdated else self.answer_chosen.emit(*answer))
        self.headline.copy_tc.clicked.connect(self.exporting.tc.trigger)
        self.exporting.tc.enabledChanged.connect(self.headline.copy_tc.setEnabled)
        self.beside.changed.connect(self._refresh)
        self._grace.timeout.connect(self._fade)
        self.tabs.opened.connect(self._refresh)
        self.comparing.changed.connect(self._refresh)
        self.plot_page.drawn.connect(lambda: None if self.outdated else self._fade())
        self.activity.cancelled.connect(self._cancel)
        self.activity.ticked.connect(self._tick)
        self.exporting.done.connect(self.activity.say)
        self.exporting.refused.connect(lambda message: self.banner.say(message, True, "Close", self.banner.hide))

    def _arrive(self, solved: Solved) -> None:
        self._adopt(solved)
        if solved.solving:
            self.solved.emit(solved.name, solved.result)

    def _adopt(self, solved: Solved) -> None:
        self.current, self.outdated = solved, False
        self.comparing.follow(solved)
        self.beside.show_result(solved)
        self.tabs.offer(solved)
        self.headline.show()
        self.tabs.show()
        self._refresh()
        self._veils[0].cover(False)
        self._allow(True)

    def _refuse(self, error: BaseException) -> None:
        refusal = error if isinstance(error, StudyError) else StudyError(jobs.message_of(error))
        question, fix = self._solver.question, refusal.fix
        cure = partial(self.fix_requested.emit, question.name, fix) if fix and question else None
        self.banner.say(self.wording(refusal.message, refusal.place), True, fix.label if fix else "", cure)
        self.outdated = True
        if self.current and question and (self.current.name != question.name or is_first_figure(self.current.result)):
            self._clear()
        self._fade()
        self.failed.emit(refusal)

    def _clear(self) -> None:
        """Under a refusal, another analysis's figures or an unconfirmed first one would only mislead."""
        self.current = None
        self.headline.hide()
        self.beside.show_result(None)
        self.tabs.hide()
        self.plot_page.clear()
        self._pages.setCurrentWidget(self.plot_page)
        self._show_notes()

    def _cancel(self, slot: jobs.JobSlot) -> None:
        if slot is self._solver.slot:
            if found := self._solver.stop():
                self._adopt(found)
            self.banner.say("Stopped before the end.", offer="Solve again", cure=self._resume)
        elif slot is self.plot_page.slot:
            self.plot_page.stop()
            if self.plot_page.waiting:
                self.plot_page.canvas.show_message("This plot was cancelled. Open its tab again to draw it.")
        else:
            slot.cancel()
        self._fade()

    def _resume(self) -> None:
        if question := self._solver.question:
            self.show_analysis(question.study, question.name)

    def _stop_side_work(self) -> None:
        self.plot_page.stop()
        self.beside.slot.cancel()
        self.comparing.stop()

    def _outdate(self) -> None:
        self.outdated = True
        self.exporting.offer(None)
        if not self._grace.isActive():
            self._grace.start()

    def _allow(self, allowed: bool) -> None:
        self.comparing.setEnabled(allowed)
        on_table = self._pages.currentWidget() is self.table_page
        self.exporting.offer(self.current if allowed else None, on_table, not self.plot_page.waiting)

    def _fade(self) -> None:
        self._grace.stop()
        on_plot = self._pages.currentWidget() is self.plot_page
        stale = self.outdated or (on_plot and self.plot_page.waiting)
        self._veils[0].cover(self.outdated)
        self._veils[1].cover(stale and (not on_plot or self.plot_page.canvas.drawing))
        self._allow(not self.outdated)
        if self.current is None and not self._solver.slot.busy:
            self.plot_page.clear()

    def _tick(self) -> None:
        """Where there is no plot yet, the empty space says why."""
        preparing = f"{PREPARING}\nThey are compiled on first use, and kept for later starts."
        self.plot_page.excuse(preparing if self.activity.preparing else "Working this out…")

    def _refresh(self) -> None:
        solved = self.current
        if solved is None:
            return
        companions, key = self.comparing.companions(), self.tabs.key
        self.exporting.companions = companions
        self.headline.show_figures(solved, companions, self._solver.slot.busy and not solved.solving)
        self._show_notes()
        self._pages.setCurrentWidget(self.table_page if key == TABLE else self.plot_page)
        if key == TABLE:
            self.plot_page.stop()
            self.table_page.show_result(solved, self.beside.tables(), companions)
            self._fade()
        else:
            if not self._grace.isActive():
                self._grace.start()
            self.plot_page.show_view(solved, solved.views[key], companions)
            self._veils[1].raise_()

    def _worded(self, text: str) -> str:
        return self.wording(text, ("analyses", self.current.name) if self.current else ())

    def _show_notes(self) -> None:
        solved = self.current
        on_tcp, own = parted_notes(solved) if solved else ("", [])
        if solved and self._solver.slot.busy:  # The headline marks a first figure, and a warning would only flash.
            own = [note for note in own if note.code != FIRST_FIGURE]
        notes = [note.reworded(self._worded(note)) for note in (*self.comparing.notes(), *own) if solved]
        notes = [note for note in (remark("workers", self._workers.remark), *notes) if note]
        self.notes.show_notes(notes, steady=solved is not None and solved.units.link)
        self.on_tcp.say(on_tcp)
