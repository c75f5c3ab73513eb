"""The list of a study's sources and analyses, and the commands that add, rename, copy and delete them."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QModelIndex, QPoint, QSize, Qt, Signal
from PySide6.QtGui import QAction, QBrush, QColor, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QHeaderView,
    QMenu,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from burstline.errors import Place, StudyError
from burstline.model.fields import Model
from gui import theme
from gui.controls import GlyphButton, finish_typing, packed, text_button, tooltip
from gui.document import flow_edits, item_edits, item_kinds, mentions
from gui.document.tables import table_at, with_value
from gui.document.typed_numbers import as_text
from gui.forms.pages import description
from gui.workspace import Workspace

_SECTIONS = {"sources": "Sources", "analyses": "Analyses"}
_NEEDS_MENDING = "⚠ needs mending"


class _View(QTreeWidget):
    unfolded = Signal(bool)
    """The Right (true) or Left key."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self.unfolded.emit(event.key() == Qt.Key.Key_Right)
        else:
            super().keyPressEvent(event)

    def moveCursor(self, action: QTreeWidget.CursorAction, modifiers: Qt.KeyboardModifier) -> QModelIndex:
        """The keys step over the headings."""
        index = super().moveCursor(action, modifiers)
        upward = action in (self.CursorAction.MoveUp, self.CursorAction.MovePageUp, self.CursorAction.MoveEnd)
        while index.isValid() and not index.flags() & Qt.ItemFlag.ItemIsSelectable:
            index = self.indexAbove(index) if upward else self.indexBelow(index)
        return index


