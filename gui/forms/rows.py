"""One line of a form: a label, an editor, the buttons that vary a number, and room for a fault."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QLabel, QVBoxLayout, QWidget

from burstline.errors import Place, StudyError
from gui.controls import GLYPH_BUTTON, GlyphButton, Note, menu_text, packed, tooltip
from gui.document.tables import is_within
from gui.forms.editors import NumberEditor
from gui.forms.site import FieldEditor
from gui.forms.varying import FieldSlider, is_swept, toggle_sweep

_LABEL_SAMPLE = "Smallest probability "


def field_label(text: str, buddy: QWidget, indent: int = 0) -> QLabel:
    """A label of the width that lines up the editors of all rows."""
    label = QLabel(menu_text(text))
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setBuddy(buddy)
    label.setWordWrap(True)
    label.setIndent(indent)
    label.setFixedWidth(label.fontMetrics().horizontalAdvance(_LABEL_SAMPLE) + 6)
    return label


def fault_within(fault: StudyError | None, place: Place) -> Place | None:
    """Where `fault` lies below `place`, or None if it is elsewhere."""
    return fault.place[len(place) :] if fault and is_within(fault.place, place) else None


class Row(QWidget):
    """`label` stands in place of the field's own."""

    def __init__(self, editor: FieldEditor, label: QWidget | None = None, indent: int = 0) -> None:
        super().__init__()
        self.editor = editor
        self.site = editor.site
        self.note = Note(tone="error")
        self.slider: FieldSlider | None = None
        self.sweep_button: GlyphButton | None = None
        about = self.site.spec.about
        self.setToolTip(tooltip(about.help))
        self.box = packed(QVBoxLayout(self), spacing=4)
        if editor.wide:
            heading = Note(f"{about.label} ({about.unit})" if about.unit else about.label, "text")
            self.line = packed(QHBoxLayout(), editor)
            self.box.addWidget(heading)
        else:
            self.line = packed(QHBoxLayout(), label or field_label(about.label, editor, indent), editor, spacing=2)
            self.line.setStretch(1, 1)
            self._add_buttons()
        self.box.addLayout(self.line)
        self.box.addWidget(self.note)

    def refresh(self, fault: StudyError | None) -> None:
        """Show the value, and `fault` if it lies in this field."""
        below = fault_within(fault, self.site.place)
        self.editor.refresh(below)
        self.note.say(fault.message if fault and below is not None else "")
        if self.slider:
            self.slider.refresh()
        if self.sweep_button:
            self.sweep_button.setChecked(is_swept(self.site))

    def _add_buttons(self) -> None:
        if self.site.place[0] not in ("sources", "analyses"):
            return
        if not isinstance(self.editor, NumberEditor) or self.site.place[2] == "target":
            self.line.addSpacing(2 * GLYPH_BUTTON + 4)
            return
        name = self.site.spec.about.label
        self.slider_button = GlyphButton("slider", f"Slider for {name}", "Vary it with a slider", checkable=True)
        self.sweep_button = GlyphButton("sweep", f"Sweep {name}", "Sweep: plot the results against it", checkable=True)
        self.slider_button.toggled.connect(self._show_slider)
        self.sweep_button.clicked.connect(self._toggle_sweep)
        self.line.addWidget(self.slider_button)
        self.line.addWidget(self.sweep_button)

    def _toggle_sweep(self) -> None:
        toggle_sweep(self.site)
        self.refresh(self.site.workspace.fault_at(self.site.place[:2]))

    def _show_slider(self, shown: bool) -> None:
        if self.slider is None:
            self.slider = FieldSlider(self.site)
            self.box.insertWidget(1, self.slider)
        self.slider.refresh()
        self.slider.setVisible(shown)
