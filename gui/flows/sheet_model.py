"""The cells of a sheet as Qt asks for them."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtWidgets import (
    QWidget,
)

from gui.controls import tooltip
from gui.flows.cell import Cell, Column
from gui.matrix.grid import Index, Role

_TOP = QModelIndex()


class SheetModel(QAbstractTableModel):
    """Never changes its cells: it reports what was typed, and is then shown the outcome."""

    typed = Signal(int, int, str)

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.columns: Sequence[Column] = ()
        self.rows: Sequence[Sequence[Cell]] = ()

    def show(self, columns: Sequence[Column], rows: Sequence[Sequence[Cell]]) -> None:
        """Rows come and go without a reset, which would close the editor of a cell."""
        if columns != self.columns:
            self.beginResetModel()
            self.columns, self.rows = columns, rows
            self.endResetModel()
        elif len(rows) > len(self.rows):
            self.beginInsertRows(_TOP, len(self.rows), len(rows) - 1)
            self.rows = [*self.rows, *rows[len(self.rows) :]]
            self.endInsertRows()
        elif len(rows) < len(self.rows):
            self.beginRemoveRows(_TOP, len(rows), len(self.rows) - 1)
            self.rows = self.rows[: len(rows)]
            self.endRemoveRows()
        before, self.rows = self.rows, rows
        for row, (old, new) in enumerate(zip(before, rows, strict=True)):
            for column in (number for number, cell in enumerate(new) if cell != old[number]):
                self.dataChanged.emit(self.index(row, column), self.index(row, column))  # Only these are painted.

    def cell(self, index: Index) -> Cell:
        return self.rows[index.row()][index.column()] if index.isValid() else Cell(editable=False)

    def rowCount(self, parent: Index = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index = _TOP) -> int:
        return len(self.columns)

    def flags(self, index: Index) -> Qt.ItemFlag:
        fixed = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        return fixed | Qt.ItemFlag.ItemIsEditable if self.cell(index).editable else fixed

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        if role == Role.TextAlignmentRole:
            return alignment(section)
        column = self.columns[section]
        if role == Role.DisplayRole:
            return f"{column.label} " if section else column.label
        return tooltip(column.help) if role == Role.ToolTipRole else None

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        cell = self.cell(index)
        if role == Role.DisplayRole:
            return cell.shown
        if role == Role.EditRole:
            return cell.typed
        if role == Role.ToolTipRole:
            return tooltip(cell.fault or cell.tip)
        if role == Role.AccessibleDescriptionRole:
            return cell.fault or cell.tip
        return alignment(index.column()) if role == Role.TextAlignmentRole else None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if value != self.cell(index).typed:
            self.typed.emit(index.row(), index.column(), value)
        return True


def alignment(column: int) -> int:
    return int(Qt.AlignmentFlag.AlignVCenter | (Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft))
