"""Questions and complaints, in plain text."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMessageBox, QWidget

from burstline.version import VERSION

_ROLES = (QMessageBox.ButtonRole.AcceptRole, QMessageBox.ButtonRole.DestructiveRole, QMessageBox.ButtonRole.RejectRole)


def ask(parent: QWidget, question: str, safe: str, destructive: str, escape: str) -> str:
    """The words of the button that was pressed. Enter presses `safe`."""
    box = _box(parent, QMessageBox.Icon.Question, question)
    answers = {
        box.addButton(words, role): words for words, role in zip((safe, destructive, escape), _ROLES, strict=True)
    }
    box.setDefaultButton(next(iter(answers)))
    box.exec()
    return next((words for button, words in answers.items() if button is box.clickedButton()), escape)


def complain(parent: QWidget, what: str, detail: str) -> None:
    _box(parent, QMessageBox.Icon.Warning, f"{what}\n\n{detail}").exec()


def show_about(parent: QWidget) -> None:
    QMessageBox.about(
        parent,
        "About Burstline",
        f"<h3>Burstline {VERSION}</h3>"
        "<p>How much buffer and capacity bursty, correlated traffic needs.</p>"
        "<p>Built with Qt for Python (LGPL 3), pyqtgraph, NumPy, SciPy and Numba.</p>",
    )


def _box(parent: QWidget, icon: QMessageBox.Icon, text: str) -> QMessageBox:
    box = QMessageBox(icon, "Burstline", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    return box
