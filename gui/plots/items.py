"""The pyqtgraph items for the curves, marks and bands of a plot."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor

from burstline.views.plot import Band, Mark
from gui.plots.looks import MARKER_SIZE, Ink, Look
from gui.plots.thinning import Layout, Placed, Span, Stroke, position

_JAGGED = 12
"""A line that travels more than this many heights of the plot is drawn thin and plain, which is far quicker."""


def failure_look(ink: Ink) -> Look:
    return Look("No answer here", ink.scheme.error, ink.scheme.error, "x")


def items_of(layout: Layout, looks: list[Look], ink: Ink) -> Iterator[Any]:
    """From the back to the front."""
    plot = layout.plot
    for order, band in enumerate(plot.bands):
        yield from _band(band, order, layout, ink)
    for placed, stroke, look in zip(layout.placed, layout.strokes, looks, strict=True):
        yield from _curve(placed, stroke, look, layout, ink)
    uprights = 0
    for mark in plot.marks:
        yield from _mark(mark, uprights, layout, ink)
        uprights += mark.y is None
    if plot.failures:
        x = position([mark.x for mark in plot.failures], plot.x.log)
        x = x[np.isfinite(x)]
        yield _markers(x, np.full(len(x), _at(0.025, layout.y_span)), failure_look(ink), 9, ink)


def _curve(placed: Placed, stroke: Stroke, look: Look, layout: Layout, ink: Ink) -> Iterator[Any]:
    bottom, top = layout.y_span
    if len(stroke.x) > 1:
        jagged = np.abs(np.diff(stroke.y)).sum() > _JAGGED * (top - bottom)
        line = ink.pen(look.colour, 1 / ink.density) if jagged else ink.pen(look.colour, look.width, look.line)
        yield pg.PlotCurveItem(stroke.x, stroke.y, pen=line, connect=stroke.linked, antialias=not jagged)
    x, curve = placed.x[stroke.marked], placed.curve
    if curve.low is not None and curve.high is not None and len(x):
        ends = np.column_stack([end[placed.index[stroke.marked]] for end in (curve.low, curve.high)])
        # On a log axis an interval that reaches 0 runs off the bottom.
        heights = np.nan_to_num(position(ends.ravel(), layout.plot.y.log), nan=bottom)
        yield pg.PlotCurveItem(np.repeat(x, 2), heights, pen=ink.pen(look.colour, 1.4), connect="pairs", antialias=True)
    if look.symbol:
        yield _markers(x, placed.y[stroke.marked], look, MARKER_SIZE if len(x) < 100 else MARKER_SIZE * 0.6, ink)


def _markers(x: Any, y: Any, look: Look, size: float, ink: Ink) -> Any:
    outline = ink.pen(look.colour, 1.2)
    return pg.ScatterPlotItem(x, y, symbol=look.symbol, size=size, pen=outline, brush=QColor(look.fill), antialias=True)


def _mark(mark: Mark, row: int, layout: Layout, ink: Ink) -> Iterator[Any]:
    x = None if mark.x is None else float(position(mark.x, layout.plot.x.log))
    y = None if mark.y is None else float(position(mark.y, layout.plot.y.log))
    if any(value is not None and math.isnan(value) for value in (x, y)):
        return
    dashes = ink.pen(ink.scheme.muted, 1, Qt.PenStyle.DashLine)
    leftward = x is not None and x > _at(0.75, layout.x_span)
    if x is not None and y is not None:
        yield pg.ScatterPlotItem([x], [y], size=13, pen=ink.pen(ink.scheme.text, 1.6), brush=None, antialias=True)
        downward = y > _at(0.9, layout.y_span)
        yield _label(mark.label, x, y, (1.05 if leftward else -0.05, -0.2 if downward else 1.2), ink.scheme.text)
    elif x is not None:
        yield pg.InfiniteLine(x, angle=90, pen=dashes)
        yield _label(mark.label, x, layout.y_span[1], (1 if leftward else 0, -0.8 * (row % 4)), ink.scheme.muted)
    elif y is not None:
        yield pg.InfiniteLine(y, angle=0, pen=dashes)
        yield _label(mark.label, layout.x_span[0], y, (0, 0 if y > _at(0.9, layout.y_span) else 1), ink.scheme.muted)


def _band(band: Band, order: int, layout: Layout, ink: Ink) -> Iterator[Any]:
    across = band.axis == "x"
    span, log = (layout.x_span, layout.plot.x.log) if across else (layout.y_span, layout.plot.y.log)
    start, end = (
        edge if value is None else float(np.clip(np.nan_to_num(position(value, log), nan=span[0]), *span))
        for value, edge in zip((band.start, band.end), span, strict=True)
    )
    if end <= start:
        return
    shade = QColor(ink.scheme.muted)
    shade.setAlpha(18 if order % 2 else 34)
    orientation = "vertical" if across else "horizontal"
    region = pg.LinearRegionItem((start, end), orientation, shade, pg.mkPen(None), movable=False)
    region.setZValue(-10)
    yield region
    if not across:
        yield _label(band.label, layout.x_span[1], end, (1, 0), ink.scheme.muted)
    elif start > _at(0.7, span):
        yield _label(band.label, end, layout.y_span[0], (1, 1 + 0.8 * (order % 2)), ink.scheme.muted)
    else:
        yield _label(band.label, start, layout.y_span[0], (0, 1 + 0.8 * (order % 2)), ink.scheme.muted)


def _label(text: str, x: float, y: float, anchor: tuple[float, float], colour: str) -> Any:
    label = pg.TextItem(text, colour, anchor=anchor)
    label.setPos(x, y)
    return label


def _at(share: float, span: Span) -> float:
    return span[0] + share * (span[1] - span[0])
