"""The right side of the import dialog: the answer, the other answers, the plots and the notes."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QTabBar, QVBoxLayout, QWidget

from burstline.traces.offers import BOTH_DIRECTIONS
from burstline.views.side_tables import SideTable
from burstline.views.trace_preview import Preview
from gui import theme
from gui.controls import Note, packed
from gui.plots.canvas import PlotCanvas
from gui.results.notices import Notes, Veil
from gui.results.small_table import SmallTable

_LARGER = 1.2
_BOTH = "The capture holds both directions, which are added up here. A link carries one: choose it under “Packets”."


class _Answer(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.warns = False
        self.sentence, self.detail = Note(tone="text", bold=True), Note(tone="text")
        self.sentence.setAccessibleName("The answer")
        font = self.sentence.font()
        font.setPointSizeF(font.pointSizeF() * _LARGER)
        self.sentence.setFont(font)
        for words in (self.sentence, self.detail):
            words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        packed(QVBoxLayout(self), self.sentence, self.detail, spacing=2).setContentsMargins(14, 7, 8, 7)

    def paintEvent(self, event: QPaintEvent) -> None:
        scheme = theme.colours()
        tint = QColor(scheme.accent)
        tint.setAlpha(28)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(scheme.warning_background) if self.warns else tint)
            painter.fillRect(0, 0, 4, self.height(), QColor(scheme.warning if self.warns else scheme.accent))


class OtherAnswers(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.small = SmallTable()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        packed(QVBoxLayout(self), Note("Buffers for other rates and losses", "text", bold=True), self.small)
        self.hide()

    def show_table(self, table: SideTable | None) -> None:
        self.setVisible(table is not None)
        self.small.show_table(table)
        self.small.setFixedHeight((len(table.rows) + 1) * (self.fontMetrics().lineSpacing() + 1) + 8 if table else 0)

    def outdate(self) -> None:
        self.small.show_table(self.small.table, stale=True)


class Findings(QWidget):
    def __init__(self, in_its_words: Callable[[str], str]) -> None:
        super().__init__()
        self._in_its_words = in_its_words
        self._shown: Preview | None = None
        self.answer, self.verdict = _Answer(), Note(tone="text")
        self.verdict.setContentsMargins(14, 0, 8, 0)
        self.tabs, self.canvas, self.notes = QTabBar(expanding=False, drawBase=False), PlotCanvas(), Notes()
        plots = packed(QVBoxLayout(), self.tabs, self.canvas, spacing=0)
        packed(QVBoxLayout(self), self.answer, self.verdict, plots, self.notes).setStretchFactor(plots, 1)
        self.veil = Veil(self)
        self.tabs.currentChanged.connect(self._draw)
        self.show_preview(None, "Reading the file…")

    def show_preview(self, shown: Preview | None, instead: str = "") -> None:
        """The tab on show stays, unless there is a new fit to see."""
        before, self._shown = self._shown, shown
        keep = not (shown and shown.fit and not (before and before.fit))
        title, titles = self.tabs.tabText(self.tabs.currentIndex()), list(shown.plots) if shown else []
        self.answer.setVisible(shown is not None)
        self.answer.sentence.say(shown.headline if shown else "")
        self.answer.detail.say(shown.detail if shown else "")
        self.answer.warns = bool(shown and shown.sizing and not shown.sizing.result.answer_range)
        self.answer.update()
        fit = shown.fit if shown else None
        self.verdict.say(fit if fit and not fit.warns else "")
        notes = [*([fit] if fit and fit.warns else []), *shown.notes] if shown else []
        words = (_BOTH if note.code == BOTH_DIRECTIONS else self._in_its_words(note) for note in notes)
        self.notes.show_notes([note.reworded(text) for note, text in zip(notes, words, strict=True)])
        self.tabs.blockSignals(True)
        while self.tabs.count():
            self.tabs.removeTab(0)
        for each in titles:
            self.tabs.addTab(each)
        self.tabs.setCurrentIndex(titles.index(title) if keep and title in titles else 0)
        self.tabs.blockSignals(False)
        self.tabs.setVisible(len(titles) > 1)
        self.veil.cover(False)
        if shown:
            self._draw()
        else:
            self.canvas.show_message(instead)

    def _draw(self) -> None:
        if self._shown:
            plot = self._shown.plots[self.tabs.tabText(self.tabs.currentIndex())]
            said = plot.caption and plot.caption in (self._shown.fit or "")
            self.canvas.show_plot(replace(plot, caption="") if said else plot, self._shown.units)
