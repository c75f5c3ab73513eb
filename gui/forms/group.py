"""The rows of one table of the study, made from its model's fields."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from burstline.errors import Place, StudyError
from burstline.model.fields import Editor, FieldSpec, Model
from burstline.sources.distributions import DISTRIBUTIONS
from gui.controls import Note, discard, packed, text_button
from gui.document import item_edits, item_kinds
from gui.document.quantity_text import text_of
from gui.document.tables import table_at, value_at
from gui.document.typed_numbers import as_text
from gui.fields import editors
from gui.fields.quantity_editors import QuantityEditor
from gui.fields.rows import Row, fault_within
from gui.fields.site import FieldEditor, Site
from gui.flows.queues import QueuesRow
from gui.flows.table import FlowsRow
from gui.forms.route import RouteRow
from gui.forms.sensitivity import MetricEditor
from gui.forms.source_counts import ClassesRow
from gui.matrix import editor as matrices
from gui.matrix.phases import sizing_field
from gui.workspace import Workspace

_EDITORS: Mapping[Editor, Callable[[Site], FieldEditor]] = {
    "whole": editors.NumberEditor,
    "real": editors.NumberEditor,
    "buffer": editors.BufferEditor,
    "text": editors.TextEditor,
    "quantity": QuantityEditor,
    "packet": QuantityEditor,
    "metric": MetricEditor,
    "file": editors.FileEditor,
    "choice": editors.ChoiceEditor,
    "source": editors.SourceEditor,
    "wholes": editors.ListEditor,
    "reals": editors.ListEditor,
    "stochastic": matrices.MatrixEditor,
    "generator": matrices.MatrixEditor,
    "hidden_rates": matrices.MatrixEditor,
    "event_rates": matrices.GridEditor,
    "by_phase": matrices.ByPhaseEditor,
    "stack": matrices.StackEditor,
}
_TABLES: Mapping[Editor, Callable[[Site], ClassesRow | FlowsRow | QueuesRow | RouteRow]] = {
    "classes": ClassesRow,
    "through": ClassesRow,
    "flows": FlowsRow,
    "queues": QueuesRow,
    "links": RouteRow,
}
_INDENT = 14


class FieldGroup(QWidget):
    """Fields that the method does not read are hidden, and advanced ones are folded, unless one is at fault."""

    def __init__(self, workspace: Workspace, place: Place, specs: Sequence[FieldSpec], indent: int = 0) -> None:
        super().__init__()
        self._workspace, self._place, self._specs = workspace, place, specs
        self.rows = {spec.name: _row_for(Site(workspace, place, spec, specs), indent) for spec in specs}
        self.fold = text_button("Advanced", "Fields that seldom need changing")
        self.fold.setCheckable(True)
        self.fold.setAutoRaise(True)
        self.fold.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.fold.setIconSize(self.fold.iconSize() * 0.6)
        self.folded = Note()
        self.folded.setWordWrap(False)
        self.folded.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        # A link's form has no room to spare, and names what is set beside the button.
        roomy = not any(spec.about.editor == "flows" for spec in specs)
        self.fold.setChecked(roomy and any(spec.about.advanced and spec.name in self._item for spec in specs))
        self.fold.clicked.connect(lambda: self.refresh(self._fault))
        self._fault: StudyError | None = None
        plain = [self.rows[spec.name] for spec in specs if not spec.about.advanced]
        advanced = [self.rows[spec.name] for spec in specs if spec.about.advanced]
        heading = packed(QHBoxLayout(), self.fold, self.folded, None)
        heading.setStretch(1, 100)
        packed(QVBoxLayout(self), *plain, heading, *advanced)

    @property
    def _item(self) -> dict[str, object]:
        return table_at(self._workspace.table, self._place)

    def shows(self, fault: StudyError) -> bool:
        """Whether one of the rows shows `fault`."""
        return any(fault_within(fault, (*self._place, name)) is not None for name in self.rows)

    def refresh(self, fault: StudyError | None) -> None:
        self._fault = fault
        default = next((spec.default for spec in self._specs if spec.name == "method"), None)
        method = as_text(self._item.get("method", default)).lower()
        read = [spec for spec in self._specs if not spec.about.methods or method in spec.about.methods]
        replaced = {spec.about.instead_of for spec in read if spec.about.editor in _TABLES and spec.name in self._item}
        read = [spec for spec in read if spec.name not in replaced]
        at_fault = [spec for spec in self._specs if fault_within(fault, (*self._place, spec.name)) is not None]
        if any(spec.about.advanced for spec in at_fault):
            self.fold.setChecked(True)
        for spec in self._specs:
            if isinstance(row := self.rows[spec.name], FlowsRow):
                row.detailed = self.fold.isChecked()
            row.refresh(fault)
            # Once only: a row that is shown and hidden again has the whole form laid out and painted.
            row.setVisible((spec in at_fault or spec in read) and (self.fold.isChecked() or not spec.about.advanced))
        self.fold.setVisible(any(spec.about.advanced for spec in read))
        self._name_folded([] if self.fold.isChecked() else [spec for spec in read if spec.about.advanced])
        self.fold.setArrowType(Qt.ArrowType.DownArrow if self.fold.isChecked() else Qt.ArrowType.RightArrow)

    def _name_folded(self, specs: list[FieldSpec]) -> None:
        """What is set out of sight or, if nothing is, what could be."""
        given = [
            f"{spec.about.label} {(spec.about.choices or {}).get(text, text)}"
            for spec in specs
            if (text := text_of(self._item.get(spec.name)))
        ]
        columns = [label for row in self.rows.values() if isinstance(row, FlowsRow) for label in row.folded_columns()]
        self.folded.say(", ".join(given or map(str.lower, [*columns, *(spec.about.label for spec in specs)])))


class _DistributionKind(editors.ChoiceEditor):
    def choose(self, value: str) -> None:
        if DISTRIBUTIONS.get(value) is not item_kinds.kind_among(DISTRIBUTIONS, self.site.value) or not value:
            self.site.set(item_edits.distribution_like(self.site.value, DISTRIBUTIONS[value]) if value else None)

    def refresh(self, fault: Place | None) -> None:
        options = {} if self.site.spec.required else {"": "None"}
        kind = item_kinds.kind_among(DISTRIBUTIONS, self.site.value)
        current = kind.kind_name() if kind else as_text(value_at(self.site.value, ("kind",)) or self.site.value)
        self.choice.offer(options | {name: kind.label for name, kind in DISTRIBUTIONS.items()}, current)


class DistributionRow(Row):
    """The kind of a distribution, with that kind's fields under it."""

    def __init__(self, site: Site) -> None:
        super().__init__(_DistributionKind(site))
        self._kind: type[Model] | None = None
        self.fields: FieldGroup | None = None

    def refresh(self, fault: StudyError | None) -> None:
        kind = item_kinds.kind_among(DISTRIBUTIONS, self.site.value)
        if kind is not self._kind:
            self._rebuild(kind)
        if self.fields:
            self.fields.refresh(fault)
        super().refresh(None if fault and self.fields and self.fields.shows(fault) else fault)

    def show_choice(self) -> None:
        """The field under it does."""

    def _rebuild(self, kind: type[Model] | None) -> None:
        if self.fields:
            discard(self.fields)
        self._kind, self.fields = kind, None
        if kind:
            first, *others = kind.specs()
            first = replace(first, about=replace(first.about, unit=self.site.spec.about.unit))
            self.fields = FieldGroup(self.site.workspace, self.site.place, [first, *others], _INDENT)
            self.box.insertWidget(1, self.fields)


def _row_for(site: Site, indent: int) -> Row | ClassesRow | FlowsRow | QueuesRow | RouteRow:
    editor = site.spec.about.editor
    if editor in _TABLES:
        return _TABLES[editor](site)
    if editor == "distribution":
        return DistributionRow(site)
    by_phase = editor in ("wholes", "reals") and sizing_field(site.siblings)
    return Row(matrices.GridEditor(site) if by_phase else _EDITORS[editor](site), indent=indent)
