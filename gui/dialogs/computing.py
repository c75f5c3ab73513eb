"""Where sweeps and simulations run."""

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QSpinBox, QWidget

from burstline.executors import core_count
from gui.controls import Note
from gui.preferences import Preferences

_MOST_THREADS = 256


class ComputingDialog(QDialog):
    def __init__(self, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Threads and cluster")
        self.threads = QSpinBox(maximum=_MOST_THREADS)
        self.threads.setSpecialValueText(f"One for each core ({core_count()})")
        self.threads.setValue(min(preferences.threads or 0, _MOST_THREADS))
        self.cluster = QLineEdit(preferences.cluster, placeholderText="None, or tcp://scheduler:8786")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.accepted.connect(lambda: preferences.set_computing(self.threads.value(), self.cluster.text().strip()))
        form = QFormLayout(self)
        form.addRow("&Threads", self.threads)
        form.addRow("Dask &scheduler", self.cluster)
        form.addRow(
            Note(
                "With a scheduler's address, sweeps and simulations run on that cluster. Name only one that you "
                "trust. Both settings stay on this computer: a study never holds them."
            )
        )
        form.addRow(buttons)
        self.resize(440, 0)
