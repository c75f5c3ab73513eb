"""How each curve is drawn. The line says how it was obtained; colour and marker say which curve it is."""

from __future__ import annotations

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPen

from burstline.views.plot import Style
from gui.plots.thinning import Layout
from gui.theme import Colours

MARKER_SIZE = 6.5
_SYMBOLS = ("o", "s", "t1", "d", "t", "p", "star", "h")
_LINES: dict[Style, tuple[Qt.PenStyle, float]] = {
    "exact": (Qt.PenStyle.SolidLine, 2.0),
    "approximate": (Qt.PenStyle.DashLine, 1.8),
    "simulated": (Qt.PenStyle.SolidLine, 1.0),
    "measured": (Qt.PenStyle.DashDotLine, 1.4),
    "reference": (Qt.PenStyle.DotLine, 1.8),
}


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    fill: str
    """Inside a marker: hollow ones are for results that are not exact."""
    symbol: str | None
    line: Qt.PenStyle = Qt.PenStyle.NoPen
    width: float = 1.0


@dataclass(frozen=True)
class Ink:
    """Colours, and pens of the right width: Qt counts a cosmetic pen in the device's own pixels."""

    scheme: Colours
    density: float = 1.0

    def pen(self, colour: str, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
        made = QPen(QColor(colour), width * self.density, style, Qt.PenCapStyle.FlatCap)
        made.setCosmetic(True)
        return made


def looks_of(layout: Layout, scheme: Colours) -> list[Look]:
    found = []
    for order, (placed, stroke) in enumerate(zip(layout.placed, layout.strokes, strict=True)):
        style, colour = placed.curve.style, scheme.curves[order % len(scheme.curves)]
        line, width = _LINES[style] if placed.has_line else (Qt.PenStyle.NoPen, 1.0)
        marked = len(stroke.marked) and (style != "reference" or not len(stroke.x) > 1)
        symbol = _SYMBOLS[order % len(_SYMBOLS)] if marked else None
        fill = colour if style == "exact" else scheme.background
        found.append(Look(placed.curve.label, colour, fill, symbol, line, width))
    return found
