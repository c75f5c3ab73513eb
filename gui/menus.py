"""The menu bar and its shortcuts."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu

from gui import theme
from gui.controls import finish_typing, menu_text
from gui.dialogs.help import GENERAL_TOPIC
from gui.dialogs.messages import show_about

if TYPE_CHECKING:
    from gui.window import MainWindow

_THEMES: dict[theme.Mode, str] = {"system": "As the &System", "light": "&Light", "dark": "&Dark"}


def _command(menu: QMenu, text: str, act: Callable[[], object], *keys: str) -> QAction:
    action = menu.addAction(text)
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.triggered.connect(finish_typing)
    action.triggered.connect(lambda: act())
    return action


class Menus(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        bar = window.menuBar()
        self._fill_file(bar.addMenu("&File"))
        self._fill_edit(bar.addMenu("&Edit"))
        self._fill_view(bar.addMenu("&View"))
        self._fill_help(bar.addMenu("&Help"))
        window.workspace.changed.connect(self._name_steps)
        self._name_steps()

    def add_exports(self, actions: list[QAction]) -> None:
        self._file_menu.insertActions(self._after_exports, actions)

    def _fill_file(self, menu: QMenu) -> None:
        filing = self._window.filing
        _command(menu, "&New", filing.new, "Ctrl+N")
        _command(menu, "&Open…", filing.choose_study, "Ctrl+O")
        self.recent = menu.addMenu("Open &Recent")
        self.recent.aboutToShow.connect(self._list_recent)
        _command(menu, "E&xamples…", filing.choose_example, "Ctrl+G")
        _command(menu, "&Import Capture…", filing.choose_capture, "Ctrl+I")
        menu.addSeparator()
        _command(menu, "&Save", filing.save, "Ctrl+S")
        _command(menu, "Save &As…", filing.save_as, "Ctrl+Shift+S")
        menu.addSeparator()
        self._file_menu, self._after_exports = menu, menu.addSeparator()
        _command(menu, "&Quit", self._window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    def _fill_edit(self, menu: QMenu) -> None:
        window = self._window
        self._undo = _command(menu, "", window.workspace.undo, "Ctrl+Z")
        self._redo = _command(menu, "", window.workspace.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        menu.addSeparator()
        for adder in window.tree.add_menus.values():
            menu.addMenu(adder)
        menu.addActions(window.tree.item_actions)
        menu.addSeparator()
        _command(menu, "&Title and Real Units", window.edit_study, "Ctrl+U")
        _command(menu, "Threads and &Cluster…", window.choose_computing).setMenuRole(QAction.MenuRole.PreferencesRole)

    def _fill_view(self, menu: QMenu) -> None:
        window = self._window
        _command(menu, "Go to the S&tudy List", window.tree.view.setFocus, "Ctrl+1")
        _command(menu, "Go to the &Form", window.form.focus_first_field, "Ctrl+2")
        _command(menu, "Go to the &Results", window.focus_results, "Ctrl+3")
        menu.addSeparator()
        group = QActionGroup(self)
        for mode, text in _THEMES.items():
            action = _command(menu, text, partial(self._set_theme, mode))
            action.setCheckable(True)
            action.setChecked(mode == window.preferences.theme)
            group.addAction(action)
        menu.addSeparator()
        _command(menu, "R&eset the Layout", window.panes.reset)

    def _fill_help(self, menu: QMenu) -> None:
        window = self._window
        _command(menu, "Help on This &Model", window.form.ask_for_help, "F1")
        _command(menu, "Using the &Window", partial(window.show_help, GENERAL_TOPIC))
        _command(menu, "&Examples…", window.filing.choose_example)
        menu.addSeparator()
        _command(menu, "&About Burstline", partial(show_about, window)).setMenuRole(QAction.MenuRole.AboutRole)

    def _name_steps(self) -> None:
        history = self._window.workspace.document.history
        for action, verb, label in (
            (self._undo, "&Undo", history.undo_label),
            (self._redo, "&Redo", history.redo_label),
        ):
            action.setText(f"{verb}: {menu_text(label[:60])}" if label else verb)
            action.setEnabled(label is not None)

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in self._window.preferences.recent:
            _command(self.recent, menu_text(str(path)), partial(self._window.filing.open, path))
        if self.recent.isEmpty():
            self.recent.addAction("None yet").setEnabled(False)

    def _set_theme(self, mode: theme.Mode) -> None:
        self._window.preferences.theme = mode
        theme.apply(mode)
