"""The small tables beside a link's answer: by flow, and what the usual rules would give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QScrollArea, QSizePolicy, QWidget

from burstline.export.markup import safe
from burstline.export.summary import side_text
from burstline.results import Result
from burstline.views.link import is_first_figure
from burstline.views.side_tables import Cell, SideTable, plain_tables, side_tables
from burstline.views.solved import Solved
from gui import theme
from gui.controls import packed, tooltip
from gui.jobs import JobSlot
from gui.results.workers import Workers

_MOST_ROWS = 4
_RULES = 3
_GAP = 12
_LONGEST_NAME = 180
_SAMPLE = "0.000 ms"
"""No column is narrower than this, so that a table stays put as its figures are refined."""


class SmallTable(QScrollArea):
    """Where it is too narrow, it leaves out its last columns. The Table tab has them all."""

    def __init__(self) -> None:
        super().__init__()
        self.table: SideTable | None = None
        self._stale, self._digits = False, 3
        self.label = QLabel()
        self.label.setTextFormat(Qt.TextFormat.RichText)
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setWidget(self.label)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.hide()

    def show_table(self, table: SideTable | None, stale: bool = False, digits: int = 3) -> None:
        if (table, stale, digits) == (self.table, self._stale, self._digits):
            return
        self.table, self._stale, self._digits = table, stale, digits
        self.setVisible(table is not None)
        self.setAccessibleName(table.title if table else "")
        self.setToolTip(tooltip(table.caption if table else ""))
        self._write()

    def whole_width(self) -> int:
        return sum(map(self._width, self._columns())) + self.verticalScrollBar().sizeHint().width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._write()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._write()
        super().changeEvent(event)

    def _columns(self) -> list[list[str]]:
        if (table := self.table) is None:
            return []
        elided = self.fontMetrics().elidedText
        names = [elided(name, Qt.TextElideMode.ElideMiddle, _LONGEST_NAME) for name, _ in table.rows]
        return [[table.title, *names]] + [
            [column.label, *(side_text(cells[number], column, self._digits) for _, cells in table.rows)]
            for number, column in enumerate(table.columns)
            if column.log or column.dimension or len(table.columns) == 1  # The counts of flows are in the form.
        ]

    def _width(self, column: Sequence[str]) -> int:
        return max(map(self.fontMetrics().horizontalAdvance, (*column, _SAMPLE))) + _GAP

    def _write(self) -> None:
        columns, scheme = self._columns(), theme.colours()
        while len(columns) > 2 and sum(map(self._width, columns)) > self.viewport().width():
            columns.pop()
        widths, rows = [self._width(column) for column in columns], []
        for number, row in enumerate(zip(*columns, strict=True)):
            colour = scheme.muted if self._stale or not number else scheme.text
            style = f"color: {colour}; white-space: pre" + f"; border-bottom: 1px solid {scheme.muted}" * (not number)
            cells = (
                f'<td width="{width}" align="{"right" if place else "left"}" style="{style}">{safe(text)}</td>'
                for place, (width, text) in enumerate(zip(widths, row, strict=True))
            )
            rows.append(f"<tr>{''.join(cells)}</tr>")
        self.label.setText(f'<table cellspacing="0" style="border-collapse: collapse">{"".join(rows)}</table>')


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
