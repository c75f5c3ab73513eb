"""A laid-out plot with its axes and legend: the same drawing for the screen and for files."""

from __future__ import annotations

from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFont, QPainter
from PySide6.QtWidgets import QWidget

from burstline.quantities import Quantity
from burstline.units import UnitSystem
from gui.plots.axis import Axis
from gui.plots.items import failure_look, items_of
from gui.plots.legend import Legend
from gui.plots.looks import Ink, Look, looks_of
from gui.plots.thinning import Layout, Span
from gui.theme import LIGHT

_DEEPEST_ZOOM = 1e-5
_MARGIN = 12


class Chart(pg.GraphicsLayoutWidget):  # type: ignore[misc]
    def __init__(self, parent: QWidget | None = None, font: QFont | None = None) -> None:
        self._legend: Legend | None = None
        super().__init__(parent)
        self._font = font or self.font()
        self._looks: list[Look] = []
        self._items: list[Any] = []
        self._ink = Ink(LIGHT)
        self._axes = {side: Axis(side) for side in ("left", "bottom", "right", "top")}
        self._title = self.addLabel("", row=0, col=0, justify="left")
        self._title.setFixedHeight(0)
        self._legend = Legend()
        self._legend.setFont(self._font)
        self.addItem(self._legend, row=1, col=0)
        self.plot_item = self.addPlot(row=2, col=0, axisItems=self._axes, enableMenu=False)
        self.plot_item.hideButtons()
        self.box = self.plot_item.getViewBox()
        self.box.disableAutoRange()
        for side, axis in self._axes.items():
            self.plot_item.showAxis(side)
            axis.setTickFont(self._font)
            axis.label.setFont(self._font)
            axis.setZValue(-1000)
            axis.setGrid(255 if side in ("left", "bottom") else False)
        self.ci.setContentsMargins(_MARGIN, 8, _MARGIN + 6, 6)
        self.ci.setSpacing(4)

    def draw(self, layout: Layout, units: UnitSystem, ink: Ink, keep_view: bool = False) -> None:
        self._ink = ink
        self.setBackground(ink.scheme.background)
        for item in self._items:
            self.box.removeItem(item)
            item.deleteLater()  # Or the garbage collector may destroy it on a worker's thread.
        looks = looks_of(layout, ink.scheme)
        self._items = list(items_of(layout, looks, ink))
        for item in self._items:
            if isinstance(item, pg.TextItem):
                item.setFont(self._font)
            self.box.addItem(item, ignoreBounds=True)
        self._looks = [look for look in looks if look.label] + [failure_look(ink)] * bool(layout.plot.failures)
        self._arrange_legend()
        self._describe("bottom", "top", layout.plot.x, layout.x_span, units, layout.whole_x)
        self._describe("left", "right", layout.plot.y, layout.y_span, units, False)
        if not keep_view:
            self.show_all(layout)
        for side in ("left", "right"):
            self._axes[side].fit_width()

    def show_all(self, layout: Layout) -> None:
        """Fit the view to the data, and let no zoom leave them: a log axis past 1e±300 would hang."""
        (left, right), (bottom, top) = layout.x_span, layout.y_span
        narrowest = {"minXRange": (right - left) * _DEEPEST_ZOOM, "minYRange": (top - bottom) * _DEEPEST_ZOOM}
        self.box.setLimits(xMin=left, xMax=right, yMin=bottom, yMax=top, **narrowest)
        self.box.setRange(xRange=layout.x_span, yRange=layout.y_span, padding=0)

    def set_title(self, title: str) -> None:
        self._title.setText(escape(title), color=self._ink.scheme.text, bold=True, size="11pt")
        self._title.setFixedHeight(self._title.itemRect().height())

    def export(self, painter: QPainter, area: QRectF) -> None:
        """Paint with markers as shapes, not as cached pixels."""
        self.ci.layout.activate()
        self.plot_item.layout.activate()
        self.scene().prepareForPaint()
        for item in self._items:
            if isinstance(item, pg.ScatterPlotItem):
                item.setExportMode(True, {"antialias": True, "resolutionScale": 1.0})
        self.scene().render(painter, area, area)

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._arrange_legend()

    def _arrange_legend(self) -> None:
        if self._legend:
            self._legend.arrange(self._looks, self.width() - 3 * _MARGIN, self._ink)

    def _describe(self, own: str, facing: str, quantity: Quantity, span: Span, units: UnitSystem, whole: bool) -> None:
        self._axes[own].describe(units.heading(quantity), quantity.log, self._ink, whole=whole)
        conversion = units.real(quantity.dimension)
        if conversion is None:
            self._axes[facing].describe("", quantity.log, self._ink, None)
        else:
            suited = conversion.suited_to(10 ** min(span[1], 300) if quantity.log else span[1])
            self._axes[facing].describe(f"{quantity.label} ({suited.unit})", quantity.log, self._ink, suited.factor)