class StudyTree(QWidget):
    """A link's table shows its sources, so where tables show them all they are folded away until asked for."""

    refolded = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.rows: dict[Place, QTreeWidgetItem] = {}
        self._unfolded = False
        self.view = self._make_view()
        self._study_row = QTreeWidgetItem(self.view)
        self._study_row.setFirstColumnSpanned(True)
        self._groups = {section: self._make_group(title) for section, title in _SECTIONS.items()}
        self.add_menus = {
            "sources": self._make_menu("Add &Source", "sources"),
            "analyses": self._make_menu("Add &Analysis", "analyses"),
        }
        self.rename_action = self._make_action("Re&name", "F2", self._begin_rename)
        self.duplicate_action = self._make_action("D&uplicate", "Ctrl+D", self._duplicate)
        self.delete_action = self._make_action("&Delete", "Del", self._delete)
        self.duplicate_action.setShortcutContext(Qt.ShortcutContext.WindowShortcut)
        self.item_actions = [self.rename_action, self.duplicate_action, self.delete_action]
        packed(QVBoxLayout(self), self._make_buttons(), self.view).setContentsMargins(8, 6, 6, 2)
        workspace.opened.connect(lambda: self._unfold(False))
        workspace.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        """Rows are reused, since a rename arrives while its row is still being edited."""
        workspace = self._workspace
        self.view.blockSignals(True)
        self.rows = {(): self._study_row}
        for section, group in self._groups.items():
            names = list(table_at(workspace.table, (section,)))
            while group.childCount() > len(names):
                group.takeChild(group.childCount() - 1)
            while group.childCount() < len(names):
                row = QTreeWidgetItem(group)
                row.setFlags(row.flags() | Qt.ItemFlag.ItemIsEditable)
            self.rows |= {(section, name): kid for index, name in enumerate(names) if (kid := group.child(index))}
            self._fold(section, group)
        for place, row in self.rows.items():
            if not place or self._groups[str(place[0])].isExpanded():  # Unfolding refreshes the others.
                self._describe(place, row)
        self.view.setCurrentItem(self.rows[workspace.selected])
        self.view.blockSignals(False)
        self.view.scrollToItem(self.rows[workspace.selected])
        for action in self.item_actions:
            action.setEnabled(bool(workspace.selected))

    def full_height(self) -> int:
        """The height at which every row is in view."""
        rows = 1 + sum(1 + group.childCount() * group.isExpanded() for group in self._groups.values())
        return self.sizeHint().height() - self.view.sizeHint().height() + rows * self._row_size().height() + 6

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.view.scrollToItem(self.rows[self._workspace.selected])

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.refresh()
        super().changeEvent(event)

    def _fold(self, section: str, group: QTreeWidgetItem) -> None:
        workspace = self._workspace
        names = list(table_at(workspace.table, (section,)))
        rows = {
            name
            for link in item_kinds.link_names(workspace.table)
            for name in flow_edits.flows_of(workspace.table, link)
        }
        foldable = section == "sources" and bool(names) and rows.issuperset(names)
        unfolded = not foldable or self._unfolded or workspace.selected[:1] == (section,)
        faulty = not unfolded and any(workspace.fault_at((section, name)) for name in names)
        group.setExpanded(unfolded)
        group.setText(0, _SECTIONS[section] + ("" if not foldable else "  ▾" if unfolded else "  ▸"))
        group.setText(1, "" if unfolded else _NEEDS_MENDING if faulty else ", ".join(names))
        group.setForeground(1, QColor(theme.colours().error if faulty else theme.colours().muted))
        group.setToolTip(0, tooltip("Click, or press Right or Left, to show or hide them." if foldable else ""))

    def _unfold(self, unfolded: bool) -> None:
        self._unfolded = unfolded
        self.refresh()
        self.refolded.emit()

    def _click(self, row: QTreeWidgetItem) -> None:
        if row is self._groups["sources"]:
            self._unfold(not row.isExpanded())
        elif row in self._groups.values():
            self.refresh()

    def _row_size(self) -> QSize:
        return QSize(0, self.fontMetrics().height() + 5)

    def _describe(self, place: Place, row: QTreeWidgetItem) -> None:
        table, scheme, fault = self._workspace.table, theme.colours(), self._workspace.fault_at(place)
        kind = item_kinds.kind_at(table, place) if place else None
        row.setText(0, str(place[1]) if place else as_text(table.get("title")) or "Untitled study")
        on_show = "▸ " if place == ("analyses", self._workspace.shown) else ""
        row.setText(1, _NEEDS_MENDING if fault else on_show + kind.label if kind else "")
        row.setForeground(0, QColor(scheme.error) if fault else QBrush())
        row.setForeground(1, QColor(scheme.error if fault else scheme.muted))
        row.setSizeHint(0, self._row_size())
        for column in range(2):
            row.setToolTip(
                column, tooltip(fault.message if fault else row.text(column) if place else "Title and units")
            )

    def _make_view(self) -> QTreeWidget:
        view = _View(columnCount=2)
        view.setHeaderHidden(True)
        view.setRootIsDecorated(False)
        view.setItemsExpandable(False)
        view.setAccessibleName("Sources and analyses")
        view.setIndentation(12)
        view.setAllColumnsShowFocus(True)
        view.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        view.header().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(self._show_context_menu)
        view.currentItemChanged.connect(self._select)
        view.unfolded.connect(self._unfold)
        view.itemClicked.connect(self._click)
        view.itemDoubleClicked.connect(lambda row: self.rename_action.trigger() if self._place_of(row) else None)
        view.itemChanged.connect(self._rename)
        return view

    def _make_group(self, title: str) -> QTreeWidgetItem:
        group = QTreeWidgetItem([title])
        font = self.view.font()
        font.setBold(True)
        group.setFont(0, font)
        group.setSizeHint(0, self._row_size())
        group.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.view.addTopLevelItem(group)
        return group

    def _make_menu(self, title: str, section: str) -> QMenu:
        menu = QMenu(title, self, toolTipsVisible=True)
        further = QMenu("Queueing &Models", menu, toolTipsVisible=True)
        time = None
        for kind in item_kinds.KINDS[section].values():
            holder = menu if item_kinds.is_in_real_units(kind) else further
            if holder is further and getattr(kind, "time", None) != time:
                further.addSeparator()
                time = getattr(kind, "time", None)
            action = holder.addAction(kind.label)
            action.setToolTip(tooltip(description(kind)))
            action.triggered.connect(partial(self._add, section, kind))
        menu.addSeparator()
        menu.addMenu(further)
        return menu

    def _make_action(self, text: str, keys: str, act: Callable[[], None]) -> QAction:
        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(finish_typing)
        action.triggered.connect(lambda: act())
        self.view.addAction(action)
        return action

    def _make_buttons(self) -> QHBoxLayout:
        adders = []
        for words, menu in zip(("Add source ", "Add analysis "), self.add_menus.values(), strict=True):
            adders.append(text_button(words, ""))
            adders[-1].setMenu(menu)
            adders[-1].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        copy, delete = GlyphButton("copy", "Duplicate"), GlyphButton("remove", "Delete")
        for button, action in ((copy, self.duplicate_action), (delete, self.delete_action)):
            button.clicked.connect(action.trigger)
            action.enabledChanged.connect(button.setEnabled)
        return packed(QHBoxLayout(), *adders, None, copy, delete, spacing=4)

    def _show_context_menu(self, point: QPoint) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addActions(self.item_actions)
        menu.addSeparator()
        menu.addActions([adder.menuAction() for adder in self.add_menus.values()])
        menu.popup(self.view.viewport().mapToGlobal(point))

    def _place_of(self, row: QTreeWidgetItem | None) -> Place | None:
        return next((place for place, each in self.rows.items() if each is row), None)

    def _select(self, row: QTreeWidgetItem | None) -> None:
        if (place := self._place_of(row)) is not None:
            self._workspace.select(place)

    def _add(self, section: str, kind: type[Model]) -> None:
        finish_typing()
        selected = self._workspace.selected
        source = str(selected[1]) if selected[:1] == ("sources",) else ""
        table, place = item_edits.added(self._workspace.table, section, kind, source)
        link = self._workspace.shown
        if section == "sources" and item_kinds.is_in_real_units(kind) and link in item_kinds.link_names(table):
            table = flow_edits.made_for_link(table, str(place[1]))
            table = flow_edits.with_source_on(table, str(link), str(place[1]))
        self._workspace.apply(table, f"Add {place[1]}", place)
        self.view.setFocus()

    def _begin_rename(self) -> None:
        self.view.setFocus()
        self.view.editItem(self.rows[self._workspace.selected], 0)

    def _rename(self, row: QTreeWidgetItem) -> None:
        place, name = self._place_of(row), row.text(0).strip()
        try:
            if place and name != place[1]:
                table = item_edits.renamed(self._workspace.table, place, name)
                self._workspace.apply(table, f"Rename {place[1]}", (place[0], name))
        except StudyError as error:
            self._workspace.notified.emit(error.message)
        self.refresh()

    def _duplicate(self) -> None:
        table, place = item_edits.duplicated(self._workspace.table, self._workspace.selected)
        self._workspace.apply(table, f"Duplicate {self._workspace.selected[1]}", place)
        self.view.setFocus()

    def _delete(self) -> None:
        workspace, places = self._workspace, list(self.rows)
        place, index = workspace.selected, places.index(workspace.selected)
        users = mentions.naming(workspace.table, place)
        neighbour = places[index + 1] if index + 1 < len(places) else places[index - 1]
        workspace.apply(with_value(workspace.table, place, None), f"Delete {place[1]}", neighbour)
        if users:
            workspace.notified.emit(f"{place[1]} was used by {', '.join(users)}. Choose another there, or undo.")
