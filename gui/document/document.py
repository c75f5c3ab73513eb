"""A study as it is being edited: its table, valid or not, and the file that it came from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from burstline.errors import Place, StudyError
from burstline.kinds.registry import ANALYSES
from burstline.model.study import FORMAT, Study
from burstline.studyfile import examples, files, validation
from gui.document import item_edits, item_kinds
from gui.document.history import History
from gui.document.tables import Table, is_within, table_at, value_at, with_value, without


@dataclass(frozen=True, eq=False)
class Checked:
    """The faults of a table, and the study that its sound items make."""

    table: Table
    file: Path | None

    @property
    def study(self) -> Study:
        return self._outcome[0]

    @property
    def problems(self) -> list[StudyError]:
        return self._outcome[1]

    def problem_at(self, place: Place) -> StudyError | None:
        """The first fault of an item or, for no place, of the study apart from its items."""
        return next((problem for problem in self.problems if item_of(problem.place) == place), None)

    @cached_property
    def _outcome(self) -> tuple[Study, list[StudyError]]:
        try:
            return validation.parse(self.table, self.file), []
        except StudyError as error:
            problems = validation.problems(self.table) or [error]
        return self._sound_part(problems), problems

    def _sound_part(self, problems: list[StudyError]) -> Study:
        table, faults = self.table, list(problems)
        while True:
            pruned = table
            for fault in filter(lambda fault: fault.place, faults):
                pruned = with_value(pruned, item_of(fault.place) or fault.place[:1], None)
            try:
                return validation.parse(pruned, self.file)
            except StudyError as error:  # What is left may depend on what was dropped.
                if pruned == table:
                    return Study(file=self.file)
                table, faults = pruned, [error]


def item_of(place: Place) -> Place:
    """The source or analysis that holds `place`, or no place if it belongs to the study itself."""
    return place[:2] if len(place) > 1 and place[0] in item_kinds.KINDS else ()


class Document:
    """`path` is where it is saved. `origin` is the file that its relative paths start from, as for an example."""

    def __init__(self, text: str, path: Path | None = None, origin: Path | None = None) -> None:
        self.path = path
        self.origin = origin or path
        self.text = text
        """As last read or written. Saving keeps its comments."""
        self._saved: Table | None = _table_of(text, self.origin)
        self.history = History(self._saved)
        self._checked = Checked(self._saved, self.origin)

    @classmethod
    def new(cls) -> Document:
        """A study with one link, and the question that is most often put to one."""
        table, place = item_edits.added({"format": FORMAT, "title": ""}, "analyses", ANALYSES["link"])
        table = with_value(table, (*place, "target"), {"metric": "loss", "at_most": 1e-6, "vary": "buffer"})
        return cls(files.updated_text("", table))

    @classmethod
    def empty(cls, title: str) -> Document:
        return cls(files.updated_text("", {"format": FORMAT, "title": title}))

    @classmethod
    def open(cls, path: Path) -> Document:
        return cls(files.read_text(path), path.absolute())

    @classmethod
    def example(cls, name: str) -> Document:
        """A copy that lives in the working folder, so that nothing is ever saved or exported among the examples."""
        bundled = examples.path(name)
        document = cls(examples.text(name), origin=Path.cwd() / bundled.name)
        document.history.rewrite(lambda table: _with_files_moved(table, bundled.parent, document.folder))
        document._saved = document.table
        return document

    @property
    def table(self) -> Table:
        return self.history.table

    @property
    def name(self) -> str:
        return self.origin.name if self.origin else "Untitled"

    @property
    def folder(self) -> Path:
        return self.origin.parent if self.origin else Path.cwd()

    @property
    def modified(self) -> bool:
        return self.table != self._saved

    @property
    def checked(self) -> Checked:
        if self._checked.table is not self.table or self._checked.file != self.origin:
            self._checked = Checked(self.table, self.origin)
        return self._checked

    def text_for(self, path: Path) -> str:
        """What a file at `path` must hold: the table, faults and all, with the comments of the last text."""
        return files.updated_text(self.text, self._moved(self.table, path))

    def save(self, path: Path, text: str) -> None:
        """Write `text_for(path)`. If that fails, the old file and this document stay as they were."""
        files.write_atomically(path, text.encode())
        self.history.rewrite(lambda table: self._moved(table, path))
        self.path = self.origin = path.absolute()
        self.text, self._saved = text, self.table

    def text_on_disk(self) -> str | None:
        """What the file holds now, or None if it cannot be read."""
        try:
            return files.read_text(self.path) if self.path else None
        except StudyError:
            return None

    def adopt(self, text: str) -> Table:
        """Take `text` as what the file holds, and give its table. The table being edited stays."""
        self._saved = _table_of(text, self.origin)
        self.text = text
        return self._saved

    def forget_saved(self) -> None:
        """The file no longer holds this study, so closing would lose it."""
        self._saved = None

    def _moved(self, table: Table, path: Path) -> Table:
        folder = path.absolute().parent
        return table if folder == self.folder else _with_files_moved(table, self.folder, folder)


def _table_of(text: str, file: Path | None) -> Table:
    """A table of another format is refused, since editing could only damage it."""
    try:
        table = files.parse_text(text)
    except StudyError as error:
        raise StudyError(error.message, error.place, file) from error
    if table.get("format", FORMAT) != FORMAT:
        for problem in validation.problems(table):
            if is_within(problem.place, ("format",)):
                raise StudyError(problem.message, problem.place, file)
    return _with_keys_joined(table, file)


def _with_keys_joined(table: Table, file: Path | None) -> Table:
    """TOML reads an unquoted `service.value` as nested tables, but the forms know an axis or a limit by one key."""
    for name, analysis in Checked(table, file).study.analyses.items():
        place = ("analyses", name, "sweep")
        if list(analysis.sweep or ()) != list(table_at(table, place)):
            table = with_value(table, place, analysis.as_table()["sweep"])
        item, target = table_at(table, place[:2]), analysis.target
        if "each_point" in item or list((target and target.limits) or ()) != list(table_at(item, ("target", "limits"))):
            item = with_value(without(item, "each_point"), ("target",), analysis.as_table().get("target"))
            table = with_value(table, place[:2], item)
    return table


def _with_files_moved(table: Table, old: Path, new: Path) -> Table:
    """The table as a study in the folder `new` must hold it to name the same files."""
    for name in table_at(table, ("sources",)):
        kind = item_kinds.kind_at(table, ("sources", name))
        for spec in kind.specs() if kind else ():
            place = ("sources", name, spec.name)
            if spec.about.editor == "file" and isinstance(file := value_at(table, place), str) and file:
                table = with_value(table, place, files.path_from(new, old / file))
    return table
