"""How the panel says that something is wrong, out of date, or worth knowing."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QObject, QSize, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QScrollArea, QSizePolicy, QWidget

from burstline.export.markup import safe
from gui import theme
from gui.controls import Note, menu_text, packed
from solvers.notes import Note as ResultNote

_NOTE_LINES = 3
_STEADY_LINES = 2
_WARNING_LINES = 4


class Banner(QWidget):
    """A message across the top, with a button where one click cures it."""

    def __init__(self) -> None:
        super().__init__()
        self.message = Note(tone="text")
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.button = QPushButton()
        self._grave = False
        self._cure: Callable[[], object] | None = None
        row = packed(QHBoxLayout(self), self.message, self.button, spacing=12)
        row.setContentsMargins(14, 8, 12, 8)
        row.setStretchFactor(self.message, 1)
        self.button.clicked.connect(lambda: self._cure and self._cure())
        self.hide()

    def say(self, text: str, grave: bool = False, offer: str = "", cure: Callable[[], object] | None = None) -> None:
        self._grave, self._cure = grave, cure
        self.message.say(text)
        self.button.setText(menu_text(offer))
        self.button.setVisible(cure is not None)
        self.setVisible(bool(text))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        scheme = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(scheme.error_background if self._grave else scheme.warning_background))
            painter.fillRect(0, 0, 4, self.height(), QColor(scheme.error if self._grave else scheme.warning))


class Veil(QWidget):
    """Fades the widget that it covers, and stamps it as out of date. Clicks pass through."""

    def __init__(self, covered: QWidget, stamp: str = "") -> None:
        super().__init__(covered)
        self._stamp = stamp
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        covered.installEventFilter(self)
        self.hide()

    def cover(self, covering: bool) -> None:
        self.setVisible(covering)
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QResizeEvent):
            self.resize(event.size())
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        scheme, fade = theme.colours(), self.palette().window().color()
        fade.setAlpha(165)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), fade)
            if self._stamp:
                box = self.fontMetrics().boundingRect(self._stamp).adjusted(-12, -5, 12, 5)
                box.moveCenter(self.rect().center())
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(QColor(scheme.warning))
                painter.setBrush(QColor(scheme.warning_background))
                painter.drawRoundedRect(box, 4, 4)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._stamp)


class Notes(QScrollArea):
    """The notes on a result, with its warnings first. More than a few lines scroll, and never squeeze the plot."""

    def __init__(self) -> None:
        super().__init__()
        self.shown: list[ResultNote] = []
        self._steady = False
        self.label = Note()
        self.label.setTextFormat(Qt.TextFormat.RichText)
        self.label.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.label.setContentsMargins(12, 4, 12, 0)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setWidget(self.label)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAccessibleName("Notes on the result")
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.hide()

    def show_notes(self, notes: Sequence[ResultNote], steady: bool = False) -> None:
        """If `steady`, it keeps its height but for warnings, so that the plot stays put as notes come and go."""
        self.shown, self._steady = sorted(notes, key=lambda note: not note.warns), steady
        self._write()
        self.setVisible(bool(notes) or steady)
        self.label.updateGeometry()  # Text that came while this was hidden would get no scroll bar.
        self.updateGeometry()

    def sizeHint(self) -> QSize:
        def height(lines: int) -> int:
            return lines * math.ceil(QFontMetricsF(self.font()).lineSpacing()) + self.label.contentsMargins().top()

        warned = any(note.warns for note in self.shown)
        most = height(_WARNING_LINES if warned else _STEADY_LINES if self._steady else _NOTE_LINES)
        return QSize(100, max(min(self.label.heightForWidth(self.width()), most), height(_STEADY_LINES) * self._steady))

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.updateGeometry()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._write()
        super().changeEvent(event)

    def _write(self) -> None:
        scheme = theme.colours()
        marked = f'<div style="color: {scheme.warning}; background: {scheme.warning_background}"><b>Warning:</b> '
        self.label.say("".join(f"{marked if note.warns else '<div>'}{safe(note)}</div>" for note in self.shown))
