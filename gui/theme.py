"""Colours for light and dark, and the switch between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

Mode: TypeAlias = Literal["system", "light", "dark"]


@dataclass(frozen=True)
class Colours:
    window: str
    background: str
    """Behind plots, tables and fields."""
    text: str
    muted: str
    grid: str
    accent: str
    error: str
    error_background: str
    warning: str
    warning_background: str
    curves: tuple[str, ...]
    """After Okabe and Ito: distinct with every common kind of colour blindness."""


LIGHT = Colours(
    window="#f3f4f6",
    background="#ffffff",
    text="#1c2128",
    muted="#59636e",
    grid="#e4e7eb",
    accent="#0072b2",
    error="#b3261e",
    error_background="#fdecea",
    warning="#7a5200",
    warning_background="#fff4d6",
    curves=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"),
)
DARK = Colours(
    window="#26292e",
    background="#1a1c20",
    text="#e6e8eb",
    muted="#a0a8b2",
    grid="#31353c",
    accent="#56b4e9",
    error="#ff8a80",
    error_background="#472524",
    warning="#f2cc60",
    warning_background="#3d3418",
    curves=("#56b4e9", "#f08a3c", "#2fc49a", "#e094bf", "#f0e442", "#7f9cf5", "#dddddd"),
)


def colours(widget: QWidget | None = None) -> Colours:
    """The set that suits the palette of `widget`, or of the application. Ask again on a `PaletteChange` event."""
    palette = widget.palette() if widget else QApplication.palette()
    return DARK if palette.color(QPalette.ColorRole.Window).lightness() < 128 else LIGHT


def apply(mode: Mode) -> None:
    """Give the whole application a light or a dark palette, or the desktop's own."""
    QApplication.setPalette(QPalette() if mode == "system" else _palette(DARK if mode == "dark" else LIGHT))
    if colours() is DARK:
        # Fusion outlines a box in a darker shade of the window's colour, which cannot be seen on a dark one.
        outlined = QApplication.palette()
        outlined.setColor(QPalette.ColorRole.Window, QColor(DARK.muted))
        for kind in ("QCheckBox", "QRadioButton"):
            QApplication.setPalette(outlined, kind)  # type: ignore[arg-type]


def _palette(scheme: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(scheme.window), QColor(scheme.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)
    for colour, roles in (
        (scheme.text, texts),
        (scheme.background, (role.Base, role.ToolTipBase, role.HighlightedText)),
        (scheme.window, (role.AlternateBase,)),
        (scheme.muted, (role.PlaceholderText,)),
        (scheme.accent, (role.Highlight, role.Link, role.Accent)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    faded = QColor(scheme.muted)
    faded.setAlpha(150)
    for each in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded)
    return palette
