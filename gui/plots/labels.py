"""Labels that never read their text as markup, and never widen the window."""

from __future__ import annotations

from html import escape

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QLabel, QSizePolicy


def plain(text: str = "", muted: bool = False) -> QLabel:
    label = QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setForegroundRole(_role(muted))
    return label


def paragraph(text: str = "", muted: bool = False) -> QLabel:
    """A label that wraps, and whose text can be selected with the mouse."""
    label = plain(text, muted)
    label.setWordWrap(True)
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    return label


class OneLine(QLabel):
    """Shortens its text to fit, and then has the whole as its tooltip."""

    def __init__(self) -> None:
        super().__init__()
        self.whole_text = ""
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def set_text(self, text: str, muted: bool = False) -> None:
        self.whole_text = text
        self.setForegroundRole(_role(muted))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        shown = self.fontMetrics().elidedText(self.whole_text, Qt.TextElideMode.ElideRight, self.contentsRect().width())
        self.setText(shown)
        self.setToolTip("" if shown == self.whole_text else f"<p>{escape(self.whole_text)}</p>")


def _role(muted: bool) -> QPalette.ColorRole:
    return QPalette.ColorRole.PlaceholderText if muted else QPalette.ColorRole.WindowText
