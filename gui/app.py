"""Starting the window."""

import signal
import sys
import threading
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

import resources
from burstline import examples
from burstline.version import VERSION
from gui import jobs, theme
from gui.dialogs.crash import CrashReporter
from gui.document.document import Document
from gui.preferences import Preferences
from gui.window import MainWindow


def run(study_path: Path | None) -> int:
    """Show a study, or the first example, until the window is closed. An unreadable file raises `StudyError`."""
    document = Document.open(study_path) if study_path else Document.example(examples.FIRST)
    application = prepare()
    window = open_window(document, Preferences())
    reporter = CrashReporter(window, window.preferences.state_folder, window.autosave.write)
    sys.excepthook = reporter.report
    threading.excepthook = lambda hook: reporter.report(
        hook.exc_type, hook.exc_value or Exception(), hook.exc_traceback
    )
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C in the terminal ends it at once; the autosave remains.
    try:
        return application.exec()
    finally:
        sys.excepthook, threading.excepthook = sys.__excepthook__, threading.__excepthook__
        jobs.shutdown()


def prepare() -> QApplication:
    existing = QApplication.instance()
    application = existing if isinstance(existing, QApplication) else QApplication(sys.argv[:1])
    application.setOrganizationName("burstline")
    application.setApplicationName("Burstline")
    application.setApplicationVersion(VERSION)
    application.setDesktopFileName("burstline")
    application.setStyle("Fusion")  # The one style that follows a palette on every platform.
    application.setWindowIcon(QIcon(str(Path(resources.__file__).parent / "icon.png")))
    return application


def open_window(document: Document, preferences: Preferences) -> MainWindow:
    theme.apply(preferences.theme)
    window = MainWindow(document, preferences)
    window.show()
    QTimer.singleShot(0, window, lambda: window.autosave.offer_recovery(window))
    return window
