"""The editors of single values."""

import math
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QFileDialog, QHBoxLayout

from burstline.errors import Place
from burstline.studyfile.files import path_from
from gui.controls import Choice, Entry, packed, text_button
from gui.document import item_kinds, mentions
from gui.document.quantity_text import text_of
from gui.document.typed_numbers import as_text, is_number, parse_field, parse_list
from gui.fields.site import FieldEditor, Site

UNLIMITED = "unlimited"


class TextEditor(FieldEditor):
    """Writes at every key. An optional field that is emptied goes back to its default."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.entry = Entry(site.spec.about.unit)
        self.entry.setAccessibleName(site.spec.about.label)
        self.entry.setObjectName(".".join(map(str, site.place)))
        self.entry.setPlaceholderText(text_of(site.spec.default))
        self.entry.textEdited.connect(self.edited)
        self.entry.editingFinished.connect(self.finished)
        self.box = packed(QHBoxLayout(self), self.entry)
        self.setFocusProxy(self.entry)

    def parse(self, text: str) -> Any:
        return text

    def edited(self, text: str) -> None:
        self.site.set(self._value_of(text), continuing=True)

    def finished(self) -> None:
        self.site.workspace.document.history.end_run()

    def refresh(self, fault: Place | None) -> None:
        self.entry.mark(fault is not None)
        value = self.site.value
        if self._value_of(self.entry.text()) != value:  # "1/3" stays as it was typed.
            self.entry.setText(text_of(value))
            self.entry.setCursorPosition(len(self.entry.text()) if self.entry.hasFocus() else 0)

    def _value_of(self, text: str) -> Any:
        return self.parse(text) if text.strip() or self.site.spec.required else None


class NumberEditor(TextEditor):
    """Up and Down step a whole number by 1, and a real one in its second digit."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._whole = site.spec.about.editor != "real"
        self.entry.stepped.connect(self._step)

    def parse(self, text: str) -> Any:
        return parse_field(text, whole=self._whole)

    def number(self) -> Site | None:
        return self.site

    def _step(self, direction: int) -> None:
        spec = self.site.spec
        value = spec.default if self.site.value is None else self.site.value
        if not is_number(value):
            return
        if self._whole:
            value += direction
        else:
            step = 10.0 ** (math.floor(math.log10(abs(value))) - 1) if value else 0.01
            value = float(f"{value + direction * step:.12g}")
        if (spec.low is None or value >= spec.low) and (spec.high is None or value <= spec.high):
            self.site.set(value, continuing=True)


class BufferEditor(NumberEditor):
    """A whole number, or a tick for no limit."""

    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self._last_size = 100
        self.unlimited = QCheckBox("∞")
        self.unlimited.setAccessibleName("Unlimited")
        self.unlimited.setToolTip("An unlimited buffer")
        self.unlimited.clicked.connect(lambda ticked: site.set(UNLIMITED if ticked else self._last_size))
        self.box.addWidget(self.unlimited)

    def refresh(self, fault: Place | None) -> None:
        super().refresh(fault)
        self.unlimited.setChecked(self.site.value == UNLIMITED)
        if is_number(self.site.value):
            self._last_size = self.site.value


class ListEditor(TextEditor):
    def parse(self, text: str) -> Any:
        return parse_list(text)


class FileEditor(TextEditor):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.box.addWidget(text_button("Browse…", "Choose the file", self._browse))

    def _browse(self) -> None:
        folder = self.site.workspace.document.folder
        chosen, _ = QFileDialog.getOpenFileName(self, self.site.spec.about.label, str(folder))
        if chosen:
            self.site.set(path_from(folder, Path(chosen)))


class ChoiceEditor(FieldEditor):
    def __init__(self, site: Site) -> None:
        super().__init__(site)
        self.choice = Choice(site.spec.about.label)
        self.choice.setObjectName(".".join(map(str, site.place)))
        self.choice.chosen.connect(self.choose)
        packed(QHBoxLayout(self), self.choice)
        self.setFocusProxy(self.choice)

    def choose(self, value: str) -> None:
        self.site.set(value or None)

    def options(self) -> dict[str, str]:
        spec = self.site.spec
        unset = {"": "Automatic"} if spec.default is None and not spec.required else {}
        return unset | dict(spec.about.choices or {})

    def refresh(self, fault: Place | None) -> None:
        self.choice.offer(self.options(), as_text(self.site.value or self.site.spec.default))


class SourceEditor(ChoiceEditor):
    """Offers only the sources that live in the field's kind of time."""

    def choose(self, value: str) -> None:
        site = self.site
        old, item = str(site.value), site.item | {site.spec.name: value}
        still_used = any(spec.about.editor == "source" and item.get(spec.name) == old for spec in site.siblings)
        site.set_item(item if still_used else mentions.following(item, old, value))

    def options(self) -> dict[str, str]:
        return {name: name for name in item_kinds.source_names(self.site.workspace.table, self.site.spec.about.time)}
