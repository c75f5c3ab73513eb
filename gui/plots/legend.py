"""A legend in rows above the plot, where it hides no data."""

from __future__ import annotations

from typing import Any

import pyqtgraph as pg
from pyqtgraph.graphicsItems.ScatterPlotItem import drawSymbol
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainter

from gui.plots.looks import MARKER_SIZE, Ink, Look
from gui.theme import LIGHT

_SAMPLE, _GAP, _BETWEEN = 28, 6, 18
_MOST_ROWS = 5


class Legend(pg.GraphicsWidget):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self._entries: list[tuple[QPointF, Look, str]] = []
        self._ink = Ink(LIGHT)

    def arrange(self, looks: list[Look], width: float, ink: Ink) -> None:
        """Flow the entries into rows of `width`, and take the height that they need."""
        metrics = QFontMetricsF(self.font())
        pitch, x, row = metrics.height() + 3, 0.0, 0
        self._entries, self._ink = [], ink
        for index, look in enumerate(looks):
            text = metrics.elidedText(look.label, Qt.TextElideMode.ElideMiddle, width - _SAMPLE - _GAP)
            need = _SAMPLE + _GAP + metrics.horizontalAdvance(text)
            if x and x + need > width:
                x, row = 0.0, row + 1
            if row == _MOST_ROWS:
                rest = Look("", ink.scheme.text, ink.scheme.text, None)
                self._entries.append((QPointF(x, (row + 0.5) * pitch), rest, f"and {len(looks) - index} more"))
                break
            self._entries.append((QPointF(x, (row + 0.5) * pitch), look, text))
            x += need + _BETWEEN
        self.setFixedHeight((row + 1) * pitch if looks else 0)
        self.update()

    def paint(self, painter: QPainter, *_: Any) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        metrics = QFontMetricsF(self.font())
        for start, look, text in self._entries:
            painter.setPen(self._ink.pen(look.colour, look.width, look.line))
            painter.drawLine(QLineF(start, start + QPointF(_SAMPLE, 0)))
            if look.symbol:
                painter.save()
                painter.translate(start + QPointF(_SAMPLE / 2, 0))
                drawSymbol(
                    painter, look.symbol, MARKER_SIZE, self._ink.pen(look.colour, 1.2), QBrush(QColor(look.fill))
                )
                painter.restore()
            painter.setPen(QColor(self._ink.scheme.text))
            painter.drawText(start + QPointF(_SAMPLE + _GAP, metrics.capHeight() / 2), text)
