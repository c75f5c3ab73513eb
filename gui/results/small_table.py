"""A few rows of figures, set like text. A view paints only what is in sight: as rich text, 50 rows took 60 ms."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QBrush, QColor, QFocusEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QTableWidget, QTableWidgetItem

from burstline.export.summary import side_text
from burstline.views.side_tables import SideTable
from gui import theme
from gui.controls import tooltip

_GAP = 12
_LONGEST_NAME = 180
_SAMPLE = "0.000 ms"
"""No column is narrower than this, so that a table stays put as its figures are refined."""


class SmallTable(QTableWidget):
    """Its first row is the heading. Where it is too narrow, it leaves out its last columns."""

    def __init__(self) -> None:
        super().__init__()
        self.table: SideTable | None = None
        self._stale, self._digits = False, 3
        self._columns: list[list[str]] = []
        self._widths: list[int] = []
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setAutoFillBackground(False)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.hide()
            header.setMinimumSectionSize(0)
        self.hide()

    def show_table(self, table: SideTable | None, stale: bool = False, digits: int = 3) -> None:
        if (table, stale, digits) == (self.table, self._stale, self._digits):
            return
        self.table, self._stale, self._digits = table, stale, digits
        self.setVisible(table is not None)
        self.setAccessibleName(table.title if table else "")
        self.setToolTip(tooltip(table.caption if table else ""))
        self._write()

    def text(self) -> str:
        """What is shown, with tabs between the columns."""
        shown = [column for place, column in enumerate(self._columns) if not self.isColumnHidden(place)]
        return "\n".join(map("\t".join, zip(*shown, strict=True)))

    def whole_width(self) -> int:
        return sum(self._widths) + self.verticalScrollBar().sizeHint().width()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.FontChange):
            self._write()
        super().changeEvent(event)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self.clearSelection()
        super().focusOutEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        under = self.rowViewportPosition(0) + self.rowHeight(0) - 1
        with QPainter(self.viewport()) as painter:
            painter.fillRect(0, under, self.horizontalHeader().length(), 1, QColor(theme.colours().muted))

    def _texts(self, table: SideTable) -> list[list[str]]:
        elided = self.fontMetrics().elidedText
        names = [elided(name, Qt.TextElideMode.ElideMiddle, _LONGEST_NAME) for name, _ in table.rows]
        return [[table.title, *names]] + [
            [column.label, *(side_text(cells[number], column, self._digits) for _, cells in table.rows)]
            for number, column in enumerate(table.columns)
            if column.log or column.dimension or len(table.columns) == 1  # The counts of flows are in the form.
        ]

    def _width(self, column: Sequence[str]) -> int:
        return max(map(self.fontMetrics().horizontalAdvance, {*column, _SAMPLE})) + _GAP

    def _write(self) -> None:
        self._columns = self._texts(self.table) if self.table else []
        self._widths = [self._width(column) for column in self._columns]
        scheme = theme.colours()
        muted, plain = (QBrush(QColor(each)) for each in (scheme.muted, scheme.muted if self._stale else scheme.text))
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 1)
        self.setColumnCount(len(self._columns))
        self.setRowCount(max(map(len, self._columns), default=0))
        for place, column in enumerate(self._columns):
            self.setColumnWidth(place, self._widths[place])
            side = Qt.AlignmentFlag.AlignRight if place else Qt.AlignmentFlag.AlignLeft
            for row, text in enumerate(column):
                if (item := self.item(row, place)) is None:
                    self.setItem(row, place, item := QTableWidgetItem())
                    item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
                item.setText(text)
                item.setForeground(plain if row else muted)
        self._fit()

    def _fit(self) -> None:
        for place in range(2, len(self._widths)):
            self.setColumnHidden(place, sum(self._widths[: place + 1]) > self.viewport().width())
