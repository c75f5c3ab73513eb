"""The small tables beside a link's answer: by flow, and what the usual rules would give."""

from __future__ import annotations

from dataclasses import replace
from weakref import WeakKeyDictionary

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QWidget

from burstline.results import Result
from burstline.views.link import is_first_figure
from burstline.views.side_tables import Cell, SideTable, plain_tables, side_tables
from burstline.views.solved import Solved
from gui.controls import packed
from gui.jobs import JobSlot
from gui.results.small_table import SmallTable
from gui.results.workers import Workers

_MOST_ROWS = 4
_RULES = 3


class Beside(QWidget):
    """The usual rules take more solving. Until that is done their rows stay, with no figures, so that nothing jumps."""

    changed = Signal()

    def __init__(self, workers: Workers) -> None:
        super().__init__()
        self.flows, self.rules, self.slot = SmallTable(), SmallTable(), JobSlot(self)
        self._workers = workers
        self._solved: Solved | None = None
        self._known: WeakKeyDictionary[Result, list[SideTable]] = WeakKeyDictionary()
        packed(QHBoxLayout(self), self.flows, self.rules, spacing=22).setContentsMargins(12, 6, 0, 0)
        self.slot.finished.connect(self._keep)
        self.slot.failed.connect(lambda _: self._keep(self.tables()))
        self.hide()

    def tables(self) -> list[SideTable]:
        """All that are known of the result on show."""
        solved = self._solved
        return [] if solved is None else self._known.get(solved.result) or list(plain_tables(solved))

    def show_result(self, solved: Solved | None) -> None:
        before, self._solved = self._solved, solved
        if before and solved and before.result is solved.result and self.slot.busy:
            return
        self.slot.cancel()
        waiting = solved is not None and solved.units.link and solved.result not in self._known
        if solved and waiting and solved.solving:
            executor = self._workers.executor
            self.slot.start(lambda _: list(side_tables(solved, executor)))
        self._show(self.rules.table if waiting and before and solved and before.name == solved.name else None)

    def _keep(self, tables: list[SideTable]) -> None:
        if self._solved:
            self._known[self._solved.result] = tables
            self._show(None)
            self.changed.emit()

    def _show(self, last_rules: SideTable | None) -> None:
        tables = {table.key: table for table in self.tables()}
        self.flows.show_table(
            tables.get("flows"), digits=2 if self._solved and is_first_figure(self._solved.result) else 3
        )
        self.rules.show_table(tables.get("rules", last_rules and _blank(last_rules)), stale="rules" not in tables)
        if "rules" in tables:
            self.rules.setFixedWidth(self.rules.whole_width())
        ruled = (
            self._solved is not None and self._solved.result.kind == "link" and self._solved.result.method != "replay"
        )
        rows = min(max(len(tables["flows"].rows), _RULES * ruled), _MOST_ROWS) if tables else 0
        self.setFixedHeight((rows + 1) * (self.fontMetrics().lineSpacing() + 1) + 10)
        self.setVisible(bool(tables))


def _blank(table: SideTable) -> SideTable:
    return replace(table, rows=tuple((name, (Cell(words="…"),) * len(cells)) for name, cells in table.rows))
