"""Undo and redo."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from burstline.errors import Place
from gui.document.tables import Table


@dataclass(frozen=True)
class Step:
    """The table after an edit, and the item that was selected before and after it."""

    table: Table
    label: str = ""
    before: Place = ()
    after: Place = ()


class History:
    """Every state of a table since it was opened."""

    def __init__(self, table: Table) -> None:
        self._steps = [Step(table)]
        self._position = 0
        self._run: Hashable = None

    @property
    def table(self) -> Table:
        return self._steps[self._position].table

    @property
    def undo_label(self) -> str | None:
        return self._steps[self._position].label if self._position else None

    @property
    def redo_label(self) -> str | None:
        return self._steps[self._position + 1].label if self._position + 1 < len(self._steps) else None

    def record(self, step: Step, run: Hashable = None) -> None:
        """Add a step. Successive steps of one `run`, such as the keys of a typed number, are undone as one."""
        if run is not None and run == self._run:
            self._steps[self._position] = replace(self._steps[self._position], table=step.table)
        else:
            self._position += 1
            self._steps[self._position :] = [step]
        self._run = run

    def end_run(self) -> None:
        self._run = None

    def rewrite(self, change: Callable[[Table], Table]) -> None:
        """Apply `change` to every state, past and undone."""
        self._steps = [replace(step, table=change(step.table)) for step in self._steps]
        self.end_run()

    def undo(self) -> Place:
        """Step back, and give the item to show."""
        self.end_run()
        self._position -= 1
        return self._steps[self._position + 1].before

    def redo(self) -> Place:
        self.end_run()
        self._position += 1
        return self._steps[self._position].after
