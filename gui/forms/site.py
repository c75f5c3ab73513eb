"""Where a control reads and writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from PySide6.QtWidgets import QWidget

from burstline.errors import Place
from burstline.schema.fields import FieldSpec
from gui.document.tables import Table, table_at, value_at
from gui.workspace import Workspace


@dataclass(frozen=True)
class Site:
    """One field of the table at `parent`. `siblings` are all the fields of that table."""

    workspace: Workspace
    parent: Place
    spec: FieldSpec
    siblings: Sequence[FieldSpec] = ()

    @property
    def place(self) -> Place:
        return (*self.parent, self.spec.name)

    @property
    def value(self) -> Any:
        return value_at(self.workspace.table, self.place)

    @property
    def item(self) -> Table:
        return table_at(self.workspace.table, self.parent)

    @property
    def edit_label(self) -> str:
        return f"Change {self.spec.about.label.removeprefix('or ').lower()}"

    def set(self, value: Any, *, continuing: bool = False) -> None:
        self.workspace.set(self.place, value, self.edit_label, continuing=continuing)

    def set_item(self, item: Table) -> None:
        """Change this field together with its siblings."""
        self.workspace.set(self.parent, item, self.edit_label)


class FieldEditor(QWidget):
    """Shows the value at its site and writes each change back at once. It keeps no state of the study."""

    wide = False
    """Whether it stands under its label, not beside it."""

    def __init__(self, site: Site) -> None:
        super().__init__()
        self.site = site

    def refresh(self, fault: Place | None) -> None:
        """Show the present value. `fault`, if any, is the place of one within it."""
        raise NotImplementedError
